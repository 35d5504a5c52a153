"""The `coldkeep savings` command: what each chamber has saved so far."""

import math

from coldkeep.cli import common
from coldkeep.cli.common import DataOption, JsonFlag, PlantFile


def savings(plant_file: PlantFile, data: DataOption = None, as_json: JsonFlag = False) -> None:
    """Show what has been saved so far, or how to measure it.

    The service may be running or stopped.
    """
    from coldkeep.cli.folder_session import FolderSession
    from coldkeep.reports import savings as savings_report

    (view,) = savings_report.load(FolderSession(plant_file, data).sources, None, (-math.inf, math.inf))
    if as_json:
        print(view.model_dump_json())
        return
    common.print_table(savings_report.table("Saved so far", view))
    print()
    for each in view.chambers:
        print(f"{each.chamber}: {' '.join(each.saving.descriptions) if each.saving else each.how_to_measure}")
