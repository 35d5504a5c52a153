"""A program that was written against a release keeps working."""

import re

import pytest

from tests.compatibility import surface
from tests.compatibility.stored_site import RELEASES

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


@pytest.fixture(scope="module")
def today():
    return set(surface.lines())


@pytest.fixture
def released(release):
    return set((release / "surface.txt").read_text().splitlines())


def test_no_released_name_is_gone(released, today):
    assert sorted(line for line in released - today if not line.endswith(surface.REQUIRED)) == []


def test_nothing_that_was_released_requires_more_input(released, today):
    def owner(line):
        """The command, route or section that needs the input."""
        path = line.removesuffix(surface.REQUIRED)
        return re.sub(r"( argument \d+| -\S+| \w+\.\w+|\.\w+)$", "", path)

    owners = {owner(line) for line in released}
    assert sorted(line for line in today - released if line.endswith(surface.REQUIRED) and owner(line) in owners) == []
