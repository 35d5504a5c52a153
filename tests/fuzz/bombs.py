"""Files that are small, or easy to make, and would cost a careless reader minutes or gigabytes."""

import io
import struct
import zipfile
from collections.abc import Callable
from typing import NamedTuple
from zipfile import ZIP_BZIP2

from tests.fuzz.mutations import members_of, zipped
from tests.fuzz.parsers import workbook

MB = 2**20
SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"
DEVICE = "protocol: modbus-tcp, host: localhost"
_NAMESPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_LOG = "Time,Temp (°C)\n2024-03-14 23:00,1\n2024-03-14 23:30,2\n"


class Bomb(NamedTuple):
    make: Callable[[], str | bytes]
    cause: str
    """A part of the refusal."""


def aliases(first, each, levels, width=9):
    lines = (f"a{n}: &a{n} {each.replace('*', ', '.join([f'*a{n - 1}'] * width))}\n" for n in range(1, levels + 1))
    return f"a0: &a0 {first}\n" + "".join(lines)


def shared_points(point, points, devices):
    first = ", ".join(f"p{n}: {{{point}}}" for n in range(points))
    others = "".join(f"  d{n}: *d\n" for n in range(1, devices))
    return f"devices:\n  d0: &d {{{DEVICE}, points: {{{first}}}}}\n{others}"


def book(rows="", *, before="", strings=None, parts=None, method=zipfile.ZIP_DEFLATED, encoding="utf-8"):
    members = members_of(workbook([]))
    members[SHEET] = f"{before}<worksheet {_NAMESPACE}><sheetData>{rows}</sheetData></worksheet>".encode(encoding)
    if strings:
        kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
        listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
        members["[Content_Types].xml"] = members["[Content_Types].xml"].replace(b"</Types>", listed.encode())
        members["xl/sharedStrings.xml"] = f"<sst {_NAMESPACE}>{strings}</sst>"
    return zipped(members | (parts or {}), method)


def with_zeros(members, name, size_mb, *, stated=None, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method, compresslevel=1) as archive:
        for other in sorted(members.keys() - {name}):
            archive.writestr(other, members[other])
        with archive.open(name, "w") as member:
            for _ in range(size_mb):
                member.write(bytes(MB))
    content = bytearray(file.getvalue())
    if stated is not None:
        struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, stated)
    return bytes(content)


def _many_entries():
    return zipped(dict.fromkeys(["state.db", *(f"certificates/{n}" for n in range(70_000))], b""), zipfile.ZIP_STORED)


def _entities(encoding):
    nested = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    before = f'<!DOCTYPE worksheet [<!ENTITY e0 "text">{nested}]>'
    return book('<row><c t="str"><v>&e9;</v></c></row>', before=before, encoding=encoding)


def _sheets_of_one_part():
    index = members_of(workbook([]))["xl/workbook.xml"].decode()
    sheet = index[index.index("<sheet ") : index.index("</sheets>")]
    return book("<row><c><v>1</v></c></row>" * 20_000, parts={"xl/workbook.xml": index.replace(sheet, sheet * 2000)})


