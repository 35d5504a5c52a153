"""The console page with the advice for one chamber."""

from fastapi import APIRouter, Request
from starlette.responses import RedirectResponse, Response

from coldkeep.advice.inputs import MAX_COST
from coldkeep.advice.pricing import amount_text
from coldkeep.status.site_state import SiteState
from coldkeep.web.advice import calculated
from coldkeep.web.console.layout import render_page
from coldkeep.web.templates import typeset


def _cost_of(text: str) -> float | None:
    """Returns None for an empty field and for a value that is not a cost."""
    try:
        return cost if 0.0 <= (cost := float(text)) <= MAX_COST else None
    except ValueError:
        return None


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    @routes.get("/advice")
    async def advice(request: Request, name: str = "", humidifier_cost: str = "") -> Response:
        if not name:  # After a sign-in, a link has lost its query.
            return RedirectResponse("/savings")
        cost = _cost_of(humidifier_cost)
        if (found := await calculated(site_state, name, cost)) is None:
            message = f"There is no chamber “{name}”."
            return render_page(site_state, request, "missing.html", status=404, message=message)
        return render_page(
            site_state,
            request,
            "advice.html",
            advice=found,
            amount=lambda value: typeset(amount_text(value)),
            cost="" if cost is None else f"{cost:.15g}",
            is_cost_refused=cost is None and bool(humidifier_cost.strip()),
        )

    return routes
