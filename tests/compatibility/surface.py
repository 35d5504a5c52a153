"""The public surface as sorted lines of text, one name to a line. Run as a program, it prints them."""

import importlib
import inspect
import json
import pkgutil
import re
import tempfile
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer

from coldkeep import physics
from coldkeep.calculators.registry import CALCULATORS
from coldkeep.cli import app
from coldkeep.history.influx.line_protocol import MEASUREMENTS
from coldkeep.northbound import signals
from coldkeep.plant import loader, products, profiles
from coldkeep.plant.schema.plant import DEVICE_OF_PROTOCOL, Plant
from coldkeep.plant.schema.section import Section
from coldkeep.runtime.clock import Clock
from coldkeep.service import Service
from coldkeep.status.history_figures import UNITS
from coldkeep.storage.folder import DataFolder
from coldkeep.web import app as web_app

# A line with this ending is a duty of the user, so a later release may drop it but never add it.
REQUIRED = " is required"
_PLANT = "devices: {probe: {protocol: modbus-tcp, host: 127.0.0.1, unit_id: 1, profile: xy-md02}}"


def lines():
    parts = (_command(typer.main.get_command(app), "coldkeep"), _routes(), _plant_keys(), _outputs(), _python())
    return sorted({line for part in parts for line in part})


def _command(command, path):
    yield f"command {path}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        for name in [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts:
            yield f"command {path} {name}"
            yield from _choices(each.type_descriptor.annotation, f"command {path} {name}")
            if each.required:
                yield f"command {path} {name}{REQUIRED}"
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from _command(command.get_command(None, name), f"{path} {name}")


def _choices(annotation, path):
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from (f"{path} = {member.value}" for member in annotation)
    elif get_origin(annotation) is Literal:
        yield from (f"{path} = {value}" for value in get_args(annotation))


def _routes():
    with tempfile.TemporaryDirectory() as path, DataFolder(Path(path)) as folder:
        loaded = loader.load_text(_PLANT, Path("plant.yaml"), {})
        service = Service(loaded.plant, lambda: loaded, folder, Clock())
        document = web_app.create(service.site_state, service.alarms, service).openapi()
        service.site_state.scans.close()
    models = document["components"]["schemas"]

    def fields(schema, path, *, is_input):
        schema = models[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
        yield from (f"{path} = {value}" for value in schema.get("enum", ()))
        for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
            tag = f"({choice['$ref'].rpartition('/')[2]})" if "discriminator" in schema else ""
            yield from fields(choice, path + tag, is_input=is_input)
        for inner in (schema.get("items"), schema.get("additionalProperties")):
            if isinstance(inner, dict):
                yield from fields(inner, f"{path}[]", is_input=is_input)
        for name, inner in schema.get("properties", {}).items():
            yield f"{path}.{name}"
            if is_input and name in schema.get("required", ()):
                yield f"{path}.{name}{REQUIRED}"
            yield from fields(inner, f"{path}.{name}", is_input=is_input)

    for url, methods in document["paths"].items():
        for method, operation in methods.items():
            yield (route := f"route {method.upper()} {url}")
            for each in operation.get("parameters", ()):
                yield (parameter := f"{route} {each['in']}.{each['name']}")
                yield from [parameter + REQUIRED] * each.get("required", False)
                yield from fields(each["schema"], parameter, is_input=True)
            replies = {status: reply for status, reply in operation["responses"].items() if status.startswith("2")}
            for name, message in {"body": operation.get("requestBody", {}), **replies}.items():
                for content in message.get("content", {}).values():
                    yield from fields(content.get("schema", {}), f"{route} {name}", is_input=name == "body")


def _plant_keys():
    def keys(annotation, path):
        if isinstance(annotation, type) and issubclass(annotation, Section):
            for name, info in annotation.model_fields.items():
                yield (key := f"{path}.{info.alias or name}")
                yield from [key + REQUIRED] * info.is_required()
                yield from keys(info.annotation, key)
        else:
            yield from _choices(annotation, path)
            sections = [each for each in get_args(annotation) if isinstance(each, type) and issubclass(each, Section)]
            for each in get_args(annotation):
                yield from keys(each, f"{path}({each.__name__})" if len(sections) > 1 and each in sections else path)

    yield from keys(Plant, "key plant")
    yield from (f"protocol {name}" for name in DEVICE_OF_PROTOCOL)
    yield from (f"product {name}" for name in products.builtin_catalogue().products)
    yield from (f"packaging {name}" for name in products.builtin_catalogue().packaging)
    for name in profiles.builtin_profiles():
        device = loader.load_text(_PLANT.replace("xy-md02", name), Path("plant.yaml"), {}).plant.devices["probe"]
        yield from (f"profile {name} {point}" for point in device.points)


def _outputs():
    for topic, calculator in CALCULATORS.items():
        figures = calculator.of(calculator.example).answer(products.builtin_catalogue()).figures
        yield from (f"calculator {topic} {key}" for key in re.findall(r'"([^"]+)": ', json.dumps(figures)))
    for kind, units in UNITS.items():
        yield from (f"influxdb {MEASUREMENTS[kind][0]} {field}" for field in units)
    yield from (f"northbound {each.offset} {each.name} {each.type}" for each in signals.CHAMBER_SIGNALS)
    for file in (Path(physics.__file__).parents[3] / "dashboards").glob("*.json"):
        yield f"dashboard {json.loads(file.read_text())['uid']}"


def _python():
    def names(owner, path, module):
        for name, value in vars(owner).items():
            if name.startswith("_") or inspect.ismodule(value) or getattr(value, "__module__", module) != module:
                continue
            yield f"python {path}.{name}"
            if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Enum | Exception)):
                yield from (f"python {path}.{name}({each})" for each in inspect.signature(value).parameters)
            if inspect.isclass(value):
                yield from names(value, f"{path}.{name}", module)

    for each in pkgutil.iter_modules(physics.__path__, "coldkeep.physics."):
        yield from names(importlib.import_module(each.name), each.name, each.name)
    yield f"python coldkeep.cli.{importlib.import_module('coldkeep.cli').main.__name__}"


if __name__ == "__main__":
    print(*lines(), sep="\n")
