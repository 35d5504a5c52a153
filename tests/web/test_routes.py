"""What must hold for every route of the real application, also those outside the schema and those yet to come."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from coldkeep.access import sessions
from coldkeep.web import app

OPEN = {("GET", "/healthz"), ("GET", "/sign-in"), ("POST", "/sign-in")}
OWN_ACCOUNT = {("POST", "/sign-out"), ("PUT", "/api/v1/me/password")}
JSON = {"Content-Type": "application/json"}


@pytest.fixture
async def routes(store):
    """Each method and path, with the parameters filled in."""
    async with store.running():
        found = set()
        for route in iter_route_contexts(app.create(store.site_state, store.service.alarms, store.service).routes):
            path = re.sub(r"{.*?}", "freezer", route.path.replace("{id}", "1"))
            # A mounted folder names no methods.
            found |= {(method, path) for method in route.methods} if route.methods else {("GET", f"{path}/file")}
        assert found > OPEN | OWN_ACCOUNT | {("GET", "/docs"), ("DELETE", "/api/v1/entries/1"), ("GET", "/")}
        yield found


def changing(routes):
    return sorted((method, path) for method, path in routes - OPEN if method not in ("GET", "HEAD"))


async def changes(store):
    return [each for each in (await store.get("trail"))["trail"] if each["who"] and each["kind"] != "sign-in"]


async def signed_in(store, browser, role):
    (secret,) = (await browser.get("/sign-in", params={"token": store.tokens[role]})).cookies.values()
    return {"X-CSRF-Token": sessions.caller_of(store.site_state.folder.state, secret).csrf}


async def test_a_stranger_is_refused(store, routes):
    cookie = f"coldkeep-{store.url.rpartition(':')[2]}=wrong"
    guises = [{}, {"Accept": "text/html"}, {"Cookie": cookie}]
    guises += [{"Authorization": value} for value in ("Bearer ck_wrong", b"Bearer \xff", "Bearer")]
    strays = {("GET", path) for path in ("/nowhere", "/healthz/../metrics", "/healthz/%2e%2e/metrics", "/sign-in/x")}
    async with store.client() as stranger:
        for method, path in (routes | strays) - OPEN:
            for headers in guises:
                assert (await stranger.request(method, path, headers=headers)).status_code == 401, (method, path)
        assert [(await stranger.get(path)).status_code for path in ("/healthz", "/sign-in")] == [200, 200]
        assert (await stranger.get("/api/v1/points", params={"token": store.tokens["viewer"]})).status_code == 401


async def test_a_viewer_can_change_nothing_whatever_the_body(store, routes):
    before = await changes(store)
    async with store.client() as browser:
        for client, headers in ((store.http, {}), (browser, await signed_in(store, browser, "viewer"))):
            for method, path in changing(routes - OWN_ACCOUNT):
                for body in (b"", b"{", b'{"mode": "off"}', b" " * 70_000):
                    reply = await client.request(method, path, content=body, headers=JSON | headers)
                    assert (reply.status_code, "role" in reply.text) == (403, True), (method, path)
    assert await changes(store) == before


async def test_reading_changes_nothing_and_every_reply_is_hardened(store, routes):
    before = await changes(store)
    async with store.client("engineer") as engineer:
        for path in (path for method, path in routes if method == "GET"):
            async with engineer.stream("GET", path) as reply:
                assert reply.status_code not in (401, 403, 500), path
                assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"], path
                assert reply.headers["X-Content-Type-Options"] == "nosniff"
    assert await changes(store) == before


async def test_a_cookie_without_its_csrf_header_changes_nothing(store, routes):
    before = await changes(store)
    async with store.client() as browser, store.client() as other:
        own, anothers = await signed_in(store, browser, "engineer"), await signed_in(store, other, "engineer")
        for method, path in changing(routes):
            for headers in ({}, {"X-CSRF-Token": ""}, {"X-CSRF-Token": b"\xff"}, anothers):
                reply = await browser.request(method, path, json={"mode": "off"}, headers=headers)
                assert (reply.status_code, "X-CSRF-Token" in reply.text) == (403, True), (method, path)
        assert await changes(store) == before
        assert (await browser.post("/api/v1/reload", headers=own)).status_code == 200
    assert await changes(store) != before


async def test_a_body_is_limited_whether_or_not_it_says_its_length(store, routes):
    async def in_chunks(body):
        for at in range(0, len(body), 4096):
            yield body[at : at + 4096]

    before = await changes(store)
    async with store.client("engineer") as engineer:
        for method, path in routes:
            body = b" " * (1 + {"/api/v1/stock-list": 8 * 2**20, "/sign-in": 4096}.get(path, 65536))
            for content in (body, in_chunks(body)):
                assert (await engineer.request(method, path, content=content)).status_code == 413, (method, path)
        assert await changes(store) == before
        assert (await engineer.post("/api/v1/stock-list", content=b" " * 100_000)).status_code == 422
        order = in_chunks(b'{"mode": "off"}'.rjust(65536))
        assert (await engineer.put("/api/v1/chambers/freezer/mode", content=order, headers=JSON)).status_code == 200
