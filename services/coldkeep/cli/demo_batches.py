"""The demo's simulated operator, who keeps the blast freezer loaded with batches."""

import contextlib
from itertools import count

from coldkeep.batches.order import BatchOrder
from coldkeep.ledger import orders
from coldkeep.runtime.errors import InputError
from coldkeep.service import Service
from coldkeep.simulation.plant import auxiliary_rooms
from coldkeep.simulation.plant.scenarios import RandomStreams
from coldkeep.simulation.plant.thermostat_freezer import ThermostatFreezer

_USER = "coldkeep-demo"
_CHAMBER = "blast-freezer"
_LOT = "Beef blocks"
_ALPHA_W_M2_K = 30.0
_POLL_INTERVAL_S = 30.0
_UNLOAD_DELAY_S = 1800.0


async def keep_loaded(service: Service, freezer: ThermostatFreezer) -> None:
    """Loads the freezer, books the lot in, runs a freezing batch, and repeats this until cancelled."""
    site_state, batches = service.site_state, service.site_state.batches
    for stale_batch in batches.running(_CHAMBER):  # From an earlier run, whose simulated goods no longer exist.
        await batches.stop(stale_batch.id, _USER)
    thickness_m, width_m, length_m = auxiliary_rooms.BLOCK_M
    sizes = {"shape": "brick", "thickness_m": thickness_m, "width_m": width_m, "length_m": length_m}
    order = BatchOrder.model_validate(
        {"chamber": _CHAMBER, "treatment": "freeze", "target_c": -18, "lot": _LOT} | sizes
    )
    book_in = orders.In(
        lot=_LOT, chamber=_CHAMBER, product="beef-frozen", mass_kg=auxiliary_rooms.LOAD_KG, price_per_kg=6.0
    )
    for load_number in count(1):
        freezer.batch_goods = auxiliary_rooms.beef(
            RandomStreams(load_number), "brick", auxiliary_rooms.BLOCK_M, auxiliary_rooms.LOADED_AT_C, _ALPHA_W_M2_K
        )
        for entry in (orders.Out(lot=_LOT), book_in):
            with contextlib.suppress(InputError):  # There may be no lot to book out, or a user has moved it.
                await site_state.ledger.book(_USER, lambda booking, entry=entry: booking.add(entry))  # type: ignore[misc]
        while not batches.running(_CHAMBER):
            with contextlib.suppress(InputError):  # The start fails until the probe has been read in the new load.
                await batches.start(order, _USER)
            await site_state.clock.sleep(_POLL_INTERVAL_S)
        while batches.running(_CHAMBER):
            await site_state.clock.sleep(_POLL_INTERVAL_S)
        await site_state.clock.sleep(_UNLOAD_DELAY_S)
