"""The copy of the product and packaging data in state.db.

It keeps the last data of products and packaging that were removed from the plant file, because booked lots may still
use them.
"""

import sqlite3

from pydantic import TypeAdapter, ValidationError

from coldkeep.plant.products import Catalogue, Packaging, Product
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.errors import InputError
from coldkeep.storage import state_db

_PRODUCT, _PACKAGING = TypeAdapter(Product), TypeAdapter(Packaging)


def save(connection: sqlite3.Connection, plant: Plant) -> None:
    """Stores the plant's products and packaging where they differ from the stored copy."""
    catalogue = plant.catalogue
    texts = {f"product/{name}": _PRODUCT.dump_json(each).decode() for name, each in catalogue.products.items()}
    texts |= {f"packaging/{name}": _PACKAGING.dump_json(each).decode() for name, each in catalogue.packaging.items()}
    state_db.write_values(connection, "", dict(texts.items() - state_db.read_values(connection, "").items()))


def load(connection: sqlite3.Connection, plant: Plant) -> Catalogue:
    """Returns the stored products and packaging, with the plant's current data taking precedence."""
    try:
        products = {
            name: _PRODUCT.validate_json(text) for name, text in state_db.read_values(connection, "product/").items()
        }
        packaging = {
            name: _PACKAGING.validate_json(text)
            for name, text in state_db.read_values(connection, "packaging/").items()
        }
    except ValidationError:
        raise InputError(f"state.db is damaged: a product cannot be read. {state_db.RECOVERY_ADVICE}") from None
    return Catalogue({**products, **plant.catalogue.products}, {**packaging, **plant.catalogue.packaging})
