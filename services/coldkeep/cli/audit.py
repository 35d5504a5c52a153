import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from coldkeep.cli import common, logger_options
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.audit.analysis import AuditInputs


def _number(name: str, low: float, high: float, purpose: str) -> Any:
    def within(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise InputError(f"{name}: must be from {low:g} to {high:,.10g}.")
        return value

    return typer.Option(name, metavar="N", callback=within, help=purpose)


def audit(
    files: logger_options.Files,
    product: Annotated[str, typer.Option(metavar="NAME", help='Such as beef-frozen; "coldkeep products" lists them.')],
    mass_kg: Annotated[float, _number("--mass-kg", 0.001, 1e9, "The goods in the room.")],
    packaging: Annotated[str | None, typer.Option(metavar="NAME", help="By default, none.")] = None,
    price_per_kg: Annotated[float | None, _number("--price-per-kg", 0, 1e9, "It turns the loss into money.")] = None,
    energy_price: Annotated[float | None, _number("--energy-price", 0, 1e9, "For a kWh.")] = None,
    target_rh: Annotated[
        float | None,
        _number("--target-rh", 30, 100, "Over ice below 0 °C; by default the most that suits the product."),
    ] = None,
    air_speed: Annotated[float, _number("--air-speed", 0, 5, "Over the goods, in m/s.")] = 0.3,
    airflow: Annotated[float | None, _number("--airflow", 1, 10_000, "For a ventilated pile, in m3/h a tonne.")] = None,
    probe_error: Annotated[float, _number("--probe-error", 0.1, 10, "How far the logger may be off, in %RH.")] = 2.0,
    cooling: Annotated[
        Literal["forced-air", "finned-coil", "panel"], typer.Option(help="It sets the droplet limit.")
    ] = "forced-air",
    coil_temp: Annotated[float | None, _number("--coil-temp", -80, 60, "The cooler's mean surface, in °C.")] = None,
    cop: Annotated[float, _number("--cop", 0.3, 20, "Heat removed for each kWh.")] = 2.0,
    plant_file: Annotated[
        Path | None, typer.Option("--plant", metavar="PLANT", help="For your own products and the site's air pressure.")
    ] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report to a new file.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The same, as .html, .csv or .xlsx.")
    ] = None,
    date_order: logger_options.DateOrder = None,
    temperature_unit: logger_options.TemperatureUnit = None,
    time_column: logger_options.TimeColumn = None,
    temperature_column: logger_options.TemperatureColumn = None,
    humidity_column: logger_options.HumidityColumn = None,
    sensor: logger_options.Sensor = None,
    sheet: logger_options.Sheet = None,
    encoding: logger_options.Encoding = None,
    timezone: logger_options.Timezone = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Estimate the loss from data loggers' exports. It needs no plant file and no hardware."""
    doubts = logger_options.from_arguments(locals())
    from coldkeep.audit import analysis, report
    from coldkeep.ledger.drying_rate import GoodsProperties
    from coldkeep.loggers import reader
    from coldkeep.physics.fog import Cooling
    from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA
    from coldkeep.plant import products
    from coldkeep.reports.formats import Format, render

    forms = {path: form or Format.of_file(path) for path, form in ((html, Format.HTML), (output, None)) if path}
    plant = common.load_plant(plant_file) if plant_file else None
    known = plant.catalogue if plant else products.builtin_catalogue()
    try:
        product = products.resolve_name(product, known.products, "product")
        packaging = packaging and products.resolve_name(packaging, known.packaging, "packaging")
    except ValueError as error:
        raise InputError(str(error)) from None
    asked = analysis.AuditInputs(
        product=product,
        packaging=packaging or None,
        goods=GoodsProperties(known.products[product], known.packaging[packaging] if packaging else None, airflow),
        mass_kg=mass_kg,
        target_pct=target_rh or known.products[product].highest_humidity_pct,
        air_speed_m_s=air_speed,
        probe_error_pct=probe_error,
        pressure_pa=plant.site.pressure_pa if plant else STANDARD_PRESSURE_PA,
        cooling=Cooling(cooling),
        cop=cop,
        coil_c=coil_temp,
        price_per_kg=price_per_kg,
        energy_price_per_kwh=energy_price,
    )
    found = analysis.audit(log := reader.read(files, doubts), asked)
    for path, form in forms.items():
        common.write_new_file(path, render(report.document(found, log, asked, [file.name for file in files]), form))
        print(f"Wrote {path}.", file=sys.stderr)
    if as_json:
        common.print_json(found.figures)
    else:
        _print(found.figures, asked)


def _print(it: dict[str, Any], asked: "AuditInputs") -> None:
    from coldkeep.audit import report

    air = f"By time, the air was at {it['chamber_temperature_c']:z.1f} °C"
    if (humidity_pct := it["chamber_humidity_pct"]) is not None:
        air += f" and {humidity_pct:.1f} %{' over ice' * (it['chamber_temperature_c'] < 0)}"
    print(*it["read_as"], f"{report.describe_period(it)}.", sep="\n")
    print(f"{air}. In it, {asked.product} loses {it['stay_loss_pct']:.2f} % in {it['stay_days']:g} days.")
    for table in report.tables(it):
        print(f"\n{table.title}")
        common.print_table(table)
    print(f"\n{report.describe_assumptions(it, asked)}", *(f"Warning: {each}" for each in it["warnings"]), sep="\n")
