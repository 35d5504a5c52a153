"""Nothing is served to a stranger, and nothing is changed by a viewer, unless it is named here."""

import hmac
import sqlite3
from urllib.parse import quote

from fastapi import HTTPException
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from coldkeep.access import sessions, tokens, users
from coldkeep.access.roles import Role
from coldkeep.access.sessions import Caller
from coldkeep.runtime import tasks
from coldkeep.storage.state_db import StateDatabase
from coldkeep.web import templates

PUBLIC_PATHS = ("/healthz", "/sign-in")
OWN_ACCOUNT_PATHS = ("/sign-out", "/api/v1/me/password")

_POLICY = "default-src 'none'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
# Swagger UI writes its own inline script and styles.
_DOCS_POLICY = "default-src 'self' 'unsafe-inline' data:; frame-ancestors 'none'"
# Under no-referrer a browser posts the sign-in form with "Origin: null", just as a forged one.
_HEADERS = {"Referrer-Policy": "same-origin", "X-Content-Type-Options": "nosniff"}


def cookie_name(connection: HTTPConnection) -> str:
    # Browsers share cookies between the ports of a host.
    return f"coldkeep-{(connection.scope.get('server') or ('', 0))[1]}"


def require_role(request: HTTPConnection, role: Role) -> str:
    """Returns the name of who asks."""
    if not request.user.role.includes(role):
        raise HTTPException(403, f"This needs the {role} role.")
    return str(request.user.name)


async def sign_in_page(state: StateDatabase, next_path: str, status: int = 200, refusal: str | None = None) -> Response:
    has_users = bool(await tasks.run_in_thread(users.by_key, state))
    return templates.render("sign_in.html", status=status, refusal=refusal, has_users=has_users, next=next_path)


class AccessMiddleware:
    def __init__(self, app: ASGIApp, state: StateDatabase) -> None:
        self._app, self._state = app, state

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                # Pages and reports bring their own.
                headers.setdefault("Content-Security-Policy", _DOCS_POLICY if scope["path"] == "/docs" else _POLICY)
                headers.setdefault("Cache-Control", "no-store")
                headers.update(_HEADERS)
            await send(message)

        try:
            refusal = None if scope["path"] in PUBLIC_PATHS else await self._refusal(HTTPConnection(scope))
        except sqlite3.Error as error:
            refusal = JSONResponse({"detail": f"The data folder cannot be read: {error}"}, 503)
        await (refusal or self._app)(scope, receive, send_hardened)

    async def _refusal(self, connection: HTTPConnection) -> Response | None:
        """It comes before the body is looked at, and holds for routes that forget to ask."""
        caller = connection.scope["user"] = await self._caller_of(connection)
        if caller is None:
            return await self._ask_who(connection)
        if connection.scope["method"] in ("GET", "HEAD"):
            return None
        given = connection.headers.get("X-CSRF-Token", "")
        if caller.csrf and not hmac.compare_digest(given.encode(), caller.csrf.encode()):
            return JSONResponse({"detail": "The X-CSRF-Token header is missing or out of date. Reload the page."}, 403)
        if caller.role is Role.VIEWER and connection.scope["path"] not in OWN_ACCOUNT_PATHS:
            return JSONResponse({"detail": "A viewer can change nothing. This needs the operator role or more."}, 403)
        return None

    async def _caller_of(self, connection: HTTPConnection) -> Caller | None:
        scheme, _, token = connection.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            holder = await tasks.run_in_thread(tokens.holder_of, self._state, token.strip())
            return Caller(holder.name, holder.role) if holder else None
        secret = connection.cookies.get(cookie_name(connection))
        return await tasks.run_in_thread(sessions.caller_of, self._state, secret) if secret else None

    async def _ask_who(self, connection: HTTPConnection) -> Response:
        if "text/html" in connection.headers.get("Accept", ""):
            # Without the query, which may hold a token that was put in the wrong place.
            is_page = connection.scope["method"] == "GET"
            refusal = await sign_in_page(self._state, quote(connection.scope["path"]) if is_page else "/", 401)
        else:
            detail = 'Sign in, or send "Authorization: Bearer TOKEN". "coldkeep token" makes one.'
            refusal = JSONResponse({"detail": detail}, 401)
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal
