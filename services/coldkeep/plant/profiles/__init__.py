"""Device profiles: reusable register maps and settings, which a device selects with its `profile` key.

The YAML files in this folder are the built-in profiles. `coldkeep profiles` shows the first line of each file as its
description. Read `expand` first: it merges the profiles into the plant file before validation.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml.nodes import Node

from coldkeep.files import text
from coldkeep.plant import document
from coldkeep.plant.diagnostics import Diagnostics, SourceLocation, TooManyErrors, suggestion
from coldkeep.plant.document import LocatedDict, LocatedList
from coldkeep.runtime.errors import InputError

# A profile may have these keys for a device on a serial line. They do not apply behind a gateway.
_SERIAL_KEYS = ("baudrate", "parity", "stopbits")
_MAX_TOTAL_ENTRIES = 2_000_000


class _ParsedProfile(NamedTuple):
    node: Node
    file: str
    size: int


@cache
def builtin_profiles() -> dict[str, str]:
    """The text of each built-in profile, by name."""
    entries = sorted((entry for entry in files(__package__).iterdir() if entry.name.endswith(".yaml")), key=str)
    return {entry.name.removesuffix(".yaml"): entry.read_text("utf-8") for entry in entries}


def expand(root: LocatedDict, folder: Path, diagnostics: Diagnostics, environment: Mapping[str, str]) -> None:
    """Merge each device's profile into the device. A key in the device overrides the same key in the profile."""
    devices = root.get("devices")
    profiled_devices = [
        (device, name)
        for device in (devices.values() if isinstance(devices, LocatedDict) else ())
        if isinstance(device, LocatedDict) and isinstance(name := device.get("profile"), str)
    ]
    parsed_by_name = _parse_profiles(profiled_devices, folder, diagnostics)
    for device, name in profiled_devices:
        try:
            if isinstance(parsed := parsed_by_name[name], str):
                raise InputError(parsed)
            node, file, _ = parsed
            profile = document.build_document(node, file, diagnostics, environment, device.location.keys)
            if not isinstance(profile.get("points"), LocatedDict) or "profile" in profile:
                raise InputError(f'{file} must have "points", and cannot name another profile.')
        except TooManyErrors:
            raise
        except InputError as error:
            diagnostics.add_error(device.location_of("profile"), str(error))
            # The device's points cannot be validated without the profile, so report no errors about them.
            diagnostics.silenced.add((*device.location.keys, "points"))
            device.put("points", LocatedList(), device.location_of("points"))
            continue
        if str(device.get("protocol")).casefold() != "modbus-rtu":
            for key in _SERIAL_KEYS:
                profile.pop(key, None)
        _inherit(device, profile)


def _parse_profiles(
    profiled_devices: list[tuple[LocatedDict, str]], folder: Path, diagnostics: Diagnostics
) -> dict[str, _ParsedProfile | str]:
    """Parse each profile once. Returns the parsed profile, or its error message, by name.

    Like a YAML alias, a profile counts towards the size limit once for each device that uses it.
    """
    parsed_by_name: dict[str, _ParsedProfile | str] = {}
    total_entries = 0
    for device, name in profiled_devices:
        if name not in parsed_by_name:
            try:
                content, file = _read(name, folder, diagnostics)
                node = document.compose(content, file)
                parsed_by_name[name] = _ParsedProfile(node, file, document.expanded_size(node, SourceLocation(file, 1)))
            except InputError as error:
                parsed_by_name[name] = str(error)
        if (
            isinstance(parsed := parsed_by_name[name], _ParsedProfile)
            and (total_entries := total_entries + parsed.size) > _MAX_TOTAL_ENTRIES
        ):
            message = f"the devices' profiles add up to more than {_MAX_TOTAL_ENTRIES:,} entries. Remove unused points."
            raise InputError(text.shortened(f"{device.location_of('profile')} {message}"))
    return parsed_by_name


def _read(name: str, folder: Path, diagnostics: Diagnostics) -> tuple[str, str]:
    """The text of a built-in profile or a profile file, and its file name for messages."""
    if name.casefold() in builtin_profiles():
        return builtin_profiles()[name.casefold()], f"{name.casefold()}.yaml"
    if not Path(name).suffix:
        raise InputError(f'"{name}" is not a built-in profile or a .yaml file. {suggestion(name, builtin_profiles())}')
    path = folder / name
    decoded = text.decode(text.read_bytes(path), str(path))
    if decoded.warning:
        diagnostics.add_warning(SourceLocation(str(path), 1), decoded.warning)
    return decoded.text, str(path)


def _inherit(target: LocatedDict, defaults: LocatedDict) -> None:
    for key, value in defaults.items():
        if isinstance(target.get(key), LocatedDict) and isinstance(value, LocatedDict):
            _inherit(target[key], value)
        elif target.get(key) is None and not _is_overridden(key, target):
            target.put(key, value, defaults.locations[key])


def _is_overridden(key: str, point: LocatedDict) -> bool:
    """Whether to skip this key of the profile, because it would conflict with the point's own register or address."""
    return isinstance(point.get("register") or point.get("address"), str) and (
        key == "register" or (key in ("table", "address") and "register" in point)
    )
