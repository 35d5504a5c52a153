from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common


def products(
    plant_file: Annotated[Path | None, typer.Argument(metavar="[PLANT]", help="To list its own too.")] = None,
    as_json: common.JsonFlag = False,
) -> None:
    """List the products and packaging that Coldkeep knows."""
    from dataclasses import asdict

    from coldkeep.plant.products import builtin_catalogue

    known = common.load_plant(plant_file).catalogue if plant_file else builtin_catalogue()
    if as_json:
        common.print_json(asdict(known))
        return
    rows = [
        [
            name,
            f"{each.coldest_c:g} to {each.warmest_c:g} °C",
            f"{each.highest_humidity_pct:g} %",
            f"a factor of {each.error_factor:g}",
            "yes" if each.monthly_allowance_pct or each.first_days_allowance_pct else "no",
        ]
        for name, each in known.products.items()
    ]
    print(*common.table_lines(["Product", "Holds for", "Humidity up to", "Good to", "Allowance"], rows), sep="\n")
    print(f"\nPackaging: {', '.join(known.packaging)}")
