"""Device profiles: a register map and its settings, written once and named by a device."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml.nodes import Node

from coldkeep.files import text
from coldkeep.plant import document
from coldkeep.plant.diagnostics import Findings, Place, TooManyMistakes, suggestion
from coldkeep.plant.document import Entries, Items
from coldkeep.runtime.errors import InputError

# A profile may carry these for a device that is on a serial line; behind a gateway they do not apply.
_SERIAL_KEYS = ("baudrate", "parity", "stopbits")
_MOST_ENTRIES = 2_000_000


class _Composed(NamedTuple):
    node: Node
    file: str
    size: int


@cache
def shipped() -> dict[str, str]:
    """Each one's text, by its name."""
    entries = sorted((entry for entry in files(__package__).iterdir() if entry.name.endswith(".yaml")), key=str)
    return {entry.name.removesuffix(".yaml"): entry.read_text("utf-8") for entry in entries}


def expand(root: Entries, folder: Path, findings: Findings, environment: Mapping[str, str]) -> None:
    """Fill each device from its profile. What the device says itself wins, key by key."""
    devices = root.get("devices")
    named = [
        (device, name)
        for device in (devices.values() if isinstance(devices, Entries) else ())
        if isinstance(device, Entries) and isinstance(name := device.get("profile"), str)
    ]
    composed = _composed(named, folder, findings)
    for device, name in named:
        try:
            if isinstance(found := composed[name], str):
                raise InputError(found)
            node, file, _ = found
            profile = document.built(node, file, findings, environment, device.place.keys)
            if not isinstance(profile.get("points"), Entries) or "profile" in profile:
                raise InputError(f'{file} must have "points", and cannot name another profile.')
        except TooManyMistakes:
            raise
        except InputError as error:
            findings.mistake(device.place_of("profile"), str(error))
            # Its points cannot be judged without the profile, so nothing more is said about them.
            findings.silenced.add((*device.place.keys, "points"))
            device.put("points", Items(), device.place_of("points"))
            continue
        if str(device.get("protocol")).casefold() != "modbus-rtu":
            for key in _SERIAL_KEYS:
                profile.pop(key, None)
        _inherit(device, profile)


def _composed(named: list[tuple[Entries, str]], folder: Path, findings: Findings) -> dict[str, _Composed | str]:
    """Each profile once, or what is wrong with it. Like an alias, it counts for every device that names it."""
    composed: dict[str, _Composed | str] = {}
    entries = 0
    for device, name in named:
        if name not in composed:
            try:
                content, file = _read(name, folder, findings)
                node = document.compose(content, file)
                composed[name] = _Composed(node, file, document.size(node, Place(file, 1)))
            except InputError as error:
                composed[name] = str(error)
        if isinstance(found := composed[name], _Composed) and (entries := entries + found.size) > _MOST_ENTRIES:
            cause = f"the devices' profiles add up to more than {_MOST_ENTRIES:,} entries. Leave out unused points."
            raise InputError(text.shortened(f"{device.place_of('profile')} {cause}"))
    return composed


def _read(name: str, folder: Path, findings: Findings) -> tuple[str, str]:
    if name.casefold() in shipped():
        return shipped()[name.casefold()], f"{name.casefold()}.yaml"
    if not Path(name).suffix:
        raise InputError(f'"{name}" is not a shipped profile or a .yaml file. {suggestion(name, shipped())}')
    path = folder / name
    decoded = text.decode(text.read_bytes(path), str(path))
    if decoded.caution:
        findings.caution(Place(str(path), 1), decoded.caution)
    return decoded.text, str(path)


def _inherit(own: Entries, defaults: Entries) -> None:
    for key, value in defaults.items():
        if isinstance(own.get(key), Entries) and isinstance(value, Entries):
            _inherit(own[key], value)
        elif own.get(key) is None and not _is_overruled(key, own):
            own.put(key, value, defaults.places[key])


def _is_overruled(key: str, point: Entries) -> bool:
    """A point that says where it is takes no second location from the profile."""
    return isinstance(point.get("register") or point.get("address"), str) and (
        key == "register" or (key in ("table", "address") and "register" in point)
    )
