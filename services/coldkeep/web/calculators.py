"""One route for each calculator."""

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

    def add(name: str, topic: type[Calculator]) -> None:
        async def calculate(given: Calculator) -> dict[str, Any]:
            try:
                return (await tasks.run_in_request_thread(given.answer, site_state.plant.catalogue)).figures
            except InputError as error:
                raise HTTPException(
                    422, cells.printable(topic.replace_flag_names(str(error), lambda it: it.name))
                ) from None

        # With a model whose build is deferred, FastAPI's first request warns of an alias.
        built = type(topic.__name__, (topic,), {"model_config": {"defer_build": False}, "__doc__": topic.__doc__})
        calculate.__annotations__["given"] = Annotated[built, Query()]
        words = topic.replace_flag_names(inspect.getdoc(topic) or "", lambda it: it.name)
        routes.get(f"/{name}", name=f"calc {name}", description=words)(calculate)

    for name, topic in CALCULATORS.items():
        add(name, topic)
    return routes
