"""The `coldkeep audit` command: an estimate of the weight loss from data logger exports."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from coldkeep.cli import advice, common, logger_options
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.audit.inputs import AuditInputs


def _number_option(name: str, low: float, high: float, help_text: str) -> Any:
    """A numeric option that must be from `low` to `high`."""

    def check_range(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            raise InputError(f"{name}: must be from {low:g} to {high:,.10g}.")
        return value

    return typer.Option(name, metavar="N", callback=check_range, help=help_text)


def audit(
    files: logger_options.Files,
    product: Annotated[
        str, typer.Option(metavar="NAME", help='The product, such as beef-frozen. "coldkeep products" lists them.')
    ],
    mass_kg: Annotated[float, _number_option("--mass-kg", 0.001, 1e9, "The mass of the goods in the room.")],
    packaging: Annotated[
        str | None, typer.Option(metavar="NAME", help="The packaging of the goods. By default, none.")
    ] = None,
    price_per_kg: Annotated[
        float | None, _number_option("--price-per-kg", 0, 1e9, "The price of the goods, to show the loss in money.")
    ] = None,
    energy_price: Annotated[float | None, _number_option("--energy-price", 0, 1e9, "The price of one kWh.")] = None,
    target_rh: Annotated[
        float | None,
        _number_option(
            "--target-rh",
            30,
            100,
            "The target humidity in %RH, over ice below 0 °C. By default, the highest that suits the product.",
        ),
    ] = None,
    air_speed: Annotated[float, _number_option("--air-speed", 0, 5, "The air speed over the goods, in m/s.")] = 0.3,
    airflow: Annotated[
        float | None,
        _number_option("--airflow", 1, 10_000, "The airflow through a ventilated pile, in m3/h per tonne."),
    ] = None,
    probe_error: Annotated[
        float, _number_option("--probe-error", 0.1, 10, "The possible error of the logger, in %RH.")
    ] = 2.0,
    cooling: Annotated[
        Literal["forced-air", "finned-coil", "panel"],
        typer.Option(help="The type of cooling, which sets the droplet limit."),
    ] = "forced-air",
    coil_temp: Annotated[
        float | None, _number_option("--coil-temp", -80, 60, "The mean temperature of the cooler's surface, in °C.")
    ] = None,
    cop: Annotated[
        float, _number_option("--cop", 0.3, 20, "The COP: kWh of heat removed per kWh of electricity.")
    ] = 2.0,
    fans: Annotated[
        Literal["cycling", "continuous"] | None,
        typer.Option(help="Whether the cooler's fans stop with the cooling, or run all the time. For the advice."),
    ] = None,
    humidifier_cost: advice.HumidifierCost = None,
    plant_file: Annotated[
        Path | None,
        typer.Option(
            "--plant", metavar="PLANT", help="A plant file with your own products and the site's air pressure."
        ),
    ] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report to a new HTML file.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the report to a new .html, .csv or .xlsx file."),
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
    """Estimate the weight loss from data logger exports.

    The audit needs no plant file and no hardware.
    """
    reader_options = logger_options.from_arguments(locals())
    from coldkeep.audit import analysis, report
    from coldkeep.audit.inputs import AuditInputs
    from coldkeep.ledger.drying_rate import GoodsProperties
    from coldkeep.loggers import reader
    from coldkeep.physics.fog import Cooling
    from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA
    from coldkeep.plant import products
    from coldkeep.reports.formats import Format, render

    formats = {
        path: file_format or Format.of_file(path) for path, file_format in ((html, Format.HTML), (output, None)) if path
    }
    plant = common.load_plant(plant_file) if plant_file else None
    catalogue = plant.catalogue if plant else products.builtin_catalogue()
    try:
        product = products.resolve_name(product, catalogue.products, "product")
        packaging = packaging and products.resolve_name(packaging, catalogue.packaging, "packaging")
    except ValueError as error:
        raise InputError(str(error)) from None
    inputs = AuditInputs(
        product=product,
        packaging=packaging or None,
        goods=GoodsProperties(
            catalogue.products[product], catalogue.packaging[packaging] if packaging else None, airflow
        ),
        mass_kg=mass_kg,
        target_pct=target_rh or catalogue.products[product].highest_humidity_pct,
        air_speed_m_s=air_speed,
        probe_error_pct=probe_error,
        pressure_pa=plant.site.pressure_pa if plant else STANDARD_PRESSURE_PA,
        cooling=Cooling(cooling),
        cop=cop,
        coil_c=coil_temp,
        price_per_kg=price_per_kg,
        energy_price_per_kwh=energy_price,
        fans=fans,
        humidifier_cost=humidifier_cost,
    )
    log = reader.read(files, reader_options)
    result = analysis.audit(log, inputs)
    for path, file_format in formats.items():
        common.write_new_file(
            path, render(report.document(result, log, inputs, [file.name for file in files]), file_format)
        )
        print(f"Wrote {path}.", file=sys.stderr)
    if as_json:
        common.print_json(result.figures)
    else:
        _print_summary(result.figures, inputs)
        advice.print_blocks(report.advice_blocks(result.advice))


def _print_summary(figures: dict[str, Any], inputs: "AuditInputs") -> None:
    from coldkeep.audit import report

    air = f"The time-weighted mean of the air was {figures['chamber_temperature_c']:z.1f} °C"
    if (humidity_pct := figures["chamber_humidity_pct"]) is not None:
        air += f" and {humidity_pct:.1f} %{' over ice' * (figures['chamber_temperature_c'] < 0)}"
    print(*figures["read_as"], f"{report.describe_period(figures)}.", sep="\n")
    print(
        f"{air}. In this air, {inputs.product} loses {figures['stay_loss_pct']:.2f} % in {figures['stay_days']:g} days."
    )
    for table in report.tables(figures):
        print(f"\n{table.title}")
        common.print_table(table)
    print(
        f"\n{report.describe_assumptions(figures, inputs)}",
        *(f"Warning: {each}" for each in figures["warnings"]),
        sep="\n",
    )
