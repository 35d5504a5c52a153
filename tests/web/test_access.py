"""Signing in, sessions, throttling and limits."""

import asyncio
import logging
import sqlite3
import threading
import time

import pytest
from argon2 import PasswordHasher

from coldkeep.access import passwords, sessions, tokens, users
from coldkeep.access.roles import Role
from coldkeep.access.throttle import SignInThrottle

PASSWORD = "frost on the coil ❄"
RIGHT = {"name": "Олена", "password": PASSWORD}
WRONG = RIGHT | {"password": "frost on the wall"}
ENTRY = {"kind": "in", "lot": "new", "chamber": "freezer", "product": "beef-frozen", "mass_kg": 10}


@pytest.fixture
async def browser(store, monkeypatch):
    # Dozens of hashes are made here. The tests of the commands pay the real cost.
    monkeypatch.setattr(passwords, "_HASHER", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))
    async with store.running(), store.client() as client:
        store.state = store.site_state.folder.state
        users.add(store.state, "Олена", Role.OPERATOR, passwords.hash_password(PASSWORD))
        yield client


async def sign_in(store, browser, form=RIGHT):
    reply = await browser.post("/sign-in", data=form)
    assert reply.status_code == 303
    (secret,) = reply.cookies.values()
    browser.headers["X-CSRF-Token"] = sessions.caller_of(store.state, secret).csrf
    return secret


async def status_of(browser):
    return (await browser.get("/api/v1/me")).status_code


async def test_a_user_signs_in_acts_and_signs_out(store, browser):
    secret = await sign_in(store, browser, RIGHT | {"name": " олена "})
    assert (await browser.get("/api/v1/me")).json() == {"name": "Олена", "role": "operator"}
    assert (await browser.post("/api/v1/entries", json=ENTRY)).json()["entry"]["who"] == "Олена"
    (name,) = browser.cookies
    assert (await browser.post("/sign-out")).status_code == 204
    assert not browser.cookies
    assert (await browser.get("/api/v1/me", headers={"Cookie": f"{name}={secret}"})).status_code == 401
    trail = (await store.get("trail", who="Олена"))["trail"]
    assert [each["kind"] for each in trail] == ["sign-out", "booking", "sign-in"]


async def test_the_cookie_is_guarded_and_is_no_token(store, browser):
    token = store.tokens["viewer"]
    plain = await browser.get("/sign-in", params={"token": token})
    assert (plain.status_code, plain.headers["location"], await status_of(browser)) == (303, "/", 200)
    proxied = await browser.post("/sign-in", data={"token": f" {token}\n"}, headers={"X-Forwarded-Proto": "https"})
    for reply, is_secure in ((plain, False), (proxied, True)):
        cookie = reply.headers["set-cookie"]
        assert {"HttpOnly", "SameSite=lax"} <= set(cookie.split("; "))
        assert ("; Secure" in cookie, token in cookie) == (is_secure, False)
    ((name, first),), (second,) = plain.cookies.items(), proxied.cookies.values()
    for headers in (
        {"Cookie": f"{name}={token}"},
        {"Cookie": f"{name}={first}"},
        {"Authorization": f"Bearer {second}"},
    ):
        assert (await browser.get("/api/v1/me", headers=headers)).status_code == 401


async def test_a_session_follows_its_user_or_token(store, browser):
    await sign_in(store, browser)
    users.set_role(store.state, "Олена", Role.VIEWER)
    assert (await browser.post("/api/v1/entries", json=ENTRY)).status_code == 403
    users.remove(store.state, "Олена")
    assert await status_of(browser) == 401
    users.add(store.state, "Олена", Role.ENGINEER, passwords.hash_password(PASSWORD))
    assert await status_of(browser) == 401

    await sign_in(store, browser, {"token": tokens.issue(store.state, "Олена", Role.VIEWER)})
    assert (await browser.get("/api/v1/me")).json()["role"] == "viewer"
    change = {"current": PASSWORD, "new": "a new password"}
    assert (await browser.put("/api/v1/me/password", json=change)).status_code == 409
    tokens.revoke(store.state, "Олена")
    assert await status_of(browser) == 401


def test_a_session_lasts_while_it_is_used_and_survives_a_full_disk(folder, monkeypatch):
    start, secret = time.time(), sessions.begin(folder.state, tokens.issue(folder.state, "wall", Role.VIEWER))

    def is_valid_on(day):
        monkeypatch.setattr(time, "time", lambda: start + 86400 * day)
        return sessions.caller_of(folder.state, secret) is not None

    assert [is_valid_on(day) for day in (29, 58, 87)] == [True] * 3
    with folder.state.transaction() as connection:
        connection.execute("PRAGMA query_only = ON")
    assert [is_valid_on(day) for day in (116, 118)] == [True, False]


async def test_a_new_password_ends_every_session(store, browser):
    async def change(current, new):
        return await browser.put("/api/v1/me/password", json={"current": current, "new": new})

    users.set_role(store.state, "Олена", Role.VIEWER)
    async with store.client() as tablet:
        await sign_in(store, tablet)
        await sign_in(store, browser)
        assert (await change("a guess", "a new password")).status_code == 403
        assert "8 to 128 characters" in (await change(PASSWORD, "short")).json()["detail"]
        assert await status_of(tablet) == 200
        assert (await change(PASSWORD, "a new password")).status_code == 204
        assert (await status_of(tablet), await status_of(browser)) == (401, 401)
    assert (await browser.post("/sign-in", data=RIGHT)).status_code == 401
    await sign_in(store, browser, RIGHT | {"password": "a new password"})
    assert [each["who"] for each in (await store.get("trail", kind="user"))["trail"]] == ["Олена"]


