"""From a plant file to a checked Plant, or to the list of all that is wrong with it."""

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
    plant: Plant
    warnings: list[str]


def load(path: Path, environment: Mapping[str, str] = os.environ) -> LoadedPlant:
    findings = Diagnostics()
    content, caution = text.decode(text.read_bytes(path), str(path))
    if caution:
        findings.add_warning(SourceLocation(str(path), 1), caution)
    return load_text(content, path, environment, findings)


def load_text(
    content: str, path: Path, environment: Mapping[str, str], findings: Diagnostics | None = None
) -> LoadedPlant:
    findings = findings or Diagnostics()
    root = document.parse(content, str(path), findings, environment)
    profiles.expand(root, path.parent, findings, environment)
    # Every section puts its own mistakes among the findings before it fails.
    with contextlib.suppress(ValidationError):
        plant = Plant.model_validate(root, context=ValidationContext(root, findings, path.parent))
    findings.raise_if_errors()
    return LoadedPlant(plant, findings.warnings)
