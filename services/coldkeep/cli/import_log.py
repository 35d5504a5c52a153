"""The `coldkeep import` command: data logger exports, loaded into a chamber's history and into the ledger."""

import time
from dataclasses import replace
from typing import Annotated

import typer

from coldkeep.cli import common, logger_options
from coldkeep.runtime.errors import InputError


def import_log(
    plant_file: common.PlantFile,
    files: logger_options.Files,
    chamber: Annotated[str, typer.Option(metavar="NAME", help="The chamber that the logger was in.")],
    data: common.DataOption = None,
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
    """Load data logger exports into a chamber's history.

    The service may be running or stopped.
    """
    reader_options = logger_options.from_arguments(locals())
    import contextlib
    import sqlite3

    from rich.console import Console

    from coldkeep.audit import log_import
    from coldkeep.loggers import reader
    from coldkeep.plant import products
    from coldkeep.runtime.clock import as_datetime
    from coldkeep.storage import journal
    from coldkeep.storage.folder import DataFolder

    plant = common.load_plant(plant_file)
    try:
        chamber = products.resolve_name(chamber, plant.chambers, "chamber")
    except ValueError as error:
        raise InputError(str(error)) from None
    log = reader.read(files, replace(reader_options, timezone=timezone or plant.site.timezone))
    log_import.reject_future_readings(log, time.time())
    with DataFolder(common.data_folder(plant_file, data)) as folder, Console(stderr=True).status("Importing"):
        folder.require_origin(simulated=False)
        imported = log_import.import_into_chamber(folder, plant, chamber, log)
        if imported.readings or imported.ledger_hours:
            names = ", ".join(ascii(file.name)[1:-1] if not file.name.isprintable() else file.name for file in files)
            detail = f"{chamber}: {common.login_name()} imported {imported.readings} readings from {names}."
            with contextlib.suppress(sqlite3.Error):  # The import is saved, so it must not be reported as failed.
                journal.record_event(folder.state, journal.Event(time.time(), "import", detail, common.login_name()))
    first, last = (as_datetime(float(log.times_s[index])).isoformat() for index in (0, -1))
    results = {"chamber": chamber, "from": first, "to": last, **imported._asdict()}
    if not as_json:
        print(*log.read_as, sep="\n")
    humidity_warning = ["The log has no humidity, so the ledger cannot use it."] * (log.mean_humidity_pct is None)
    common.print_results(
        results | ({"read_as": log.read_as} if as_json else {}) | {"warnings": log.warnings + humidity_warning}, as_json
    )
