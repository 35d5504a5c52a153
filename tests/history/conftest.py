import pytest

from coldkeep.history import scan_store
from coldkeep.history.influx import forwarder


@pytest.fixture(autouse=True)
def quick_cycles(monkeypatch):
    monkeypatch.setattr(scan_store, "_COMMIT_EVERY_S", 0.1)
    monkeypatch.setattr(forwarder, "_CYCLE_INTERVAL_S", 0.05)
