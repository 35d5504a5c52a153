"""Authentication and role checks for every request.

A request needs a session or a token, and a viewer cannot change anything. `PUBLIC_PATHS` and `OWN_ACCOUNT_PATHS` are
the only exceptions.
"""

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

_DEFAULT_CSP = "default-src 'none'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
# Swagger UI writes its own inline script and styles.
_DOCS_CSP = "default-src 'self' 'unsafe-inline' data:; frame-ancestors 'none'"
# Under no-referrer a browser posts the sign-in form with "Origin: null", which looks like a forged form.
_SECURITY_HEADERS = {"Referrer-Policy": "same-origin", "X-Content-Type-Options": "nosniff"}


def cookie_name(connection: HTTPConnection) -> str:
    """Returns the name of the session cookie."""
    # The name includes the port, because browsers share cookies between the ports of a host.
    return f"coldkeep-{(connection.scope.get('server') or ('', 0))[1]}"


def require_role(request: HTTPConnection, role: Role) -> str:
    """Returns the caller's name, or raises HTTPException 403 if the caller does not have the role."""
    if not request.user.role.includes(role):
        raise HTTPException(403, f"This needs the {role} role.")
    return str(request.user.name)


async def sign_in_page(state: StateDatabase, next_path: str, status: int = 200, refusal: str | None = None) -> Response:
    """Renders the sign-in page. `refusal` says why the last attempt failed."""
    has_users = bool(await tasks.run_in_thread(users.by_key, state))
    return templates.render("sign_in.html", status=status, refusal=refusal, has_users=has_users, next=next_path)


class AccessMiddleware:
    """ASGI middleware that authenticates each request, checks its CSRF token, and adds security headers."""

    def __init__(self, app: ASGIApp, state: StateDatabase) -> None:
        self._app, self._state = app, state

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_with_security_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                # Pages and reports set their own policy.
                headers.setdefault("Content-Security-Policy", _DOCS_CSP if scope["path"] == "/docs" else _DEFAULT_CSP)
                headers.setdefault("Cache-Control", "no-store")
                headers.update(_SECURITY_HEADERS)
            await send(message)

        try:
            refusal = None if scope["path"] in PUBLIC_PATHS else await self._check_access(HTTPConnection(scope))
        except sqlite3.Error as error:
            refusal = JSONResponse({"detail": f"The data folder cannot be read: {error}"}, 503)
        await (refusal or self._app)(scope, receive, send_with_security_headers)

    async def _check_access(self, connection: HTTPConnection) -> Response | None:
        """Returns the error response for a request that is not allowed, or None.

        This check runs before the body is read. It also protects a route that does not call `require_role`.
        """
        caller = connection.scope["user"] = await self._authenticate(connection)
        if caller is None:
            return await self._authentication_required(connection)
        if connection.scope["method"] in ("GET", "HEAD"):
            return None
        csrf_token = connection.headers.get("X-CSRF-Token", "")
        if caller.csrf and not hmac.compare_digest(csrf_token.encode(), caller.csrf.encode()):
            return JSONResponse({"detail": "The X-CSRF-Token header is missing or out of date. Reload the page."}, 403)
        if caller.role is Role.VIEWER and connection.scope["path"] not in OWN_ACCOUNT_PATHS:
            return JSONResponse(
                {"detail": "A viewer cannot change anything. This needs the operator role or higher."}, 403
            )
        return None

    async def _authenticate(self, connection: HTTPConnection) -> Caller | None:
        scheme, _, token = connection.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            holder = await tasks.run_in_thread(tokens.holder_of, self._state, token.strip())
            return Caller(holder.name, holder.role) if holder else None
        secret = connection.cookies.get(cookie_name(connection))
        return await tasks.run_in_thread(sessions.caller_of, self._state, secret) if secret else None

    async def _authentication_required(self, connection: HTTPConnection) -> Response:
        if "text/html" in connection.headers.get("Accept", ""):
            # The query is dropped, because it may contain a token that was put there by mistake.
            is_page = connection.scope["method"] == "GET"
            refusal = await sign_in_page(self._state, quote(connection.scope["path"]) if is_page else "/", 401)
        else:
            detail = 'Sign in, or send "Authorization: Bearer TOKEN". "coldkeep token" creates a token.'
            refusal = JSONResponse({"detail": detail}, 401)
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal
