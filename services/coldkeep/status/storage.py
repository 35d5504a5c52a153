"""The status view of the history, and the problems of the disk and of forwarding to InfluxDB."""

from collections.abc import Iterator

from coldkeep.history.influx.forwarder import REFUSED_FILE
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import HistoryView, Problem

_ALARM_FRACTION = 0.75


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
        consequence = (
            f"{site_state.scans.dropped} scans have been dropped"
            if site_state.scans.dropped
            else "New scans are held in memory"
        )
        yield Kind.STORAGE, f"The data folder cannot be written: {fault}. {consequence}. Check the disk."
    if usage.damaged_files:
        recovery = (
            "is being copied to a new history file"
            if usage.is_salvaging
            else "has been copied to a new history file. Move the damaged file out of the data folder"
        )
        damage = f"The history file was damaged, and has been renamed to {', '.join(usage.damaged_files)}."
        yield Kind.HISTORY_DAMAGED, f"{damage} All readable data {recovery}."
    if usage.capacity_bytes < settings.max_size and usage.used_bytes >= _ALARM_FRACTION * usage.capacity_bytes:
        disk_warning = f"The disk will be full when the history reaches {usage.capacity_bytes / 1e6:.0f} MB."
        remedy = "Free some disk space, or set max_size below this size."
        yield Kind.HISTORY_SIZE, f"{disk_warning} This is less than max_size. {remedy}"
    elif (used_fraction := usage.used_bytes / settings.max_size) >= _ALARM_FRACTION:
        sentences = [f"The history uses {used_fraction:.0%} of its max_size. At max_size, the oldest data is deleted."]
        if settings.influxdb:
            sentences.append(f"{usage.unsent_scans} scans are waiting to be sent to InfluxDB.")
            sentences.append(f"{usage.lost_scans} scans were deleted before they could be sent.")
        yield Kind.HISTORY_SIZE, " ".join([*sentences, "Raise max_size, or shorten the retention."])
    if settings.influxdb and (influx_fault := forwarder.fault):
        kind = Kind.INFLUXDB_REFUSES if influx_fault.needs_intervention else Kind.INFLUXDB_AWAY
        summary = f"InfluxDB at {settings.influxdb.url} is not receiving data: {influx_fault.message}."
        yield kind, f"{summary} {usage.unsent_scans} scans are waiting in the local history."
    if forwarder.has_refused_lines:
        location = f"The file {REFUSED_FILE} in the data folder lists the lines and the reasons."
        yield (
            Kind.LINES_REFUSED,
            f"InfluxDB has refused some lines. {location} Fix the cause, then delete this file.",
        )
