"""The data sources of reports. Reading them blocks on the disk, and changes nothing."""

import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from coldkeep.history import series
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.plant import Plant
from coldkeep.reports import cells
from coldkeep.runtime.errors import InputError
from coldkeep.storage import folder
from coldkeep.storage.database import Database
from coldkeep.storage.state_db import MIGRATIONS, SCHEMA


@dataclass(frozen=True)
class ReportSources:
    """The inputs of a report: the plant, the history and state databases, and the current time."""

    plant: Plant
    history: Database
    state: Database
    now: float
    is_simulated: bool

    @classmethod
    def of_folder(cls, plant: Plant, data_folder: Path) -> "ReportSources":
        """Create the sources from a data folder, outside the service. The service may be running or stopped."""
        history, state = folder.existing_databases(data_folder)
        is_simulated, now = _is_simulated(state), time.time()
        # A simulated store's clock runs ahead of the real one.
        return cls(plant, history, state, max(now, series.latest_time(history)) if is_simulated else now, is_simulated)

    @classmethod
    def of_service(cls, plant: Plant, data: folder.DataFolder, now: float) -> "ReportSources":
        """Create the sources inside the running service, from its open data folder."""
        # Do not use folder.databases: its check of the files would drop the service's locks on them.
        state = Database(data.path / folder.STATE_FILE, SCHEMA, MIGRATIONS)
        return cls(plant, data.scans_database, state, now, _is_simulated(state))

    @property
    def zone(self) -> ZoneInfo:
        return self.plant.site.zone

    @property
    def generated_subtitle(self) -> str:
        """The subtitle that states the time zone and when the report was made."""
        return (
            f"Times are in {self.zone.key}. Made by Coldkeep on {cells.plain_text(self.local(self.now), 0, self.zone)}."
        )

    def local(self, seconds: float) -> datetime:
        return datetime.fromtimestamp(seconds, self.zone)

    def loss_calculation(self) -> LossCalculation:
        return LossCalculation.from_database(self.state.reading, self.plant, self.now)

    def chambers(self, name: str | None) -> list[str]:
        """Return the named chamber, or all chambers for None. Raise InputError if there is no such chamber."""
        if name is not None and name not in self.plant.chambers:
            raise InputError(f'The plant file has no chamber "{name}". {suggestion(name, self.plant.chambers)}')
        if not self.plant.chambers:
            raise InputError("The plant file has no chambers.")
        return list(self.plant.chambers) if name is None else [name]


def _is_simulated(state: Database) -> bool:
    with state.reading() as connection:
        return bool(connection.execute("SELECT 1 FROM facts WHERE name = 'origin' AND value = 'simulated'").fetchone())
