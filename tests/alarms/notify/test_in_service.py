"""Real mail and real webhooks from a whole service."""

import asyncio
import contextlib
import signal
import sqlite3

from tests.support.commands import Background
from tests.support.plants import tenths, until
from tests.support.receivers import SECRET

WARM = "Cold store: MEDIUM priority limit alarm, warm"


def notify(store, **channels):
    store.plant["limits"] = {"warm": {"point": "probe.air", "high": -10, "delay": 0}}
    store.plant["notifications"] = {"channels": channels, "group_interval": 0}
    store.probe.holding[0] = tenths(-5)


async def test_mail_and_webhook_arrive_also_after_an_outage_and_a_restart(store, mail, webhook):
    notify(store, office=mail.url, pager=webhook.url)
    store.plant["alarms"] = {"delivery": {"delay": 0}}
    await mail.up()
    async with store.running():
        await until(lambda: len(mail.received) == 2)
        assert mail.titles == [WARM, "Cold store: MEDIUM priority delivery alarm, pager"]
        assert "probe.air is at -5 °C" in mail.received[0].body
        assert (
            "Notifications cannot be sent through the channel pager: the connection is refused."
            in mail.received[1].body
        )
        shown = str(await store.get("alarms"))
        assert "the connection is refused" in shown
        assert SECRET not in shown
    await webhook.up()
    async with store.running():
        await until(lambda: webhook.received)
    assert webhook.titles == [WARM]
    assert len(mail.received) == 2
    assert [file for file in (store.folder / "data").glob("*.db*") if SECRET.encode() in file.read_bytes()] == []


async def test_a_reload_adds_a_channel_and_one_that_hangs_holds_up_neither_it_nor_the_stop(store, mail, webhook):
    notify(store, pager=f"{webhook.url}?rto=600")
    webhook.answering.clear()
    await webhook.up()
    await mail.up()
    async with store.running():
        await until(lambda: webhook.received)
        store.plant["notifications"]["channels"]["office"] = mail.url
        store.save()
        await store.service.reload("the test")
        await until(lambda: mail.received)
    assert mail.titles == webhook.titles == [WARM]


async def test_what_waits_survives_sigkill(store, mail, webhook):
    def is_queued():
        with contextlib.closing(sqlite3.connect(store.folder / "data/state.db")) as connection:
            return connection.execute("SELECT 1 FROM delivery WHERE content LIKE '%is refused%'").fetchone()

    notify(store, office="${MAIL}", pager="${HOOK}")
    store.save()
    arguments = ("run", store.plant_file, "--data", store.folder / "data", "--listen", "127.0.0.1:0")
    with Background(*arguments, MAIL=mail.url, HOOK=webhook.url) as service:
        await asyncio.to_thread(service.wait_for, "Notifications cannot be sent through the channel pager")
        await until(is_queued)
        assert service.stop(signal.SIGKILL) == -signal.SIGKILL
        assert SECRET not in service.output
    notify(store, office=mail.url, pager=webhook.url)
    store.probe.holding[0] = tenths(-18)
    await mail.up()
    await webhook.up()
    async with store.running():
        await until(lambda: mail.received and webhook.received)
    assert mail.titles == webhook.titles == [WARM]
