"""The `coldkeep products` command: the catalogue of products and packaging."""

from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common


def products(
    plant_file: Annotated[
        Path | None, typer.Argument(metavar="PLANT", help="A plant file, to list its products too.")
    ] = None,
    as_json: common.JsonFlag = False,
) -> None:
    """List the products and the types of packaging."""
    from dataclasses import asdict

    from coldkeep.plant.products import builtin_catalogue

    catalogue = common.load_plant(plant_file).catalogue if plant_file else builtin_catalogue()
    if as_json:
        common.print_json(asdict(catalogue))
        return
    rows = [
        [
            name,
            f"{product.coldest_c:g} to {product.warmest_c:g} °C",
            f"{product.highest_humidity_pct:g} %",
            f"a factor of {product.error_factor:g}",
            "yes" if product.monthly_allowance_pct or product.first_days_allowance_pct else "no",
        ]
        for name, product in catalogue.products.items()
    ]
    print(
        *common.table_lines(["Product", "Valid range", "Humidity up to", "Accurate within", "Allowance"], rows),
        sep="\n",
    )
    print(f"\nPackaging: {', '.join(catalogue.packaging)}")
