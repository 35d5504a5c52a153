"""The plant file loader: it returns a validated Plant, or raises an InputError that lists all errors in the file."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from coldkeep.files import text
from coldkeep.plant import document, profiles
from coldkeep.plant.diagnostics import Diagnostics, SourceLocation
from coldkeep.plant.schema.plant import Plant
from coldkeep.plant.schema.section import ValidationContext


class LoadedPlant(NamedTuple):
    """A valid plant, with the warnings about its file."""

    plant: Plant
    warnings: list[str]


def load(path: Path, environment: Mapping[str, str] = os.environ) -> LoadedPlant:
    """Read and validate a plant file. `environment` supplies the values of `${VARIABLE}`."""
    diagnostics = Diagnostics()
    content, encoding_warning = text.decode(text.read_bytes(path), str(path))
    if encoding_warning:
        diagnostics.add_warning(SourceLocation(str(path), 1), encoding_warning)
    return load_text(content, path, environment, diagnostics)


def load_text(
    content: str, path: Path, environment: Mapping[str, str], diagnostics: Diagnostics | None = None
) -> LoadedPlant:
    """Validate the text of a plant file. `path` names the file in messages, and relative paths start at its folder."""
    diagnostics = diagnostics or Diagnostics()
    root = document.parse(content, str(path), diagnostics, environment)
    profiles.expand(root, path.parent, diagnostics, environment)
    # Each section adds its errors to the diagnostics before it fails, so the ValidationError has nothing new.
    with contextlib.suppress(ValidationError):
        plant = Plant.model_validate(root, context=ValidationContext(root, diagnostics, path.parent))
    diagnostics.raise_if_errors()
    return LoadedPlant(plant, diagnostics.warnings)