async def test_the_form_is_taken_only_from_our_own_page_and_leads_nowhere_else(store, browser):
    form = {"token": store.tokens["viewer"]}
    for headers, status in [
        ({"Origin": store.url}, 303),
        ({"Origin": "https://store.example", "Sec-Fetch-Site": "same-origin"}, 303),
        ({"Origin": "http://store.example", "X-Forwarded-Host": "store.example"}, 303),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ]:
        reply = await browser.post("/sign-in", data=form, headers=headers)
        assert (reply.status_code, "set-cookie" in reply.headers) == (status, status == 303), headers
        assert reply.headers["Referrer-Policy"] == "same-origin"
    for path in ("/alarms?all=1", "//other.example", "/\\other.example", "/\t/other.example", "http://other.example"):
        reply = await browser.post("/sign-in", data=form | {"next": path})
        assert reply.headers["location"] == (path if path == "/alarms?all=1" else "/")
    browser.cookies.clear()
    page = await browser.get("/alarms", headers={"Accept": "text/html"})
    assert (page.status_code, 'name="next" value="/alarms"' in page.text) == (401, True)


async def test_guessing_is_slowed_alike_for_any_name_and_does_not_flood_the_trail(store, browser):
    async def guesses(name):
        replies = [await browser.post("/sign-in", data=WRONG | {"name": name}) for _ in range(6)]
        assert 0 < int(replies[-1].headers["Retry-After"]) <= 60
        return [reply.status_code for reply in replies], replies[0].text

    known, unknown = await guesses("Олена"), await guesses("nobody")
    assert known == unknown
    assert known[0] == [401] * 5 + [429]
    assert (await browser.post("/sign-in", data=RIGHT)).status_code == 429
    assert (await browser.post("/sign-in", data=RIGHT, headers={"X-Forwarded-For": "127.0.0.2"})).status_code == 303
    for number in range(5):
        assert (await browser.post("/sign-in", data={"token": f"ck_{number}"})).status_code == 401
    found = await store.get_when("trail", lambda found: "is failure 10 " in found["trail"][0]["detail"])
    assert [each["who"] for each in found["trail"] if each["kind"] == "sign-in-refused"] == [None, None, "Олена"]


def test_a_guesser_gets_few_tries_and_locks_nobody_out():
    now = 0.0
    throttle, admitted = SignInThrottle(lambda: now), 0
    for now in range(3600):  # noqa: B007 (the throttle reads it)
        admitted += not throttle.take_attempt("ann", "127.0.0.2")
    assert 60 <= admitted <= 65
    assert 0 < throttle.take_attempt("ann", "127.0.0.2") <= 60
    assert throttle.take_attempt("ann", "127.0.0.3") == 0
    assert 0 < throttle.take_attempt("ann", "127.0.0.3") <= 60

    assert sum(not throttle.take_attempt(f"name {number}", f"2001:db8::{number}") for number in range(100)) == 20
    for _ in range(100):
        assert throttle.take_attempt("bob", "127.0.0.4") == 0
        throttle.refund_attempt("bob", "127.0.0.4")


async def test_a_burst_of_sign_ins_holds_one_thread_and_nothing_else(store, browser, monkeypatch):
    threads, release = set(), threading.Event()
    monkeypatch.setattr(
        passwords, "is_password_of", lambda *_: threads.add(threading.get_ident()) or not release.wait()
    )
    burst = [
        asyncio.create_task(browser.post("/sign-in", data={"name": at}, headers={"X-Forwarded-For": f"127.0.1.{at}"}))
        for at in range(24)
    ]
    try:
        turned_away = asyncio.as_completed(burst)
        assert [(await next(turned_away)).status_code for _ in range(8)] == [429] * 8
        assert (await store.get("events"))["events"]
    finally:
        release.set()
    assert sorted(reply.status_code for reply in await asyncio.gather(*burst)) == [401] * 16 + [429] * 8
    assert len(threads) == 1


async def test_secrets_reach_no_log_reply_or_file(store, browser, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.WARNING, "httpx")  # The test's own client.
    caplog.set_level(logging.WARNING, "httpcore")
    caplog.set_level(logging.DEBUG, "uvicorn")
    caplog.handler.setLevel(logging.DEBUG)
    token = store.tokens["engineer"]
    replies = [
        await browser.post("/sign-in", data={"name": PASSWORD, "password": PASSWORD}),
        await browser.get("/", params={"token": token}, headers={"Accept": "text/html"}),
        await browser.get("/sign-in", params={"token": token}),
    ]
    secret = await sign_in(store, browser)
    for body in ({"current": PASSWORD}, {"current": PASSWORD, "new": PASSWORD * 9}, [PASSWORD]):
        replies.append(await browser.put("/api/v1/me/password", json=body))
    replies += [await browser.get(path) for path in ("/api/v1/trail", "/metrics")]
    seen = (caplog.text + "".join(reply.text for reply in replies)).encode()
    stored = b"".join(path.read_bytes() for path in store.site_state.folder.path.glob("*.db*"))
    assert b"$argon2id$" in stored
    assert b"$argon2id$" not in seen
    assert [each for each in (PASSWORD, token, secret) if each.encode() in seen + stored] == []


async def test_a_data_folder_that_fails_is_named(store, browser, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("disk I/O error")

    monkeypatch.setattr(sessions, "begin", fail)
    monkeypatch.setattr(tokens, "holder_of", fail)
    for reply in (await browser.post("/sign-in", data=RIGHT), await store.http.get("/api/v1/me")):
        assert (reply.status_code, "disk I/O error" in reply.text) == (503, True)
