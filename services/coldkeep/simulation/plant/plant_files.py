"""The plant files that describe the simulated rooms to the service."""

from importlib.resources import files
from string import Template


def plant_text(gateway_port: int, plc_port: int) -> str:
    """Returns plant.yaml, the store of the demo and of the season scenarios, with the given ports filled in."""
    template = Template(files(__package__).joinpath("plant.yaml").read_text("utf-8"))
    return template.substitute(gateway_port=gateway_port, plc_port=plc_port)


def ordinary_plant_text() -> str:
    """Returns ordinary.yaml, which describes the rooms without a PLC."""
    return files(__package__).joinpath("ordinary.yaml").read_text("utf-8")
