"""API routes for reports. A worker process builds each report."""

import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Query
from starlette.responses import Response

from coldkeep.reports import cells, content_security_policy, losses, savings, trial, worker_job
from coldkeep.reports.document import Report
from coldkeep.reports.formats import Format
from coldkeep.reports.sources import ReportSources
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.runtime.worker_process import WorkerProcess, WorkerProcessError
from coldkeep.status.site_state import SiteState
from coldkeep.storage.database import DatabaseReadError

FormatParameter = Annotated[Format, Query(alias="format")]
ChamberParameter = Annotated[str | None, Query(description="The default is all chambers.")]
RESPONSES: dict[int | str, dict[str, Any]] = {200: {"content": {form.media_type: {} for form in Format}}}
_MAX_FILE_NAME_LENGTH = 80


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/reports", default_response_class=Response, responses=RESPONSES)
    worker = WorkerProcess()

    async def report_response(build: Callable[[ReportSources], Report], form: Format) -> Response:
        sources = await tasks.run_in_thread(
            ReportSources.of_service, site_state.plant, site_state.folder, site_state.clock.now()
        )
        try:
            result, history = await worker.run(worker_job.build_and_render, build, sources, form)
        except WorkerProcessError as error:
            raise HTTPException(503, f"The report could not be made: {error}.") from None
        sources.history.merge_damage_from(history)
        if isinstance(result, InputError):
            raise result if isinstance(result, DatabaseReadError) else HTTPException(422, cells.printable(str(result)))
        headers = {
            "Content-Disposition": _content_disposition(result.headings, form),
            "Content-Security-Policy": f"{content_security_policy.POLICY}; frame-ancestors 'none'",
        }
        return Response(result.content, media_type=form.media_type, headers=headers)

    @routes.get("/temperature")
    async def temperature_record(
        day: Annotated[
            str | None, Query(description="A day, such as 2026-03-01. The record has one row per hour.")
        ] = None,
        month: Annotated[
            str | None, Query(description="A month, such as 2026-03. The record has one row per day.")
        ] = None,
        chamber: ChamberParameter = None,
        form: FormatParameter = Format.HTML,
    ) -> Response:
        """Get the temperature record for HACCP, in the site's time zone. Give a day or a month."""
        # A form sends its empty fields too.
        build = partial(worker_job.temperature_record, day=day or None, month=month or None, chamber=chamber or None)
        return await report_response(build, form)

    @routes.get("/losses")
    async def loss_report(
        first: Annotated[
            str | None, Query(alias="from", description="The first day. The default is the day of the first booking.")
        ] = None,
        last: Annotated[
            str | None, Query(alias="to", description="The last day, inclusive. The default is today.")
        ] = None,
        month: Annotated[str | None, Query(description='A month, such as 2026-03, instead of "from" and "to".')] = None,
        chamber: ChamberParameter = None,
        form: FormatParameter = Format.HTML,
    ) -> Response:
        """Get the weight losses by lot and chamber, compared with the allowance, and the humidifiers' energy use."""
        await site_state.ledger.save(recalculate=False)
        return await report_response(partial(losses.report, first=first, last=last, month=month, chamber=chamber), form)

    @routes.get("/savings")
    async def savings_report(
        month: Annotated[str | None, Query(description="A month, such as 2026-03. The default is this month.")] = None,
        chamber: ChamberParameter = None,
        form: FormatParameter = Format.HTML,
    ) -> Response:
        """Get the weight and the money saved in a month, with the method and a place to sign."""
        await site_state.room_log.save(force=True)
        return await report_response(partial(savings.report, month=month, chamber=chamber or None), form)

    @routes.get("/trial")
    async def trial_report(id: int, form: FormatParameter = Format.HTML) -> Response:
        """Get the report of one trial."""
        await site_state.room_log.save(force=True)
        return await report_response(partial(trial.report, number=id), form)

    return routes


def _content_disposition(headings: list[str], form: Format) -> str:
    stem = "-".join(re.findall(r"\w+", " ".join(headings)))
    if len(stem) > _MAX_FILE_NAME_LENGTH:
        stem = f"{stem[: _MAX_FILE_NAME_LENGTH // 2]}-{stem[-_MAX_FILE_NAME_LENGTH // 2 :]}"
    ascii_stem = "-".join(re.findall(r"\w+", stem, re.ASCII))
    kind = "inline" if form is Format.HTML else "attachment"
    return f"{kind}; filename=\"{ascii_stem}.{form}\"; filename*=UTF-8''{quote(stem)}.{form}"
