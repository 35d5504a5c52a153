"""The `coldkeep export` command: the stored history as CSV."""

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
        list[str] | None,
        typer.Argument(metavar="NAME", help="What to export, such as probe or probe.air. By default, all."),
    ] = None,
    kind: Annotated[
        Literal["device", "chamber", "lot", "batch", "unit", "exchanger"], typer.Option(help="What the names refer to.")
    ] = "device",
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="The start time, in UTC unless it has an offset.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="The end time, inclusive.")] = None,
    resolution: Annotated[
        Literal["scan", "minute", "hour"], typer.Option(help="Every scan, or summaries by minute or hour.")
    ] = "scan",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The new file to write. By default, standard output."),
    ] = None,
) -> None:
    """Write the history as CSV.

    The service may be running or stopped.
    """
    from coldkeep.history import series
    from coldkeep.history.export import write_csv
    from coldkeep.history.store.scan_series import Tier
    from coldkeep.storage import folder

    bounds_ms = series.bounds_ms(_parse_timestamp("--from", start), _parse_timestamp("--to", end))
    if bounds_ms[0] > bounds_ms[1]:
        raise InputError("--from is after --to.")
    history, _ = folder.existing_databases(data)
    if not history.path.exists():
        raise InputError(f"{data} contains no history: the service has not run with this folder yet.")
    if output is None:
        try:
            count = write_csv(history, sys.stdout, kind, names or [], bounds_ms, Tier(resolution))
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Otherwise Python retries the write when it exits.
            raise InputError(f"The output cannot be written: {error.strerror}.") from None
    else:
        # Without the byte-order mark, Excel shows non-English names incorrectly.
        with common.new_file(output, "utf-8-sig") as file:
            count = write_csv(history, file, kind, names or [], bounds_ms, Tier(resolution))
    if output or not count:
        hint = " If the scans have expired, try --resolution minute or hour." if resolution == "scan" else ""
        print(
            f"Wrote {count} rows to {output}." if count else f"Nothing is stored for that time.{hint}", file=sys.stderr
        )


def _parse_timestamp(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        parsed = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f'{option}: "{text}" is not a time. Write it like 2026-03-01 or 2026-03-01T06:30+02:00.'
        ) from None
    return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()
