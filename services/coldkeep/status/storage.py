"""The state of the history, and of its way to InfluxDB."""

from collections.abc import Iterator

from coldkeep.history.influx.forwarder import REFUSED_FILE
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import HistoryView, Problem

_ALARM_AT_SHARE = 0.75


def history_view(site_state: SiteState) -> HistoryView:
    usage, settings = site_state.scans.usage, site_state.plant.history
    return HistoryView(
        used_bytes=usage.used_bytes,
        max_bytes=settings.max_size,
        scans_stored=site_state.scans.stored,
        scans_dropped=site_state.scans.dropped,
        backlog_scans=usage.unsent_scans if settings.influxdb else None,
        lost_scans=usage.lost_scans,
        lines_forwarded=site_state.forwarder.forwarded_lines,
        lines_refused=site_state.forwarder.refused_lines,
    )


def storage_problems(site_state: SiteState) -> list[Problem]:
    return [Problem(source="history", kind=kind, message=message) for kind, message in _problems(site_state)]


def _problems(site_state: SiteState) -> Iterator[tuple[Kind, str]]:
    usage, settings, forwarder = site_state.scans.usage, site_state.plant.history, site_state.forwarder
    if fault := site_state.storage_fault:
        fate = (
            f"{site_state.scans.dropped} scans have been dropped"
            if site_state.scans.dropped
            else "Scans wait in memory"
        )
        yield Kind.STORAGE, f"The data folder cannot be written: {fault}. {fate}. Check the disk."
    if usage.damaged_files:
        rescue = "is being copied back" if usage.is_salvaging else "has been copied back. Move it away"
        damage = f"The history file was damaged, and is set aside as {', '.join(usage.damaged_files)}."
        yield Kind.HISTORY_DAMAGED, f"{damage} All that can be read of it {rescue}."
    if usage.capacity_bytes < settings.max_size and usage.used_bytes >= _ALARM_AT_SHARE * usage.capacity_bytes:
        room = (
            f"The disk will be full when the history reaches {usage.capacity_bytes / 1e6:.0f} MB, before its max_size."
        )
        yield Kind.HISTORY_SIZE, f"{room} Free some room, or set max_size below that."
    elif (share := usage.used_bytes / settings.max_size) >= _ALARM_AT_SHARE:
        words = [f"The history takes {share:.0%} of its max_size, at which the oldest data is dropped."]
        if settings.influxdb:
            words.append(f"{usage.unsent_scans} scans wait for InfluxDB; {usage.lost_scans} never reached it.")
        yield Kind.HISTORY_SIZE, " ".join([*words, "Raise max_size, or shorten the retention."])
    if settings.influxdb and (trouble := forwarder.fault):
        kind = Kind.INFLUXDB_REFUSES if trouble.needs_intervention else Kind.INFLUXDB_AWAY
        away = f"InfluxDB at {settings.influxdb.url} takes no data: {trouble.message}."
        yield kind, f"{away} {usage.unsent_scans} scans wait in the history."
    if forwarder.has_refused_lines:
        where = f"They are in {REFUSED_FILE} in the data folder, with its reasons."
        yield (
            Kind.LINES_REFUSED,
            f"InfluxDB has refused some lines. {where} Mend the cause; then remove it.",
        )
