"""The demo's operator, who keeps its blast freezer loaded."""

import contextlib
from itertools import count

from coldkeep.batches.order import BatchOrder
from coldkeep.ledger import orders
from coldkeep.runtime.errors import InputError
from coldkeep.service import Service
from coldkeep.simulation.plant import auxiliary_rooms
from coldkeep.simulation.plant.scenarios import RandomStreams
from coldkeep.simulation.plant.thermostat_freezer import ThermostatFreezer

_WHO, _CHAMBER, _LOT = "coldkeep-demo", "blast-freezer", "Beef blocks"
_ALPHA_W_M2_K, _LOOK_EVERY_S, _UNLOADED_AFTER_S = 30.0, 30.0, 1800.0


async def keep_loaded(service: Service, freezer: ThermostatFreezer) -> None:
    site_state, batches = service.site_state, service.site_state.batches
    for left_over in batches.running(_CHAMBER):  # By an earlier run, whose goods went with it.
        await batches.stop(left_over.id, _WHO)
    thickness_m, width_m, length_m = auxiliary_rooms.BLOCK_M
    sizes = {"shape": "brick", "thickness_m": thickness_m, "width_m": width_m, "length_m": length_m}
    order = BatchOrder.model_validate(
        {"chamber": _CHAMBER, "treatment": "freeze", "target_c": -18, "lot": _LOT} | sizes
    )
    goods = orders.In(
        lot=_LOT, chamber=_CHAMBER, product="beef-frozen", mass_kg=auxiliary_rooms.LOAD_KG, price_per_kg=6.0
    )
    for load in count(1):
        freezer.batch_goods = auxiliary_rooms.beef(
            RandomStreams(load), "brick", auxiliary_rooms.BLOCK_M, auxiliary_rooms.LOADED_AT_C, _ALPHA_W_M2_K
        )
        for entry in (orders.Out(lot=_LOT), goods):
            with contextlib.suppress(InputError):  # There may be none to book out, or a visitor has moved it.
                await site_state.ledger.book(_WHO, lambda booking, entry=entry: booking.add(entry))  # type: ignore[misc]
        while not batches.running(_CHAMBER):
            with contextlib.suppress(InputError):  # Until the probe has been read in the new load.
                await batches.start(order, _WHO)
            await site_state.clock.sleep(_LOOK_EVERY_S)
        while batches.running(_CHAMBER):
            await site_state.clock.sleep(_LOOK_EVERY_S)
        await site_state.clock.sleep(_UNLOADED_AFTER_S)
