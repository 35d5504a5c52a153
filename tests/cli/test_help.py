import re
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from coldkeep.cli import COMMANDS, app
from coldkeep.cli.command_table import build_app
from tests.support.commands import coldkeep

HEADINGS = [
    ("Try it", "demo audit simulate calc"),
    ("Commission", "init check read browse profiles import-points notify-test map dashboards"),
    ("Operate", "run lots products water advice trial savings report"),
    ("Maintain", "user token import export backup restore"),
]
ROOT = typer.main.get_command(app)
GROUPS = [name for name, command in ROOT.commands.items() if hasattr(command, "list_commands")]


def command_lists(*arguments, columns=80):
    """The lines under each heading of the help, except those of the options."""
    text = coldkeep(*arguments, "--help", COLUMNS=str(columns)).stdout
    sections = re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {heading: lines.splitlines() for heading, lines in sections if heading != "Options"}


def first_sentence(command):
    return re.match(r".*?\.(?= |$)", " ".join(command.help.split()))[0]


def extra():
    """An extra command."""


def test_the_commands_are_listed_under_four_headings_in_order():
    listed = [(heading, " ".join(line.split()[0] for line in lines)) for heading, lines in command_lists().items()]
    assert listed == HEADINGS


@pytest.mark.parametrize("path", [[], *([name] for name in GROUPS)], ids=lambda path: " ".join(["coldkeep", *path]))
def test_every_command_has_its_whole_first_sentence_on_one_line_at_80_columns(path):
    group = ROOT.commands[path[0]] if path else ROOT
    lines = [line for section in command_lists(*path).values() for line in section]
    expected = [[name, first_sentence(group.get_command(None, name))] for name in group.list_commands(None)]
    assert sorted(line.split(maxsplit=1) for line in lines) == sorted(expected)
    assert max(map(len, lines)) <= 80


def test_a_narrow_terminal_wraps_the_sentences_and_cuts_nothing():
    text = " ".join(word for lines in command_lists(columns=50).values() for line in lines for word in line.split())
    assert [name for name, command in ROOT.commands.items() if f"{name} {first_sentence(command)}" not in text] == []


@pytest.mark.parametrize("arguments", [["--help"], [], ["user", "--help"], ["audit", "--help"]], ids=" ".join)
def test_the_help_is_plain_text_and_imports_neither_rich_nor_numpy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "coldkeep", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    packages = set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.MULTILINE))
    assert "typer" in packages
    assert not packages & {"rich", "numpy"}
    output = done.stdout + done.stderr
    assert "Usage: coldkeep" in output
    assert not re.search("[\x1b\u2500-\u257f]", output), "colours or box drawing"


def test_a_command_in_the_table_is_registered_and_listed():
    extended = build_app({**COMMANDS, "More": {"extra": extra}})
    assert CliRunner().invoke(extended, ["extra"]).exit_code == 0
    assert re.search(r"\nMore:\n  extra +An extra command\.\n", CliRunner().invoke(extended, ["--help"]).output)


@pytest.mark.parametrize(
    "register",
    [
        lambda root: root.command()(extra),
        lambda root: root.command(hidden=True)(extra),
        lambda root: root.add_typer(typer.Typer(), name="extra"),
    ],
    ids=["command", "hidden command", "group"],
)
def test_the_application_refuses_to_start_with_a_command_that_is_not_in_the_table(register):
    register(root := build_app(COMMANDS))
    with pytest.raises(ValueError, match='"extra" has no heading'):
        root(["products"])


def test_a_command_cannot_be_added_after_the_start():
    with pytest.raises(ValueError, match='"extra" has no heading'):
        typer.main.get_command(app).add_command(ROOT.commands["check"], "extra")


def test_a_name_cannot_be_under_two_headings():
    with pytest.raises(ValueError, match="more than once: run"):
        build_app({**COMMANDS, "More": {"run": extra}})
