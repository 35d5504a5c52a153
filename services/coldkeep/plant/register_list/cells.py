"""Parsers that convert one cell of a register list into a plant-file value.

A cell that is invalid or ambiguous raises a ValueError, whose message gives the remedy.
"""

import re
from fractions import Fraction

_TYPES = {
    "bool": "bool boolean bit coil digital",
    "int16": "int16 s16 i16 sint16 int short signed signed16 signedint signedinteger 16signed 16signedint "
    "16signedinteger 16int 16integer integer16 signed16integer signed16int int16s",
    "uint16": "uint16 u16 uint word ushort unsigned unsigned16 unsignedint unsignedinteger unsignedshort 16unsigned "
    "16unsignedint 16unsignedinteger unsigned16integer unsigned16int int16u",
    "int32": "int32 s32 i32 sint32 dint long signed32 32signed 32signedint 32signedinteger 32int 32integer integer32 "
    "signed32integer signed32int int32s",
    "uint32": "uint32 u32 udint dword ulong unsigned32 unsignedlong 32unsigned 32unsignedint 32unsignedinteger "
    "unsigned32integer unsigned32int int32u",
    "int64": "int64 s64 i64 lint signed64 64signed int64s",
    "uint64": "uint64 u64 ulint lword unsigned64 64unsigned int64u",
    "float32": "float32 f32 float real real32 single 32float 32floatingpoint floatingpoint ieee754 ieee754float",
    "float64": "float64 f64 double lreal 64float",
}
_TABLES = {
    "coil": "coil coils 0x 1 01 fc1 fc01 0x01 01h",
    "discrete": "discrete discreteinput discreteinputs di 1x 2 02 fc2 fc02 0x02 02h",
    "holding": "holding holdingregister holdingregisters hr 4x 3 03 fc3 fc03 0x03 03h",
    "input": "input inputregister inputregisters ir 3x 4 04 fc4 fc04 0x04 04h",
}
_ORDERS = {
    "ABCD": "abcd big bigendian be highwordfirst mswfirst",
    "CDAB": "cdab wordswap wordswapped lowwordfirst lswfirst",
    "BADC": "badc byteswap byteswapped",
    "DCBA": "dcba",
}
# Two spellings are left out because they are ambiguous. Manufacturers write "little-endian" for both CDAB and DCBA,
# and "integer" for both signed and unsigned types.


def _match_spelling(cell: str, spellings: dict[str, str], noun: str) -> str:
    """The key of `spellings` that lists the cell's text, ignoring case, spaces and punctuation."""
    normalised = re.sub(r"(?<=\d)bits?", "", re.sub(r"[\W_]+", "", cell.casefold()))
    for value, variants in spellings.items():
        if normalised in variants.split():
            return value
    raise ValueError(f'"{cell}" does not say which {noun} it is. Write one of: {", ".join(spellings)}.')


def data_type(cell: str) -> str:
    return _match_spelling(cell, _TYPES, "type")


def table(cell: str) -> str:
    """The Modbus table, from its name or from a function code."""
    # In a list of function codes such as "03/06/16", the first code is the read function.
    return _match_spelling(re.split(r"[/,;]", cell)[0], _TABLES, "table")


def table_in_title(title: str) -> str | None:
    """The Modbus table that a title such as "Holding registers" names, or None."""
    patterns = {"coil": r"coils\b", "discrete": "discrete input", "holding": "holding reg", "input": "input reg"}
    tables = [
        name for name, pattern in patterns.items() if re.match(rf"[\W\d]*(modbus |read )?{pattern}", title.casefold())
    ]
    return tables[0] if tables else None


def unit(cell: str) -> str:
    """The unit as written. A unit that includes a scale factor, such as "0.1 °C", is refused."""
    if re.search(r"^(0[.,]0*1|1/10+)\s*\D|[x×*/÷]\s*(10+|0[.,]0*1)\W*$|^[x×]\s*\d", cell, re.IGNORECASE):
        raise ValueError(f'"{cell}" contains a factor. Put the factor in a Scale column, and keep only the unit here.')
    return cell


def order(cell: str) -> str:
    """The byte order, as ABCD, CDAB, BADC or DCBA."""
    return _match_spelling(cell, _ORDERS, "byte order")


def integer_text(cell: str, *, is_hex: bool = False) -> str:
    """A whole number as normalised text: decimal digits with their leading zeros, or 0x and hex digits."""
    if match := re.fullmatch(r"(?:0x|\$|16#|&h)([0-9a-f]+)|([0-9a-f]+)h", cell, re.IGNORECASE):
        return f"0x{(match[1] or match[2]).upper()}"
    if is_hex and re.fullmatch(r"[0-9a-fA-F]+", cell):
        return f"0x{cell.upper()}"
    if re.fullmatch(r"[0-9]{1,3}([ ,.'’][0-9]{3})+", cell):
        return re.sub(r"[^0-9]", "", cell)
    if match := re.fullmatch(r"([0-9]+)([.,]0{1,2})?", cell):
        return match[1]
    raise ValueError(f'"{cell}" is not a whole number. Write it like 40001 or 0x30.')


def first_of_range(cell: str) -> str:
    """The first number of a range. A value of several registers is often listed as 40001-40002."""
    return re.split(r"\s*(?:[-–…/&+]|\.\.+)\s*(?=\w)", cell)[0] or cell


def number(cell: str) -> Fraction:
    """An exact number. The cell may have a decimal comma, or be a fraction such as 1/10."""
    text = cell.replace("−", "-").replace(" ", "")
    if re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise ValueError(
            f'"{cell}" may have a decimal comma or a thousands comma. '
            "Write it with a decimal point, or with no separator."
        )
    try:
        if re.fullmatch(r"[-+]?[0-9.,/]{1,30}([eE][-+]?[0-9]{1,2})?", text):
            return Fraction(text.replace(",", "."))
    except (ValueError, ZeroDivisionError):
        pass
    raise ValueError(f'"{cell}" is not a number. Write it like 0.1.')


def scale(cell: str) -> Fraction:
    """A scale factor, written like "0.1", "x0.1" or "/10"."""
    if match := re.fullmatch(r"[x×*]\s*(.+)|(.+?)\s*[x×]", cell, re.IGNORECASE):
        factor = number(match[1] or match[2])
        if factor > 1:
            raise ValueError(
                f'"{cell}" often means that the device sends the value multiplied by that number. '
                f"Write {float(1 / factor):g} if the device does this."
            )
        return factor
    return number(f"1/{cell[1:]}" if cell[0] in "/÷" else cell)


def decimals(cell: str) -> Fraction:
    """The scale factor for a number of decimal places: 2 gives 1/100."""
    if not re.fullmatch(r"[0-9]", cell):
        raise ValueError(f'"{cell}" is not a number of decimal places. Write one digit, such as 1.')
    return Fraction(1, 10 ** int(cell))
