"""The entry point that reads data logger exports into one series of temperature and humidity."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np

from coldkeep.files.text import shortened
from coldkeep.loggers import channels, date_order, extract, merge, series, sources, table, values, zones
from coldkeep.loggers.date_order import DateOrderDecision
from coldkeep.loggers.extract import ExtractedReadings
from coldkeep.loggers.log import AirReadings, ReaderOptions
from coldkeep.loggers.series import LoggerSeries
from coldkeep.runtime.errors import InputError

__all__ = ["AirReadings", "ReaderOptions", "read"]

_NO_OPTIONS = ReaderOptions()


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Pause the garbage collector. Millions of rows would trigger it constantly, and they have no reference cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_garbage_collection_paused()
def read(paths: Sequence[Path], options: ReaderOptions = _NO_OPTIONS) -> AirReadings:
    """Read and merge the exports of one room. The files may be consecutive, overlap, or hold one quantity each."""
    try:
        readings = _read(paths, options)
    except InputError as error:
        raise InputError(shortened(str(error))) from None
    readings.warnings[:] = map(shortened, readings.warnings)
    return readings


def _read(paths: Sequence[Path], options: ReaderOptions) -> AirReadings:
    _check_arguments(paths, options)
    warnings: list[str] = []
    files: list[list[ExtractedReadings]] = []
    for path in paths:
        files.append(_extract_file(path, options, warnings))
        if sum(len(extracted.body.lines) for file in files for extracted in file) > sources.MAX_ROWS:
            raise sources.too_many_rows(str(path))
    extractions = [extracted for file in files for extracted in file]
    _refuse_unused_columns(extractions, options)
    decisions = iter(_date_orders(extractions, options, warnings))
    series_by_file = [
        [series.build(extracted, next(decisions), options, warnings) for extracted in file] for file in files
    ]
    del files, extractions  # Free their memory for the merge.
    for path, sheets in zip(paths, series_by_file, strict=True):
        _refuse_overlapping_sheets(path, sheets)
    return merge.merge([sheet for sheets in series_by_file for sheet in sheets], warnings)


def _check_arguments(paths: Sequence[Path], options: ReaderOptions) -> None:
    if not paths:
        raise InputError("No file was given. Give the export file of a data logger.")
    if options.date_order not in (None, *date_order.NAMES):
        raise InputError(f'--date-order: "{options.date_order}" is not known. Give dmy, mdy or ymd.')
    if options.timezone:
        zones.from_option(options.timezone)
    if options.temperature_unit:
        values.unit_from_option(options.temperature_unit)


def _extract_file(path: Path, options: ReaderOptions, warnings: list[str]) -> list[ExtractedReadings]:
    tables = [
        candidate
        for row_sources in sources.open_export(path, options)
        if (candidate := table.find(row_sources, options))
    ]
    if not tables:
        raise table.no_table_error(str(path))
    # A workbook's cover or summary may look like a table of a row or two.
    tables = [candidate for candidate in tables if candidate.has_known_columns(options)] or tables[:1]
    tables = [candidate for candidate in tables if len(candidate.sample) > 2] or tables
    extractions: list[ExtractedReadings] = []
    errors = []
    for candidate in tables:
        try:
            extractions += extract.extract_readings(candidate, options, warnings)
        except InputError as error:
            errors.append(error)
    if not extractions:
        raise errors[0]
    warnings += (f"A sheet was left out. {error}" for error in errors)
    return [extracted.without_source() for extracted in extractions]


def _refuse_unused_columns(extractions: list[ExtractedReadings], options: ReaderOptions) -> None:
    """Raise InputError if no file has a column that the user named. Some of the files may lack the column."""
    channels_read = [channel for extracted in extractions for channel in extracted.channels.values()]
    for quantity, wanted in (("temperature", options.temperature_column), ("humidity", options.humidity_column)):
        if wanted and not channels.matching(wanted, channels_read):
            first = extractions[0].table
            raise InputError(
                f'{first.source.name}: has no readings under "{wanted}". '
                f"Give --{quantity}-column one of {channels.format_titles(first.columns)}."
            )


def _date_orders(
    extractions: list[ExtractedReadings], options: ReaderOptions, warnings: list[str]
) -> list[DateOrderDecision | None]:
    """Decide the date order of each table. The result is None for a table whose dates are unambiguous.

    A table that does not show its own order uses the order of the other tables.
    """
    ambiguous = {
        number: extracted for number, extracted in enumerate(extractions) if extracted.body.stamps["is_open"].any()
    }
    decisions = {
        number: DateOrderDecision(options.date_order, "as given")
        if options.date_order
        else date_order.detect_order(extracted.body.stamps, extracted.notes, extracted.example)
        for number, extracted in ambiguous.items()
    }
    certain_orders = {decision.order for decision in decisions.values() if decision and decision.is_certain}
    shared = (
        DateOrderDecision(next(iter(certain_orders)), "as in the other files") if len(certain_orders) == 1 else None
    )
    if not certain_orders and len(ambiguous) > 1:
        together = np.concatenate([extracted.body.stamps for extracted in ambiguous.values()])
        shared = date_order.detect_order(together[np.argsort(date_order.clock_for_order(together, "dmy"))], [], "")
    for number, decision in decisions.items():
        extracted = ambiguous[number]
        if (
            shared
            and not (decision and decision.is_certain)
            and (not decision or date_order.fits(extracted.body.stamps, shared.order))
        ):
            decisions[number] = decision = shared
        where = f"{extracted.table.source.name}:{extracted.body.lines[0]}"
        if decision is None:
            raise date_order.ambiguous_order_error(where, extracted.example)
        if not decision.is_certain:
            warnings.append(
                f'{where}: "{extracted.example}" was read with the {date_order.NAMES[decision.order]}, but the file '
                "does not confirm this order. If that is wrong, give --date-order."
            )
    return [decisions.get(number) for number in range(len(extractions))]


def _refuse_overlapping_sheets(path: Path, sheets: list[LoggerSeries]) -> None:
    """Raise InputError if sheets overlap in time, because they are then different rooms.

    Consecutive sheets are one log.
    """
    temperature_sheets = [sheet for sheet in sheets if sheet.temperature_c is not None and len(sheet.times_s)]
    temperature_sheets.sort(key=lambda sheet: sheet.times_s.min())
    if any(later.times_s.min() < earlier.times_s.max() for earlier, later in pairwise(temperature_sheets)):
        names = ", ".join(f'"{sheet.name.removeprefix(str(path))[1:-1]}"' for sheet in temperature_sheets)
        raise InputError(f"{path}: has readings of the same days on the sheets {names}. Choose one with --sheet.")
