"""Device profiles: a register map and its settings, written once and named by a device."""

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

# A profile may carry these for a device that is on a serial line; behind a gateway they do not apply.
_SERIAL_KEYS = ("baudrate", "parity", "stopbits")
_MOST_ENTRIES = 2_000_000


class _ParsedProfile(NamedTuple):
    node: Node
    file: str
    size: int


@cache
def builtin_profiles() -> dict[str, str]:
    """Each one's text, by its name."""
    entries = sorted((entry for entry in files(__package__).iterdir() if entry.name.endswith(".yaml")), key=str)
    return {entry.name.removesuffix(".yaml"): entry.read_text("utf-8") for entry in entries}


def expand(root: LocatedDict, folder: Path, findings: Diagnostics, environment: Mapping[str, str]) -> None:
    """Fill each device from its profile. What the device says itself wins, key by key."""
    devices = root.get("devices")
    named = [
        (device, name)
        for device in (devices.values() if isinstance(devices, LocatedDict) else ())
        if isinstance(device, LocatedDict) and isinstance(name := device.get("profile"), str)
    ]
    composed = _composed(named, folder, findings)
    for device, name in named:
        try:
            if isinstance(found := composed[name], str):
                raise InputError(found)
            node, file, _ = found
            profile = document.build_document(node, file, findings, environment, device.place.keys)
            if not isinstance(profile.get("points"), LocatedDict) or "profile" in profile:
                raise InputError(f'{file} must have "points", and cannot name another profile.')
        except TooManyErrors:
            raise
        except InputError as error:
            findings.add_error(device.place_of("profile"), str(error))
            # Its points cannot be judged without the profile, so nothing more is said about them.
            findings.silenced.add((*device.place.keys, "points"))
            device.put("points", LocatedList(), device.place_of("points"))
            continue
        if str(device.get("protocol")).casefold() != "modbus-rtu":
            for key in _SERIAL_KEYS:
                profile.pop(key, None)
        _inherit(device, profile)


def _composed(
    named: list[tuple[LocatedDict, str]], folder: Path, findings: Diagnostics
) -> dict[str, _ParsedProfile | str]:
    """Each profile once, or what is wrong with it. Like an alias, it counts for every device that names it."""
    composed: dict[str, _ParsedProfile | str] = {}
    entries = 0
    for device, name in named:
        if name not in composed:
            try:
                content, file = _read(name, folder, findings)
                node = document.compose(content, file)
                composed[name] = _ParsedProfile(node, file, document.expanded_size(node, SourceLocation(file, 1)))
            except InputError as error:
                composed[name] = str(error)
        if isinstance(found := composed[name], _ParsedProfile) and (entries := entries + found.size) > _MOST_ENTRIES:
            cause = f"the devices' profiles add up to more than {_MOST_ENTRIES:,} entries. Leave out unused points."
            raise InputError(text.shortened(f"{device.place_of('profile')} {cause}"))
    return composed


def _read(name: str, folder: Path, findings: Diagnostics) -> tuple[str, str]:
    if name.casefold() in builtin_profiles():
        return builtin_profiles()[name.casefold()], f"{name.casefold()}.yaml"
    if not Path(name).suffix:
        raise InputError(f'"{name}" is not a shipped profile or a .yaml file. {suggestion(name, builtin_profiles())}')
    path = folder / name
    decoded = text.decode(text.read_bytes(path), str(path))
    if decoded.warning:
        findings.add_warning(SourceLocation(str(path), 1), decoded.warning)
    return decoded.text, str(path)


def _inherit(own: LocatedDict, defaults: LocatedDict) -> None:
    for key, value in defaults.items():
        if isinstance(own.get(key), LocatedDict) and isinstance(value, LocatedDict):
            _inherit(own[key], value)
        elif own.get(key) is None and not _is_overruled(key, own):
            own.put(key, value, defaults.places[key])


def _is_overruled(key: str, point: LocatedDict) -> bool:
    """A point that says where it is takes no second location from the profile."""
    return isinstance(point.get("register") or point.get("address"), str) and (
        key == "register" or (key in ("table", "address") and "register" in point)
    )
