"""How long after the end of an alarm's delay its notification arrives."""

import asyncio
import tempfile
import time
from pathlib import Path

from tests.support.plants import Store, tenths, until
from tests.support.receivers import MailServer, Webhook

ALARMS, DELAY_S = 10, 2.0


async def run():
    with tempfile.TemporaryDirectory() as folder:
        async with Store(Path(folder)) as store, Webhook() as webhook, MailServer() as mail:
            await webhook.up()
            await mail.up()
            limits = {f"over {at}": {"point": "probe.air", "high": at - 17.5, "delay": DELAY_S} for at in range(ALARMS)}
            channels = {"webhook": webhook.url, "mail": mail.url}
            store.plant |= {"limits": limits, "notifications": {"channels": channels, "group_interval": 0}}
            async with store.running():
                lags = [await _lags(store, at, (webhook, mail)) for at in range(ALARMS)]
    for name, pairs in zip(channels, zip(*lags, strict=True), strict=True):
        whole, own = map(max, zip(*pairs, strict=True))
        print(f"{name}, worst of {ALARMS}: {whole:.2f} s after the delay ends, {own:.2f} s after the alarm is raised")


async def _lags(store, at, receivers):
    def arrival(receiver):
        return next((each.arrived for each in receiver.received if each.title.endswith(f"over {at}")), None)

    await asyncio.sleep(at / ALARMS)  # So that the causes begin all over the second between two alarm cycles.
    store.probe.holding[0] = tenths(at - 17)
    delay_ends = time.monotonic() + DELAY_S
    await until(lambda: all(map(arrival, receivers)))
    alarm = next(each for each in store.site_state.alarms.open_alarms() if each.source == f"over {at}")
    raised = alarm.raised - time.time() + time.monotonic()
    return [(arrived - delay_ends, arrived - raised) for arrived in map(arrival, receivers)]
