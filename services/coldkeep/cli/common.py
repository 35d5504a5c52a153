"""Arguments and output that several commands share."""

import contextlib
import json
import logging
import sys
from collections.abc import Iterator
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from coldkeep.plant.quantity_labels import text_of
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.plant.schema.plant import Plant
    from coldkeep.reports.document import Table

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.", readable=False)]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The data folder. By default, coldkeep-data next to the plant file."),
]
ExistingData = Annotated[Path, typer.Option("--data", metavar="DIR", help="The service's data folder.", readable=False)]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
DEFAULT_LISTEN = "127.0.0.1:8080"


def data_folder(plant_file: Path, data_option: Path | None) -> Path:
    """The folder from --data, or else the default folder next to the plant file."""
    return data_option or plant_file.parent / "coldkeep-data"


def load_plant(path: Path) -> "Plant":
    """Loads a plant file, and prints its warnings to standard error."""
    from coldkeep.plant import loader

    plant, warnings = loader.load(path)
    for warning in warnings:
        print(warning, file=sys.stderr)
    return plant


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def print_results(results: dict[str, Any], as_json: bool) -> None:
    """Prints the results as one JSON object, or as lines of name and value followed by the warnings."""
    if as_json:
        print_json(results)
        return
    width = max(map(len, results))
    for name, value in results.items():
        if name != "warnings" and value is not None:
            print(f"{name:{width}}  {text_of(value)}")
    for warning in results.get("warnings", ()):
        print(f"Warning: {warning}")


def write_new_file(path: Path, content: str | bytes) -> None:
    with new_file(path) as file:
        if isinstance(content, bytes):
            file.buffer.write(content)
        else:
            file.write(content)


@contextlib.contextmanager
def new_file(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Opens a new file for writing. An existing file is never overwritten, and a half-written file is removed."""
    try:
        with contextlib.ExitStack() as on_failure:
            with path.open("x", encoding=encoding, errors="backslashreplace") as file:
                on_failure.callback(path.unlink)
                yield file
            on_failure.pop_all()
    except FileExistsError:
        raise InputError(f"{path} already exists, and was not changed. Choose another file name.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def table_lines(headings: list[str], rows: list[list[str]], *, right: tuple[str, ...] = ()) -> list[str]:
    """A plain-text table, with one line for each row. The columns named in `right` are aligned to the right.

    No cell is ever cut: a narrow terminal wraps the line instead.
    """
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]

    def padded(cell: str, width: int, heading: str) -> str:
        space = " " * (width - cell_len(cell))
        return space + cell if heading in right else cell + space

    return ["  ".join(map(padded, row, widths, headings)).rstrip() for row in (headings, *rows)]


def print_table(table: "Table", zone: tzinfo = UTC) -> None:
    """Prints a report's table as plain text."""
    from coldkeep.reports import cells

    rows = [
        [
            *(
                cells.display_text(cell, column.decimals, zone)
                for cell, column in zip(row.cells, table.columns, strict=True)
            ),
            row.flag,
        ]
        for row in (table.all_rows if len(table.rows) > 1 else table.rows)
    ]
    numeric_columns = {
        index for row in table.rows for index, cell in enumerate(row.cells) if isinstance(cell, int | float)
    }
    headings = [column.label for column in table.columns]
    lines = table_lines([*headings, ""], rows, right=tuple(headings[index] for index in numeric_columns))
    print(*(lines if rows else [table.if_empty]), sep="\n")


def login_name() -> str:
    """The name of the operating-system account that runs the command, for the audit trail."""
    import getpass

    try:
        return getpass.getuser()
    except (KeyError, OSError):  # The account may have no name, for example in a container.
        return "command line"


def start_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("coldkeep").setLevel(logging.INFO)
    # These libraries log every retry. Coldkeep logs a fault once, with its cause, and the recovery once.
    for library in ("pymodbus", "asyncua"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
