import re
from pathlib import Path

import pytest
import typer

from coldkeep.cli import app
from coldkeep.history.influx.line_protocol import MEASUREMENTS
from coldkeep.plant import loader, profiles
from coldkeep.status.history_figures import UNITS
from tests.support.tools import ROOT
from tests.tools import reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PLANT_FILE_PAGE = (ROOT / "docs/plant-file.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_match_the_code_and_links_lead_somewhere(page):
    text = page.read_text()
    assert text == reference.refreshed(text), 'run "make docs"'
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
    for name, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", text):
        headings = re.findall(r"^#+ (.*)", (page.parent / name if name else page).read_text(), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], name


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text()
    assert [page.name for page in PAGES if page.name != "README.md" and f"({page.name})" not in index] == []


def test_the_source_paths_and_classes_that_the_developers_page_names_exist():
    text, package = (ROOT / "docs/developing.md").read_text(), ROOT / "services/coldkeep"
    paths = re.findall(r"`([\w/]+/\w+\.py)`", text)
    assert [path for path in paths if not (package / path).exists() and not (ROOT / path).exists()] == []
    source = "".join(file.read_text() for file in package.rglob("*.py"))
    assert [name for name in re.findall(r"`([A-Z]\w+)[`.]", text) if not re.search(rf"\b{name}\b", source)] == []


def test_the_reference_has_every_section_of_the_schema():
    pages = PLANT_FILE_PAGE + (ROOT / "docs/notifications.md").read_text()
    assert {match[2] for match in reference.MARKED.finditer(pages)} == set(reference.SECTIONS)


def test_the_references_example_is_valid():
    example = re.search(r"```yaml\n(.*?)```", PLANT_FILE_PAGE, re.DOTALL)[1]
    assert loader.load_text(example, Path("example.yaml"), {}).warnings == []


def test_every_command_and_profile_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    names = [f"`coldkeep {name}" for name in typer.main.get_command(app).commands]
    assert [
        name for name in [*names, *(f"`{name}`" for name in profiles.builtin_profiles())] if name not in manual
    ] == []


@pytest.mark.parametrize("kind", UNITS)
def test_the_manual_lists_the_fields_that_influxdb_is_sent(kind):
    row = re.search(rf"^\| `{MEASUREMENTS[kind][0]}` \|.*", (ROOT / "docs/influxdb.md").read_text(), re.MULTILINE)[0]
    assert re.findall(r"`(\w+)`", row.split("|")[3]) == list(UNITS[kind])
