"""Real sends to loopback receivers."""

import asyncio
import json

import pytest
from apprise.plugins.telegram import NotifyTelegram
from pydantic import SecretStr

from coldkeep.alarms.notify.apprise_channel import SEND_TIMEOUT_MESSAGE, AppriseChannel
from coldkeep.alarms.notify.message_format import NotificationMessage
from tests.alarms.notify.timeline import POINTS
from tests.support.commands import coldkeep, write_plant
from tests.support.plants import until
from tests.support.receivers import SECRET

NAME = "<b>Камера</b> & *1*"
DEVICES = {"probe": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": POINTS}}


def compose(room):
    return NotificationMessage(NAME, f"{NAME}\nis warm", "failure")


async def send(url):
    return await asyncio.wrap_future(AppriseChannel(SecretStr(url)).send(compose))


async def test_names_stay_text_in_every_format(mail, webhook):
    await mail.up()
    await webhook.up()
    for url in (mail.url, f"{mail.url}&format=html", f"{webhook.url}?format=html", f"{webhook.url}?format=markdown"):
        assert await send(url) is None
    plain, html = mail.received
    assert (plain.title, plain.body.splitlines(), plain.html) == (NAME, [NAME, "is warm"], None)
    assert html.html.startswith("&lt;b&gt;Камера&lt;/b&gt;")
    assert webhook.received[0].body.startswith("&lt;b&gt;Камера&lt;/b&gt;")
    assert webhook.received[1].body.startswith(r"\<b\>")
    assert r"\*1\*" in webhook.received[1].body


async def test_names_stay_text_in_telegrams_html(monkeypatch):
    bodies = []
    monkeypatch.setattr(NotifyTelegram, "send", lambda self, body, **_: bodies.append(body) or True)
    assert await send("tgram://123456789:token/1") is None
    escaped = "&lt;b&gt;Камера&lt;/b&gt; &amp; *1*"
    assert bodies[0].splitlines() == [f"<b>{escaped}</b>", escaped, "is warm"]


async def test_a_failure_has_its_cause(mail, webhook):
    assert [await send(mail.url), await send(webhook.url)] == ["the connection is refused"] * 2
    await mail.up()
    await webhook.up()
    mail.password, webhook.status = "another", 401
    assert await send(mail.url) == "the mail server refuses the login"
    assert "does not offer the encryption" in await send(mail.url.replace("mailto:", "mailtos:"))
    assert await send(webhook.url) == "the server answers 401 Unauthorized"
    webhook.answering.clear()
    assert await send(f"{webhook.url}?rto=0.1") == "the server does not answer in time"


async def test_a_garbled_answer_does_not_put_the_url_in_the_log(webhook, caplog):
    webhook.headers = "no colon here\r\n"
    await webhook.up()
    assert await send(webhook.url) is None
    assert SECRET not in caplog.text


async def test_sends_that_hang_do_not_pile_up(webhook):
    webhook.answering.clear()
    await webhook.up()
    channel = AppriseChannel(SecretStr(webhook.url))
    *hanging, refused = [channel.send(compose) for _ in range(4)]
    assert refused.result(0) == SEND_TIMEOUT_MESSAGE
    webhook.answering.set()
    await until(lambda: all(each.done() for each in hanging))
    assert len(webhook.received) == 3


@pytest.mark.parametrize("as_json", [False, True])
async def test_notify_test_tries_each_routes_channels(tmp_path, mail, webhook, as_json):
    night = {"to": "office", "hours": "03:00-03:01", "escalate": {"after": "1h", "to": "pager"}}
    settings = {
        "channels": {"office": "${MAIL}", "pager": "${HOOK}"},
        "routes": {"day": {"to": "office"}, "night": night},
    }
    plant = write_plant(tmp_path, devices=DEVICES, notifications=settings)
    await mail.up()
    if as_json:
        await webhook.up()
    arguments = ["notify-test", plant, *["--json"] * as_json]
    done = await asyncio.to_thread(coldkeep, *arguments, status=int(not as_json), MAIL=mail.url, HOOK=webhook.url)
    assert mail.titles == ["Cold store: test"]
    assert "Routes that use this channel: day, night." in mail.received[0].body
    assert SECRET not in done.stdout + done.stderr
    if as_json:
        assert json.loads(done.stdout)["ok"]
        assert json.loads(done.stdout)["results"][2] == {
            "route": "night",
            "channel": "pager",
            "sent": True,
            "cause": None,
        }
    else:
        assert done.stdout.splitlines()[1:] == [
            "day    office   sent",
            "night  office   sent",
            "night  pager    FAILED: the connection is refused",
        ]


def test_notify_test_says_when_there_is_nothing_to_try(tmp_path):
    assert "has no channel to test" in coldkeep("notify-test", write_plant(tmp_path, devices=DEVICES), status=2).stderr
