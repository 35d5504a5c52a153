"""From a table to its temperatures and humidities, whether each has a column or a label names it row by row."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from coldkeep.loggers import body, channels, keywords, timestamps
from coldkeep.loggers.body import TableBody
from coldkeep.loggers.channels import LoggerChannel, Quantity
from coldkeep.loggers.log import ReaderOptions
from coldkeep.loggers.table import LoggerTable
from coldkeep.loggers.time_columns import TimeColumns
from coldkeep.physics.arrays import BoolArray
from coldkeep.runtime.errors import InputError

_MOST_LABELS = 2000


@dataclass(frozen=True)
class ExtractedReadings:
    """Rows that share a time column. The body's values are in the order of the channels."""

    table: LoggerTable
    timing: TimeColumns
    channels: dict[Quantity, LoggerChannel]
    body: TableBody

    @property
    def notes(self) -> list[str]:
        """The text around the readings."""
        return [self.timing.title, *self.table.preamble, Path(self.table.source.name).name]

    @property
    def example(self) -> str:
        return self.timing.texts(self.table.sample[:1])[0]

    def without_source(self) -> "ExtractedReadings":
        """Lets go of the file's bytes."""
        source = replace(self.table.source, batches=lambda _: iter(()))
        return replace(self, table=replace(self.table, source=source))


def extract_readings(table: LoggerTable, options: ReaderOptions, warnings: list[str]) -> list[ExtractedReadings]:
    name = table.source.name
    numeric = [column for column in table.columns if column.has_numbers]
    usable = [column for column in table.columns if column.has_numbers or not _is_label(column, table)]
    chosen, doubts = channels.choose(usable, options, name)
    if any(channel.has_numbers for channel in chosen.values()):
        warnings += doubts
        return _from_columns(table, chosen, options, warnings)
    values = [column for column in numeric if keywords.VALUE.search(column.text) and not column.is_setting_or_extreme]
    if found := (values or numeric)[:1] if values or len(numeric) == 1 else []:
        return _from_labels(table, found[0], options, warnings)
    raise _unnamed(name, table.start, numeric)


def _unnamed(name: str, line: int, found: list[LoggerChannel]) -> InputError:
    return InputError(
        f"{name}:{max(line, 1)}: no heading names the air's temperature or humidity among {channels.format_titles(found)}. "
        "Name them with --temperature-column and --humidity-column."
    )


def _is_label(column: LoggerChannel, table: LoggerTable) -> bool:
    cells = [row[column.index] for row in table.sample]
    is_mark = all(
        cell.lower().strip("#-") in ("", "nan", "na", "n/a", "null", "none", "err", "error") for cell in cells
    )
    is_mark = is_mark or bool(column.quantity and any(character.isdigit() for character in cells[0]))
    return not column.has_numbers and not is_mark and not any(map(timestamps.layout_of, cells))


def _from_columns(
    table: LoggerTable, chosen: dict[Quantity, LoggerChannel], options: ReaderOptions, warnings: list[str]
) -> list[ExtractedReadings]:
    sensors = [
        column.index
        for column in table.columns
        if keywords.SENSOR.search(column.text)
        and not column.quantity
        and column not in chosen.values()
        and all(row[column.index] for row in table.sample)
        and len({row[column.index] for row in table.sample}) <= len(table.sample) / 2
        and all(row[column.index].isdigit() or not column.has_numbers or "id" in column.text for row in table.sample)
        and not keywords.STATUS_OR_REMARK.search(column.text)
    ]
    by_timing: dict[TimeColumns, dict[Quantity, LoggerChannel]] = {}
    for quantity, channel in chosen.items():
        by_timing.setdefault(_timing_of(channel, table), {})[quantity] = channel
    found = []
    for timing, group in by_timing.items():
        rows = body.read(table, timing, list(group.values()), sensors)
        warnings += rows.warnings
        found.append(ExtractedReadings(table, timing, group, _of_one_sensor(rows, options.sensor, table.source.name)))
    return found


def _timing_of(channel: LoggerChannel, table: LoggerTable) -> TimeColumns:
    """Channels set side by side each follow a time column of their own."""
    best = table.timings[0]
    for timing in sorted(table.timings, key=lambda timing: timing.columns, reverse=True):
        between = [column for column in table.columns if best.columns[0] < column.index < timing.columns[0]]
        if timing.columns[0] < channel.index and any(column.quantity for column in between):
            return timing
    return best


def _of_one_sensor(rows: TableBody, wanted: str | None, name: str) -> TableBody:
    present = np.unique(rows.label_codes).tolist() if rows.labels else []
    sensors = [LoggerChannel(code, rows.labels[code]) for code in present[:_MOST_LABELS] if any(rows.labels[code])]
    if wanted and sensors:
        found = [sensor for sensor in sensors if keywords.normalise(wanted) in map(keywords.normalise, sensor.heading)]
        found = found or [
            sensor for sensor in sensors if keywords.normalise(wanted) in keywords.normalise(sensor.title)
        ]
        if len(found) != 1:
            raise InputError(
                f'{name}: "{wanted}" is not just one of its sensors. Give --sensor one of {channels.format_titles(sensors)}.'
            )
        return _selected(rows, rows.label_codes == found[0].index)
    if len(sensors) > 1:
        raise InputError(
            f"{name}: has rows of several sensors: {channels.format_titles(sensors)}. Choose one with --sensor."
        )
    return rows


def _selected(rows: TableBody, keep: BoolArray) -> TableBody:
    values = [column[keep] for column in rows.values]
    return replace(rows, stamps=rows.stamps[keep], lines=rows.lines[keep], values=values)


def _from_labels(
    table: LoggerTable, value: LoggerChannel, options: ReaderOptions, warnings: list[str]
) -> list[ExtractedReadings]:
    name, timing = table.source.name, table.timings[0]
    label_columns = [
        column.index
        for column in table.columns
        if _is_label(column, table) and not keywords.STATUS_OR_REMARK.search(column.text)
    ]
    rows = body.read(table, timing, [value], label_columns)
    warnings += rows.warnings
    present = np.unique(rows.label_codes[np.isfinite(rows.values[0])]).tolist() if rows.labels else []
    series = [LoggerChannel(code, (*rows.labels[code], *value.heading[1:])) for code in present[:_MOST_LABELS]]
    wanted = [channel for channel in series if keywords.normalise(options.sensor or "") in channel.text]
    chosen, doubts = channels.choose(wanted, options, name)
    warnings += doubts
    if chosen:
        return [
            ExtractedReadings(table, timing, {quantity: channel}, _selected(rows, rows.label_codes == channel.index))
            for quantity, channel in chosen.items()
        ]
    # One nameless series: what it is may be said above the table, or by the file's name.
    for clues in ([*table.preamble, *(cell for row in table.heading_rows for cell in row)], [Path(name).stem]):
        named = [channel for clue in clues if (channel := LoggerChannel(value.index, (clue,))).quantity]
        quantities = {channel.quantity for channel in named}
        if len(series) <= 1 and len(quantities) == 1 and (quantity := quantities.pop()):
            warnings.append(f'{name}: "{value.title}" was taken for the {quantity}, going by "{named[0].title}".')
            return [
                ExtractedReadings(table, timing, {quantity: max(named, key=lambda channel: bool(channel.unit))}, rows)
            ]
    raise _unnamed(name, table.start, series or [value])
