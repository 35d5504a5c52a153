"""API routes for the calculators: one GET route for each."""

import inspect
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query

from coldkeep.calculators.calculator import Calculator
from coldkeep.calculators.registry import CALCULATORS
from coldkeep.reports import cells
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.status.site_state import SiteState


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/calc")

    def add_route(name: str, calculator: type[Calculator]) -> None:
        async def calculate(given: Calculator) -> dict[str, Any]:
            try:
                return (await tasks.run_in_request_thread(given.answer, site_state.plant.catalogue)).figures
            except InputError as error:
                raise HTTPException(
                    422, cells.printable(calculator.replace_flag_names(str(error), lambda field: field.name))
                ) from None

        # A subclass without defer_build: with a deferred model, FastAPI warns about an alias at the first request.
        query_model = type(
            calculator.__name__, (calculator,), {"model_config": {"defer_build": False}, "__doc__": calculator.__doc__}
        )
        calculate.__annotations__["given"] = Annotated[query_model, Query()]
        description = calculator.replace_flag_names(inspect.getdoc(calculator) or "", lambda field: field.name)
        routes.get(f"/{name}", name=f"calc {name}", description=description)(calculate)

    for name, calculator in CALCULATORS.items():
        add_route(name, calculator)
    return routes
