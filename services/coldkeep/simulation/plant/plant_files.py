"""The plant files that describe the simulated rooms to the service."""

from importlib.resources import files
from string import Template


def plant_text(gateway_port: int, plc_port: int) -> str:
    template = Template(files(__package__).joinpath("plant.yaml").read_text("utf-8"))
    return template.substitute(gateway_port=gateway_port, plc_port=plc_port)


def ordinary_plant_text() -> str:
    return files(__package__).joinpath("ordinary.yaml").read_text("utf-8")