PLANTS = {
    "9 MB": Bomb(lambda: "#" * 9 * MB, "limit of 8 MB"),
    "one enormous value": Bomb(lambda: "site: " + "x" * 7 * MB, "10,000 characters"),
    "one enormous list": Bomb(lambda: "site: [" + "1," * 900_000 + "]", "10,000 entries"),
    "millions of entries": Bomb(lambda: "site: {" + "a," * 3 * MB + "}", "1,000,000 entries"),
    "many documents": Bomb(lambda: "--- a\n" * 900_000, "a second document"),
    "nested brackets": Bomb(lambda: "[" * 500_000, "nested too deeply"),
    "nested blocks": Bomb(lambda: "".join(f"{' ' * n}a:\n" for n in range(3000)), "nested too deeply"),
    "nested through aliases": Bomb(lambda: aliases("[x]", "[*]", 1200, 1), "nested too deeply"),
    "aliases": Bomb(lambda: aliases("[x]", "[*]", 12), "Check its aliases"),
    "aliases in merges": Bomb(lambda: aliases("{x: y}", "{<<: [*]}", 9), "Check its aliases"),
    "aliases in keys": Bomb(lambda: aliases("[x]", "{? [*] : y}", 9), "Check its aliases"),
    "aliases of a long value": Bomb(lambda: aliases("x" * 9000, "[*]", 6), "Check its aliases"),
    "aliases just under the limit": Bomb(lambda: shared_points("tipe: a, adress: b", 500, 660), "first 100 errors"),
    "long durations": Bomb(
        lambda: (
            f"devices:\n  d: &d {{{DEVICE}, interval: {'1' * 9000}!}}\n" + "".join(f"  d{n}: *d\n" for n in range(40))
        ),
        "is not a duration",
    ),
}
WORKBOOKS = {
    "honest zip bomb": Bomb(lambda: with_zeros({}, SHEET, 101), "limit of 100 MB"),
    "lying zip bomb": Bomb(lambda: with_zeros(members_of(book()), STYLES, 300, stated=900), "damaged"),
    "bzip2 bomb": Bomb(lambda: with_zeros(members_of(book()), SHEET, 50, stated=900, method=ZIP_BZIP2), "Deflate"),
    "many zip entries": Bomb(_many_entries, "5,000 files"),
    "XML entities": Bomb(lambda: _entities("utf-8"), "DOCTYPE"),
    "XML entities in UTF-16": Bomb(lambda: _entities("utf-16"), "DOCTYPE"),
    "nested XML": Bomb(lambda: book("<a>" * MB + "</a>" * MB), "nested too deeply"),
    "one enormous cell": Bomb(lambda: book(f'<row><c t="str"><v>{"x" * 50 * MB}</v></c></row>'), "a value of over"),
    "one enormous attribute": Bomb(lambda: book(f'<row a="{"x" * 50 * MB}"/>'), "a value of over"),
    "one enormous row": Bomb(lambda: book(f"<row>{'<c/>' * 2 * MB}</row>"), "a row or a text"),
    "millions of cells": Bomb(lambda: book(f"<row>{'<c/>' * 1000}</row>" * 20_000), "too many cells"),
    "millions of styles": Bomb(
        lambda: book(parts={STYLES: f"<styleSheet><cellXfs>{'<xf/>' * 2 * MB}</cellXfs></styleSheet>"}), "styles"
    ),
    "millions of shared strings": Bomb(lambda: book(strings="<si/>" * 2 * MB), "rows or texts"),
    "one shared string everywhere": Bomb(
        lambda: book('<row><c t="s"><v>0</v></c></row>' * 90_000, strings=f"<si><t>{'x ' * 16_000}</t></si>"),
        "MB of text",
    ),
    "a far row": Bomb(lambda: book('<row r="2000000000"><c><v>1</v></c></row>'), "rows"),
    "far columns": Bomb(lambda: book('<row><c r="ZZZ1"><v>1</v></c></row>' * 99_000), "too many cells"),
    "many sheets of one part": Bomb(_sheets_of_one_part, "many times"),
}
LISTS = {
    "9 MB": Bomb(lambda: "a" * 9 * MB, "limit of 8 MB"),
    "one enormous cell": Bomb(lambda: "a" * 7 * MB, "a cell of over"),
    "one enormous row": Bomb(lambda: "," * 7 * MB, "no row of headings"),
    "millions of rows": Bomb(lambda: "a\n" * 3 * MB, "more than 100,000 rows"),
    "millions of blank rows": Bomb(lambda: "\n" * 7 * MB + "a", "more than 100,000 rows"),
    "brackets in headings": Bomb(lambda: (("(" * 990 + ",") * 150 + "\n") * 50, "no row of headings"),
}
REGISTER_LISTS = {
    "every row wrong": Bomb(lambda: "Name,Register,Type\n" + "a,40001,x\n" * 99_000, "first 100 errors"),
    "one name in every row": Bomb(
        lambda: "Name,Register,Type\n" + "a,40001,u16\n" * 20_000 + "a,40001,x", "which type"
    ),
}
EXPORTS = {
    "one enormous line": Bomb(lambda: _LOG + "1" * 50 * MB, "a line of over"),
    "millions of rows": Bomb(lambda: _LOG + "\n" * 3 * MB, "2,000,000 rows"),
    "long cells": Bomb(lambda: (("(" * 990 + ",") * 90 + "\n") * 500, "no table of readings"),
    "millions of HTML rows": Bomb(lambda: "<tr>" * 7 * MB, "2,000,000 rows"),
    "far HTML columns": Bomb(lambda: '<row><cell Index="999">1' * MB, "too many cells"),
    "nested HTML": Bomb(lambda: "<table><tr><td>" * 100_000, "no table of readings"),
}
BACKUPS = {
    "honest zip bomb": Bomb(lambda: with_zeros({}, "state.db", 500), "state.db is damaged"),
    "lying zip bomb": Bomb(lambda: with_zeros({}, "state.db", 300, stated=900), "cannot be unpacked"),
    "bzip2 bomb": Bomb(lambda: with_zeros({}, "state.db", 50, stated=900, method=ZIP_BZIP2), "Deflate"),
    "an enormous certificate": Bomb(lambda: with_zeros({"state.db": b""}, "certificates/a", 300), "certificates"),
    "many zip entries": Bomb(_many_entries, "5,000 files"),
}
