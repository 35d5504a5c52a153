"""Routes for alarms."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from coldkeep.access.roles import Role
from coldkeep.alarms import alarm_log
from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.alarms.manager import LONGEST_SHELVING_S, AlarmManager
from coldkeep.alarms.rules import kind_defaults
from coldkeep.ledger.orders import Name, Remark
from coldkeep.plant.schema.alarms import Kind, Priority
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import as_datetime
from coldkeep.runtime.errors import InputError
from coldkeep.status.site_state import SiteState
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions

_TIMES = ("raised", "changed", "acknowledged", "cleared", "shelved_until")
_REFUSALS: dict[int | str, dict[str, Any]] = {403: {}, 404: {}}
_LAST_ID = 2**62


class AlarmView(BaseModel):
    id: int
    source: str = Field(description='A chamber, point, device, gateway, limit or channel; or "history".')
    kind: str
    state: AlarmState = Field(description="returned: its cause is gone, but nobody has acknowledged it.")
    priority: Priority
    message: str = Field(description="What happened.")
    cost: str | None = Field(description="What it costs, where that is known.")
    advice: str = Field(description="What to check.")
    chambers: list[str] = Field(description="Those that it concerns.")
    raised: datetime
    changed: datetime
    cleared: datetime | None = Field(description="When its cause went.")
    acknowledged_by: str | None
    acknowledged: datetime | None
    set_aside_by: str | None = Field(description="Who shelved it, or took it out of service.")
    reason: str | None
    shelved_until: datetime | None

    @classmethod
    def of(cls, alarm: Alarm) -> "AlarmView":
        return cls.model_validate(vars(alarm) | {key: as_datetime(at) for key in _TIMES if (at := getattr(alarm, key))})


class Alarms(BaseModel):
    alarms: list[AlarmView]


class Reason(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    reason: Remark = Field(pattern=r"\S")


class Shelving(Reason):
    minutes: float = Field(gt=0, le=LONGEST_SHELVING_S / 60, strict=True)


class PlannedWork(Reason):
    source: Name
    kind: Kind


def router(site_state: SiteState, register: AlarmManager, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/alarms")

    def standing(alarm_id: int) -> Alarm:
        if (alarm := register.find(alarm_id)) is None:
            raise HTTPException(404, "No such alarm stands.")
        return alarm

    def require_right_to_change(request: Request, alarm_id: int) -> tuple[str, Alarm]:
        who, alarm = require_role(request, Role.OPERATOR), standing(alarm_id)
        return require_role(request, Role.ENGINEER) if alarm.state is AlarmState.OUT_OF_SERVICE else who, alarm

    async def changed(before: Alarm, after: Alarm, who: str, what: str) -> AlarmView:
        if after is not before:
            await actions.record("alarm", f"{who} {what}: alarm {after.id}, {after.kind} of {after.source}.", who)
            await register.save()
        return AlarmView.of(after)

    async def take_out(alarm: Alarm, who: str, reason: str) -> AlarmView:
        return await changed(alarm, register.suppress(alarm, who, reason, None), who, f"took out of service ({reason})")

    @routes.get("")
    async def alarms() -> Alarms:
        """The standing alarms: the most urgent first, and those that are shelved or out of service last."""
        return Alarms(alarms=[AlarmView.of(alarm) for alarm in register.open_alarms()])

    @routes.get("/ended")
    async def ended(
        before: Annotated[int, Query(ge=0, le=_LAST_ID, description="The last id of the page before.")] = _LAST_ID,
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    ) -> Alarms:
        """Past alarms, newest first."""
        found = await tasks.run_in_thread(alarm_log.load_ended, site_state.folder.state, before, limit)
        return Alarms(alarms=[AlarmView.of(alarm) for alarm in found])

    @routes.post("/{id}/acknowledge", responses=_REFUSALS)
    async def acknowledge(id: int, request: Request) -> AlarmView:
        """Needs the operator role."""
        who, alarm = require_role(request, Role.OPERATOR), standing(id)
        return await changed(alarm, register.acknowledge(alarm, who), who, "acknowledged")

    @routes.post("/{id}/shelve", responses=_REFUSALS)
    async def shelve(id: int, shelving: Shelving, request: Request) -> AlarmView:
        """Silence it for a time. Needs the operator role."""
        who, alarm = require_right_to_change(request, id)
        after = register.suppress(alarm, who, shelving.reason, 60.0 * shelving.minutes)
        return await changed(alarm, after, who, f"shelved for {shelving.minutes:g} min ({shelving.reason})")

    @routes.post("/{id}/out-of-service", responses=_REFUSALS)
    async def out_of_service(id: int, given: Reason, request: Request) -> AlarmView:
        """Silence it until it is restored. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        return await take_out(standing(id), who, given.reason)

    @routes.post("/out-of-service", responses=_REFUSALS)
    async def out_of_service_ahead(work: PlannedWork, request: Request) -> AlarmView:
        """The same, whether or not it stands, as before planned work. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        try:
            blank = kind_defaults.placeholder_condition(site_state.plant, work.source, work.kind)
        except InputError as error:
            raise HTTPException(404, str(error)) from None
        return await take_out(register.open_or_placeholder(blank), who, work.reason)

    @routes.post("/{id}/restore", responses=_REFUSALS)
    async def restore(id: int, request: Request) -> AlarmView:
        """End its shelving, as an operator, or put it back in service, as an engineer."""
        who, alarm = require_right_to_change(request, id)
        return await changed(alarm, register.restore(alarm), who, "restored")

    return routes
