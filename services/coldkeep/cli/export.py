import os
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from coldkeep.cli import common
from coldkeep.runtime.errors import InputError


def export(
    data: common.ExistingData,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Such as probe or probe.air. By default, all.")
    ] = None,
    kind: Annotated[
        Literal["device", "chamber", "lot", "batch", "unit", "exchanger"], typer.Option(help="What the names are of.")
    ] = "device",
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="UTC unless it has an offset.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Inclusive.")] = None,
    resolution: Annotated[Literal["scan", "minute", "hour"], typer.Option(help="Every scan, or rollups.")] = "scan",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="By default, standard output.")
    ] = None,
) -> None:
    """Write the history as CSV, whether or not the service runs."""
    from coldkeep.history import series
    from coldkeep.history.export import write_csv
    from coldkeep.history.store.scan_series import Tier
    from coldkeep.storage import folder

    bounds_ms = series.bounds_ms(_seconds("--from", start), _seconds("--to", end))
    if bounds_ms[0] > bounds_ms[1]:
        raise InputError("--from is after --to.")
    history, _ = folder.existing_databases(data)
    if not history.path.exists():
        raise InputError(f"{data} holds no history: the service has not run on it yet.")
    if output is None:
        try:
            count = write_csv(history, sys.stdout, kind, names or [], bounds_ms, Tier(resolution))
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try again as it exits.
            raise InputError(f"The output cannot be written: {error.strerror}.") from None
    else:
        # Without the byte-order mark, Excel garbles every name that is not in English.
        with common.new_file(output, "utf-8-sig") as file:
            count = write_csv(history, file, kind, names or [], bounds_ms, Tier(resolution))
    if output or not count:
        hint = " Scans that have expired may remain with --resolution minute or hour." if resolution == "scan" else ""
        print(
            f"Wrote {count} rows to {output}." if count else f"Nothing is stored for that time.{hint}", file=sys.stderr
        )


def _seconds(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f'{option}: "{text}" is not a time. Write it like 2026-03-01 or 2026-03-01T06:30+02:00.'
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
