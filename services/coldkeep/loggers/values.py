"""Conversion of logged numbers to degrees Celsius and per cent, and removal of fault codes and implausible values."""

import re

import numpy as np

from coldkeep.loggers import keywords, numbers
from coldkeep.loggers.channels import LoggerChannel, Quantity
from coldkeep.loggers.extract import ExtractedReadings
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant import units
from coldkeep.runtime.errors import InputError

_PLAUSIBLE_AIR_RANGE_C = (-95.0, 125.0)
_FAULT_CODES = [-99.0, -99.9, -99.99, -100.0, -127.0, -88.8, -88.88, 255.0, 327.67]
_SCALE_IN_HEADING = re.compile(r"(?i)(?<![\d.,±/])(?:(0[.,]0?1)|(?:1/|[x×*] ?)(100?))(?= ?(?:[°%)\]]|deg|[cf]\b|$))")
_UNIT_LINE = re.compile(r"unit|einheit|unidad|eenheid|jednost|единиц|одиниц|单位|単位|scale")


def unit_from_option(text: str) -> str:
    if unit := keywords.temperature_unit(keywords.normalise(text)):
        return unit
    raise InputError(f'--temperature-unit: "{text}" is not known. Give C, F or K.')


def unit_of(channel: LoggerChannel, extracted: ExtractedReadings, option_unit: str | None, warnings: list[str]) -> str:
    """Return the temperature unit of a channel.

    The sources are, in order: the option, the heading, the cells, the text above the table, and related columns. If
    none states a unit, Celsius is assumed with a warning.
    """
    table = extracted.table
    if option_unit:
        if channel.unit not in (None, option_unit):
            warnings.append(
                f'{table.source.name}: "{channel.title}" was read in {option_unit}, as --temperature-unit says.'
            )
        return option_unit
    lines = [keywords.normalise(line) for line in table.preamble]
    lines = [line for line in lines if keywords.TEMPERATURE.search(line) or _UNIT_LINE.search(line) or "°" in line]
    cells = {row[column.index] for row in table.sample for column in table.columns if _UNIT_LINE.search(column.text)}
    value_columns = [column for column in table.columns if keywords.VALUE.search(column.text)]
    cells |= {numbers.split(row[column.index])[1] for row in table.sample for column in value_columns}
    for stated in (
        {channel.unit},
        {keywords.temperature_unit(keywords.normalise(cell)) for cell in cells},
        {keywords.temperature_unit(line) for line in lines},
        {column.unit for column in table.columns if column.quantity == "dew point" or column.is_setting_or_extreme},
    ):
        if len(stated_units := [unit for unit in stated if unit]) == 1:
            return stated_units[0]
    warnings.append(
        f'{table.source.name}: "{channel.title}" states no unit, so Celsius is assumed. '
        "If it is Fahrenheit, give --temperature-unit F."
    )
    return "°C"


def converted(extracted: ExtractedReadings, quantity: Quantity, unit: str | None, warnings: list[str]) -> FloatArray:
    """Return a quantity's values in °C or per cent, with NaN for impossible readings. `unit` is None for humidity."""
    name, channel = extracted.table.source.name, extracted.channels[quantity]
    logged = extracted.body.values[list(extracted.channels).index(quantity)]
    values = np.where(np.abs(logged) < 1e9, logged, np.nan)
    if (scale_match := _SCALE_IN_HEADING.search(channel.title)) and (values[~np.isnan(values)] % 1 == 0).all():
        values *= (scale := float((scale_match[1] or str(1 / int(scale_match[2]))).replace(",", ".")))
        warnings.append(f'{name}: the whole numbers in "{channel.title}" were multiplied by {scale:g}.')
    if unit:
        conversion = units.conversion_from(unit)
        values, (low, high) = values * conversion.gain + conversion.shift, _PLAUSIBLE_AIR_RANGE_C
        if unit != "K":
            values[np.isin(logged, _FAULT_CODES)] = np.nan
    else:
        low, high = units.PLAUSIBLE_RANGES[units.HUMIDITY]
        plausible = values[(values >= low) & (values <= high)]
        if len(plausible) and 0 < plausible.max() <= high / 100:
            warnings.append(f'{name}: "{channel.title}" stays below {high / 100:g}, so 1 was assumed to mean 100 %.')
            values *= 100
    values[(values < low) | (values > high)] = np.nan
    is_rejected = np.isnan(values) & ~np.isnan(logged)
    if is_rejected.any():
        row = int(is_rejected.argmax())
        where = f"{name}:{extracted.body.lines[row]}"
        message = f'{where}: {logged[row]:g} {unit or "%"} in "{channel.title}" is not a plausible air {quantity}.'
        if quantity == "temperature" and np.isnan(values).all():
            raise InputError(f"{message} Check --temperature-column and --temperature-unit.")
        warnings.append(f"{message} Values left out for this reason: {int(is_rejected.sum()):,}.")
    return values
