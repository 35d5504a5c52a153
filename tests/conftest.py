import logging

import pytest
from hypothesis import HealthCheck, settings

from coldkeep.cli import service_runner
from coldkeep.storage.folder import DataFolder
from tests.support.databases import InfluxDb, VictoriaMetrics
from tests.support.plants import Store

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_asyncio_loop_factories():
    """The one that the service runs on."""
    return {"loop": service_runner.new_loop}


@pytest.fixture
async def store(tmp_path):
    async with Store(tmp_path) as made:
        yield made


@pytest.fixture
def folder(tmp_path):
    with DataFolder(tmp_path / "data") as made:
        yield made


@pytest.fixture
def influx(tmp_path):
    with InfluxDb(tmp_path / "influxdb") as server:
        server.series("CREATE DATABASE coldkeep")
        yield server


@pytest.fixture
def victoria(tmp_path):
    with VictoriaMetrics(tmp_path / "victoria") as server:
        yield server


@pytest.fixture(scope="session")
def plc_folder(tmp_path_factory):
    """Shared, because making node-opcua's key takes seconds."""
    return tmp_path_factory.mktemp("plc")


@pytest.fixture(autouse=True)
def no_hidden_faults(caplog, request):
    """The service survives its own bugs by logging them. A test must not pass over one."""
    for library in ("pymodbus", "asyncua"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    yield
    if not request.node.get_closest_marker("crashes_on_purpose"):
        assert [record.getMessage() for record in caplog.get_records("call") if record.exc_info] == []
