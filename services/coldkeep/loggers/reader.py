"""Reads loggers' exports into one log of temperature and humidity."""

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
def _no_cycle_collection() -> Iterator[None]:
    """Millions of rows would set it off all the time, and they hold no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_no_cycle_collection()
def read(paths: Sequence[Path], options: ReaderOptions = _NO_OPTIONS) -> AirReadings:
    """The files may follow one another, overlap, or hold one quantity each."""
    try:
        log = _read(paths, options)
    except InputError as error:
        raise InputError(shortened(str(error))) from None
    log.warnings[:] = map(shortened, log.warnings)
    return log


def _read(paths: Sequence[Path], options: ReaderOptions) -> AirReadings:
    _check(paths, options)
    warnings: list[str] = []
    files: list[list[ExtractedReadings]] = []
    for path in paths:
        files.append(_extracts(path, options, warnings))
        if sum(len(found.body.lines) for file in files for found in file) > sources.MAX_ROWS:
            raise sources.too_many_rows(str(path))
    extracts = [found for file in files for found in file]
    _refuse_unused_columns(extracts, options)
    verdicts = iter(_date_orders(extracts, options, warnings))
    built = [[series.build(found, next(verdicts), options, warnings) for found in file] for file in files]
    del files, extracts  # Merging needs their memory.
    for path, sheets in zip(paths, built, strict=True):
        _refuse_rival_sheets(path, sheets)
    return merge.merge([one for sheets in built for one in sheets], warnings)


def _check(paths: Sequence[Path], options: ReaderOptions) -> None:
    if not paths:
        raise InputError("No file was named. Name a logger's export.")
    if options.date_order not in (None, *date_order.NAMES):
        raise InputError(f'--date-order: "{options.date_order}" is not known. Give dmy, mdy or ymd.')
    if options.timezone:
        zones.from_option(options.timezone)
    if options.temperature_unit:
        values.unit_from_option(options.temperature_unit)


def _extracts(path: Path, options: ReaderOptions, warnings: list[str]) -> list[ExtractedReadings]:
    tables = [found for ways in sources.open_export(path, options) if (found := table.find(ways, options))]
    if not tables:
        raise table.no_table_error(str(path))
    # A workbook's cover or summary may look like a table of a row or two.
    tables = [found for found in tables if found.has_known_columns(options)] or tables[:1]
    tables = [found for found in tables if len(found.sample) > 2] or tables
    extracts: list[ExtractedReadings] = []
    faults = []
    for found in tables:
        try:
            extracts += extract.extract_readings(found, options, warnings)
        except InputError as fault:
            faults.append(fault)
    if not extracts:
        raise faults[0]
    warnings += (f"A sheet was left out. {fault}" for fault in faults)
    return [found.without_source() for found in extracts]


def _refuse_unused_columns(extracts: list[ExtractedReadings], options: ReaderOptions) -> None:
    """One file of several may lack a column that the user named, but not all of them."""
    read = [channel for found in extracts for channel in found.channels.values()]
    for quantity, wanted in (("temperature", options.temperature_column), ("humidity", options.humidity_column)):
        if wanted and not channels.matching(wanted, read):
            first = extracts[0].table
            raise InputError(
                f'{first.source.name}: has no readings under "{wanted}". '
                f"Give --{quantity}-column one of {channels.format_titles(first.columns)}."
            )


def _date_orders(
    extracts: list[ExtractedReadings], options: ReaderOptions, warnings: list[str]
) -> list[DateOrderDecision | None]:
    """None for a table whose dates leave no doubt. One that cannot tell by itself goes by the others."""
    doubtful = {number: found for number, found in enumerate(extracts) if found.body.stamps["is_open"].any()}
    verdicts = {
        number: DateOrderDecision(options.date_order, "as given")
        if options.date_order
        else date_order.detect_order(found.body.stamps, found.notes, found.example)
        for number, found in doubtful.items()
    }
    sure = {verdict.order for verdict in verdicts.values() if verdict and verdict.is_certain}
    shared = DateOrderDecision(next(iter(sure)), "as in the other files") if len(sure) == 1 else None
    if not sure and len(doubtful) > 1:
        together = np.concatenate([found.body.stamps for found in doubtful.values()])
        shared = date_order.detect_order(together[np.argsort(date_order.clock_for_order(together, "dmy"))], [], "")
    for number, verdict in verdicts.items():
        found = doubtful[number]
        if (
            shared
            and not (verdict and verdict.is_certain)
            and (not verdict or date_order.fits(found.body.stamps, shared.order))
        ):
            verdicts[number] = verdict = shared
        where = f"{found.table.source.name}:{found.body.lines[0]}"
        if verdict is None:
            raise date_order.ambiguous_order_error(where, found.example)
        if not verdict.is_certain:
            warnings.append(
                f'{where}: "{found.example}" was read with the {date_order.NAMES[verdict.order]}, which the file '
                "does not prove. If that is wrong, give --date-order."
            )
    return [verdicts.get(number) for number in range(len(extracts))]


def _refuse_rival_sheets(path: Path, sheets: list[LoggerSeries]) -> None:
    """Sheets that follow one another are one log. Sheets of the same days are different rooms."""
    warm = [sheet for sheet in sheets if sheet.temperature_c is not None and len(sheet.times_s)]
    warm.sort(key=lambda sheet: sheet.times_s.min())
    if any(later.times_s.min() < earlier.times_s.max() for earlier, later in pairwise(warm)):
        names = ", ".join(f'"{sheet.name.removeprefix(str(path))[1:-1]}"' for sheet in warm)
        raise InputError(f"{path}: has readings of the same days on the sheets {names}. Choose one with --sheet.")
