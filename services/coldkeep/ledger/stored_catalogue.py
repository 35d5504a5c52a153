"""The plant's products and packaging, and the last figures of any that have since been taken out of its file."""

import sqlite3

from pydantic import TypeAdapter, ValidationError

from coldkeep.plant.products import Catalogue, Packaging, Product
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.errors import InputError
from coldkeep.storage import state_db

_PRODUCT, _PACKAGING = TypeAdapter(Product), TypeAdapter(Packaging)


def save(connection: sqlite3.Connection, plant: Plant) -> None:
    known = plant.catalogue
    texts = {f"product/{name}": _PRODUCT.dump_json(each).decode() for name, each in known.products.items()}
    texts |= {f"packaging/{name}": _PACKAGING.dump_json(each).decode() for name, each in known.packaging.items()}
    state_db.write_values(connection, "", dict(texts.items() - state_db.read_values(connection, "").items()))


def load(connection: sqlite3.Connection, plant: Plant) -> Catalogue:
    try:
        products = {
            name: _PRODUCT.validate_json(text) for name, text in state_db.read_values(connection, "product/").items()
        }
        packs = {
            name: _PACKAGING.validate_json(text)
            for name, text in state_db.read_values(connection, "packaging/").items()
        }
    except ValidationError:
        raise InputError(f"state.db is damaged: a product cannot be read. {state_db.RECOVERY_ADVICE}") from None
    return Catalogue({**products, **plant.catalogue.products}, {**packs, **plant.catalogue.packaging})
