import asyncio
import os
import time
from pathlib import Path

from coldkeep.reports import worker_job
from tests.support.commands import is_running
from tests.support.plants import until
from tests.support.tools import ROOT


def never_finish(_build, sources, _form):
    Path(sources.history.path).with_name("rendering").write_text(str(os.getpid()))
    time.sleep(600)


async def test_a_stop_during_a_report_answers_503_logs_no_error_and_ends_the_worker(store, monkeypatch, caplog):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr(worker_job, "build_and_render", never_finish)
    marker = store.folder / "data/rendering"
    async with store.running():
        client = store.client("viewer")
        requests = [asyncio.create_task(client.get("/api/v1/reports/losses")) for _ in range(2)]
        pid = int(await until(lambda: marker.exists() and marker.read_text()))
    replies = await asyncio.gather(*requests)
    await client.aclose()
    assert [(reply.status_code, "is stopping" in reply.json()["detail"]) for reply in replies] == [(503, True)] * 2
    assert [record.getMessage() for record in caplog.records if record.levelname == "ERROR"] == []
    await until(lambda: not is_running(pid))
