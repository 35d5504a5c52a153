"""Turns a table's numbers into degrees Celsius and per cent, without the codes that loggers write for a fault."""

import re

import numpy as np

from coldkeep.loggers import keywords, numbers
from coldkeep.loggers.channels import LoggerChannel, Quantity
from coldkeep.loggers.extract import ExtractedReadings
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant import units
from coldkeep.runtime.errors import InputError

_AIR_C = (-95.0, 125.0)
_FAULT_CODES = [-99.0, -99.9, -99.99, -100.0, -127.0, -88.8, -88.88, 255.0, 327.67]
_STEP = re.compile(r"(?i)(?<![\d.,±/])(?:(0[.,]0?1)|(?:1/|[x×*] ?)(100?))(?= ?(?:[°%)\]]|deg|[cf]\b|$))")
_UNIT_LINE = re.compile(r"unit|einheit|unidad|eenheid|jednost|единиц|одиниц|单位|単位|scale")


def unit_from_option(text: str) -> str:
    if unit := keywords.temperature_unit(keywords.normalise(text)):
        return unit
    raise InputError(f'--temperature-unit: "{text}" is not known. Give C, F or K.')


def unit_of(channel: LoggerChannel, extract: ExtractedReadings, given: str | None, warnings: list[str]) -> str:
    table = extract.table
    if given:
        if channel.unit not in (None, given):
            warnings.append(f'{table.source.name}: "{channel.title}" was read in {given}, as --temperature-unit says.')
        return given
    lines = [keywords.normalise(line) for line in table.preamble]
    lines = [line for line in lines if keywords.TEMPERATURE.search(line) or _UNIT_LINE.search(line) or "°" in line]
    cells = {row[column.index] for row in table.sample for column in table.columns if _UNIT_LINE.search(column.text)}
    valued = [column for column in table.columns if keywords.VALUE.search(column.text)]
    cells |= {numbers.split(row[column.index])[1] for row in table.sample for column in valued}
    for stated in (
        {channel.unit},
        {keywords.temperature_unit(keywords.normalise(cell)) for cell in cells},
        {keywords.temperature_unit(line) for line in lines},
        {column.unit for column in table.columns if column.quantity == "dew point" or column.is_setting_or_extreme},
    ):
        if len(found := [unit for unit in stated if unit]) == 1:
            return found[0]
    warnings.append(
        f'{table.source.name}: "{channel.title}" states no unit, so Celsius is assumed. '
        "If it is Fahrenheit, give --temperature-unit F."
    )
    return "°C"


def converted(extract: ExtractedReadings, quantity: Quantity, unit: str | None, warnings: list[str]) -> FloatArray:
    """NaN where a number cannot be a reading. Humidity has no unit."""
    name, channel = extract.table.source.name, extract.channels[quantity]
    logged = extract.body.values[list(extract.channels).index(quantity)]
    values = np.where(np.abs(logged) < 1e9, logged, np.nan)
    if (step := _STEP.search(channel.title)) and (values[~np.isnan(values)] % 1 == 0).all():
        values *= (scale := float((step[1] or str(1 / int(step[2]))).replace(",", ".")))
        warnings.append(f'{name}: the whole numbers in "{channel.title}" were multiplied by {scale:g}.')
    if unit:
        conversion = units.conversion_from(unit)
        values, (low, high) = values * conversion.gain + conversion.shift, _AIR_C
        if unit != "K":
            values[np.isin(logged, _FAULT_CODES)] = np.nan
    else:
        low, high = units.PLAUSIBLE_RANGES[units.HUMIDITY]
        believable = values[(values >= low) & (values <= high)]
        if len(believable) and 0 < believable.max() <= high / 100:
            warnings.append(f'{name}: "{channel.title}" stays below {high / 100:g}, so 1 was taken to mean 100 %.')
            values *= 100
    values[(values < low) | (values > high)] = np.nan
    is_false = np.isnan(values) & ~np.isnan(logged)
    if is_false.any():
        row = int(is_false.argmax())
        where = f"{name}:{extract.body.lines[row]}"
        fault = f'{where}: {logged[row]:g} {unit or "%"} in "{channel.title}" is no {quantity} of air.'
        if quantity == "temperature" and np.isnan(values).all():
            raise InputError(f"{fault} Check --temperature-column and --temperature-unit.")
        warnings.append(f"{fault} Values left out for that: {int(is_false.sum()):,}.")
    return values
