"""The `coldkeep check` command: validation of a plant file."""

from coldkeep.cli import common
from coldkeep.cli.common import PlantFile


def check(plant_file: PlantFile) -> None:
    """Validate a plant file without connecting to any device."""
    plant = common.load_plant(plant_file)
    points = [point for device in plant.devices.values() for point in device.points.values()]
    counts = {
        "device": len(plant.devices),
        "point": len(points),
        "writable point": sum(point.write is not None for point in points),
        "chamber": len(plant.chambers),
        "lot": sum(len(chamber.lots) for chamber in plant.chambers.values()),
    }
    summary = ", ".join(f"{count} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())
    print(f"{plant_file} is valid. {plant.site.name}: {summary}.")
    for name, chamber in plant.chambers.items():
        if chamber.mode == "auto":
            print(f"{name} is in auto mode: the service will write its setpoints.")
