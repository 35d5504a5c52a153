"""API routes that list, acknowledge, shelve and restore alarms, and take them out of service."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from coldkeep.access.roles import Role
from coldkeep.alarms import alarm_log
from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.alarms.manager import MAX_SHELVING_S, AlarmManager
from coldkeep.alarms.rules import kind_defaults
from coldkeep.ledger.orders import Name, Remark
from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.plant.schema.alarms import Kind, Priority
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import as_datetime
from coldkeep.runtime.errors import InputError
from coldkeep.status.site_state import SiteState
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions

_TIME_FIELDS = ("raised", "changed", "acknowledged", "cleared", "shelved_until")
_ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {403: {}, 404: {}}
_MAX_ID = 2**62


class AlarmView(BaseModel):
    """One alarm, open or ended."""

    id: int
    source: str = Field(description='The name of a chamber, point, device, gateway, limit or channel, or "history".')
    kind: str
    state: AlarmState = Field(description='"returned" means that the alarm has cleared, but is not acknowledged.')
    priority: Priority
    message: str = Field(description="What happened.")
    cost: str | None = Field(description="What the problem costs, if that is known.")
    advice: str = Field(description="What to check.")
    chambers: list[str] = Field(description="The chambers that the alarm affects.")
    raised: datetime
    changed: datetime
    cleared: datetime | None = Field(description="When the alarm cleared (returned to normal).")
    acknowledged_by: str | None
    acknowledged: datetime | None
    set_aside_by: str | None = Field(description="Who shelved the alarm or took it out of service.")
    reason: str | None
    shelved_until: datetime | None

    @classmethod
    def of(cls, alarm: Alarm) -> "AlarmView":
        return cls.model_validate(
            vars(alarm) | {key: as_datetime(at) for key in _TIME_FIELDS if (at := getattr(alarm, key))}
        )


class Alarms(BaseModel):
    """A list of alarms."""

    alarms: list[AlarmView]


class Reason(BaseModel):
    """The reason for suppressing an alarm."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    reason: Remark = Field(pattern=r"\S")


class Shelving(Reason):
    """A request to shelve an alarm for a limited time."""

    minutes: float = Field(gt=0, le=MAX_SHELVING_S / 60, strict=True)


class PlannedWork(Reason):
    """A request to take an alarm out of service, by its source and kind."""

    source: Name
    kind: Kind


def router(site_state: SiteState, alarm_manager: AlarmManager, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/alarms")

    def find_open_alarm(alarm_id: int) -> Alarm:
        if (alarm := alarm_manager.find(alarm_id)) is None:
            raise HTTPException(404, "No open alarm has that id.")
        return alarm

    def require_right_to_change(request: Request, alarm_id: int) -> tuple[str, Alarm]:
        who, alarm = require_role(request, Role.OPERATOR), find_open_alarm(alarm_id)
        return require_role(request, Role.ENGINEER) if alarm.state is AlarmState.OUT_OF_SERVICE else who, alarm

    async def record_change(before: Alarm, after: Alarm, who: str, action: str, reason: str = "") -> AlarmView:
        """Records the change in the audit trail. In `action`, {} marks the place of the alarm's name."""
        if after is not before:
            name = f"the {after.kind} alarm of {after.source} (alarm {after.id})"
            reason_text = f' Reason: "{reason}".' if reason else ""
            await actions.record("alarm", f"{who} {action.format(name)}.{reason_text}", who)
            await alarm_manager.save()
        return AlarmView.of(after)

    async def take_out_of_service(alarm: Alarm, who: str, reason: str) -> AlarmView:
        return await record_change(
            alarm, alarm_manager.suppress(alarm, who, reason, None), who, "took {} out of service", reason
        )

    @routes.get("")
    async def alarms() -> Alarms:
        """List the open alarms. The most urgent come first, and those that are shelved or out of service come last."""
        return Alarms(alarms=[AlarmView.of(alarm) for alarm in alarm_manager.open_alarms()])

    @routes.get("/ended")
    async def ended(
        before: Annotated[int, Query(ge=0, le=_MAX_ID, description="The last id of the previous page.")] = _MAX_ID,
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    ) -> Alarms:
        """List past alarms, newest first."""
        ended_alarms = await tasks.run_in_thread(alarm_log.load_ended, site_state.folder.state, before, limit)
        return Alarms(alarms=[AlarmView.of(alarm) for alarm in ended_alarms])

    @routes.post("/{id}/acknowledge", responses=_ERROR_RESPONSES)
    async def acknowledge(id: int, request: Request) -> AlarmView:
        """Acknowledge an alarm. Needs the operator role."""
        who, alarm = require_role(request, Role.OPERATOR), find_open_alarm(id)
        return await record_change(alarm, alarm_manager.acknowledge(alarm, who), who, "acknowledged {}")

    @routes.post("/{id}/shelve", responses=_ERROR_RESPONSES)
    async def shelve(id: int, shelving: Shelving, request: Request) -> AlarmView:
        """Suppress an alarm for a limited time. Needs the operator role."""
        who, alarm = require_right_to_change(request, id)
        after = alarm_manager.suppress(alarm, who, shelving.reason, 60.0 * shelving.minutes)
        action = f"shelved {{}} for {hours_and_minutes(60.0 * shelving.minutes)}"
        return await record_change(alarm, after, who, action, shelving.reason)

    @routes.post("/{id}/out-of-service", responses=_ERROR_RESPONSES)
    async def out_of_service(id: int, given: Reason, request: Request) -> AlarmView:
        """Suppress an alarm until it is restored. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        return await take_out_of_service(find_open_alarm(id), who, given.reason)

    @routes.post("/out-of-service", responses=_ERROR_RESPONSES)
    async def out_of_service_ahead(work: PlannedWork, request: Request) -> AlarmView:
        """Take an alarm out of service, active or not, such as before planned work. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        try:
            placeholder = kind_defaults.placeholder_condition(site_state.plant, work.source, work.kind)
        except InputError as error:
            raise HTTPException(404, str(error)) from None
        return await take_out_of_service(alarm_manager.open_or_placeholder(placeholder), who, work.reason)

    @routes.post("/{id}/restore", responses=_ERROR_RESPONSES)
    async def restore(id: int, request: Request) -> AlarmView:
        """Restore a shelved alarm (operator role) or an alarm that is out of service (engineer role)."""
        who, alarm = require_right_to_change(request, id)
        return await record_change(alarm, alarm_manager.restore(alarm), who, "put {} back in service")

    return routes
