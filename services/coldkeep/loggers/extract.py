"""Extraction of the temperature and humidity readings from a logger table.

Two layouts are supported: one column per quantity (wide), or one value column with a label in each row (long).
"""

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

_MAX_LABELS = 2000


@dataclass(frozen=True)
class ExtractedReadings:
    """The raw readings of the channels that share a time column. `body.values` is in the order of `channels`."""

    table: LoggerTable
    time_columns: TimeColumns
    channels: dict[Quantity, LoggerChannel]
    body: TableBody

    @property
    def notes(self) -> list[str]:
        """The text that may show the date order: the time heading, the lines above the table and the file name."""
        return [self.time_columns.title, *self.table.preamble, Path(self.table.source.name).name]

    @property
    def example(self) -> str:
        """The first timestamp as it is written in the file, for messages."""
        return self.time_columns.texts(self.table.sample[:1])[0]

    def without_source(self) -> "ExtractedReadings":
        """Return a copy that does not refer to the file's content, so that the memory can be freed."""
        source = replace(self.table.source, batches=lambda _: iter(()))
        return replace(self, table=replace(self.table, source=source))


def extract_readings(table: LoggerTable, options: ReaderOptions, warnings: list[str]) -> list[ExtractedReadings]:
    """Select the channels of a table and parse their rows. Warnings are appended to `warnings`."""
    name = table.source.name
    numeric = [column for column in table.columns if column.has_numbers]
    usable = [column for column in table.columns if column.has_numbers or not _is_label(column, table)]
    chosen, channel_warnings = channels.choose(usable, options, name)
    if any(channel.has_numbers for channel in chosen.values()):
        warnings += channel_warnings
        return _from_columns(table, chosen, options, warnings)
    values = [column for column in numeric if keywords.VALUE.search(column.text) and not column.is_setting_or_extreme]
    if value_columns := (values or numeric)[:1] if values or len(numeric) == 1 else []:
        return _from_labels(table, value_columns[0], options, warnings)
    raise _unnamed_columns_error(name, table.start, numeric)


def _unnamed_columns_error(name: str, line: int, columns: list[LoggerChannel]) -> InputError:
    return InputError(
        f"{name}:{max(line, 1)}: no heading names the air's temperature or humidity among "
        f"{channels.format_titles(columns)}. Name the columns with --temperature-column and --humidity-column."
    )


def _is_label(column: LoggerChannel, table: LoggerTable) -> bool:
    """Return whether the column holds text labels, and not numbers, dates or placeholders for missing values."""
    cells = [row[column.index] for row in table.sample]
    is_placeholder = all(
        cell.lower().strip("#-") in ("", "nan", "na", "n/a", "null", "none", "err", "error") for cell in cells
    )
    is_placeholder = is_placeholder or bool(column.quantity and any(character.isdigit() for character in cells[0]))
    return not column.has_numbers and not is_placeholder and not any(map(timestamps.layout_of, cells))


def _from_columns(
    table: LoggerTable, chosen: dict[Quantity, LoggerChannel], options: ReaderOptions, warnings: list[str]
) -> list[ExtractedReadings]:
    """Extract the readings from a table with one column per quantity."""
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
    by_time_columns: dict[TimeColumns, dict[Quantity, LoggerChannel]] = {}
    for quantity, channel in chosen.items():
        by_time_columns.setdefault(_time_columns_of(channel, table), {})[quantity] = channel
    extracted = []
    for time_columns, group in by_time_columns.items():
        rows = body.read(table, time_columns, list(group.values()), sensors)
        warnings += rows.warnings
        extracted.append(
            ExtractedReadings(table, time_columns, group, _select_sensor(rows, options.sensor, table.source.name))
        )
    return extracted


def _time_columns_of(channel: LoggerChannel, table: LoggerTable) -> TimeColumns:
    """Return the time columns of a channel. Channels that are side by side may each have their own on their left."""
    best = table.time_candidates[0]
    for time_columns in sorted(table.time_candidates, key=lambda time_columns: time_columns.columns, reverse=True):
        between = [column for column in table.columns if best.columns[0] < column.index < time_columns.columns[0]]
        if time_columns.columns[0] < channel.index and any(column.quantity for column in between):
            return time_columns
    return best


def _select_sensor(rows: TableBody, wanted: str | None, name: str) -> TableBody:
    present = np.unique(rows.label_codes).tolist() if rows.labels else []
    sensors = [LoggerChannel(code, rows.labels[code]) for code in present[:_MAX_LABELS] if any(rows.labels[code])]
    if wanted and sensors:
        matches = [
            sensor for sensor in sensors if keywords.normalise(wanted) in map(keywords.normalise, sensor.heading)
        ]
        matches = matches or [
            sensor for sensor in sensors if keywords.normalise(wanted) in keywords.normalise(sensor.title)
        ]
        if len(matches) != 1:
            raise InputError(
                f'{name}: "{wanted}" does not match exactly one sensor. '
                f"Give --sensor one of {channels.format_titles(sensors)}."
            )
        return _select_rows(rows, rows.label_codes == matches[0].index)
    if len(sensors) > 1:
        raise InputError(
            f"{name}: has rows of several sensors: {channels.format_titles(sensors)}. Choose one with --sensor."
        )
    return rows


def _select_rows(rows: TableBody, keep: BoolArray) -> TableBody:
    values = [column[keep] for column in rows.values]
    return replace(rows, stamps=rows.stamps[keep], lines=rows.lines[keep], values=values)


def _from_labels(
    table: LoggerTable, value: LoggerChannel, options: ReaderOptions, warnings: list[str]
) -> list[ExtractedReadings]:
    """Extract the readings from a table with one value column, where labels name the quantity of each row."""
    name, time_columns = table.source.name, table.time_candidates[0]
    label_columns = [
        column.index
        for column in table.columns
        if _is_label(column, table) and not keywords.STATUS_OR_REMARK.search(column.text)
    ]
    rows = body.read(table, time_columns, [value], label_columns)
    warnings += rows.warnings
    present = np.unique(rows.label_codes[np.isfinite(rows.values[0])]).tolist() if rows.labels else []
    series = [LoggerChannel(code, (*rows.labels[code], *value.heading[1:])) for code in present[:_MAX_LABELS]]
    wanted = [channel for channel in series if keywords.normalise(options.sensor or "") in channel.text]
    chosen, channel_warnings = channels.choose(wanted, options, name)
    warnings += channel_warnings
    if chosen:
        return [
            ExtractedReadings(
                table, time_columns, {quantity: channel}, _select_rows(rows, rows.label_codes == channel.index)
            )
            for quantity, channel in chosen.items()
        ]
    # For a single unnamed series, the text above the table or the file name may give the quantity.
    for hints in ([*table.preamble, *(cell for row in table.heading_rows for cell in row)], [Path(name).stem]):
        named = [channel for hint in hints if (channel := LoggerChannel(value.index, (hint,))).quantity]
        quantities = {channel.quantity for channel in named}
        if len(series) <= 1 and len(quantities) == 1 and (quantity := quantities.pop()):
            warnings.append(f'{name}: "{value.title}" was read as the {quantity}, based on "{named[0].title}".')
            return [
                ExtractedReadings(
                    table, time_columns, {quantity: max(named, key=lambda channel: bool(channel.unit))}, rows
                )
            ]
    raise _unnamed_columns_error(name, table.start, series or [value])
