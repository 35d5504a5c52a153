"""Routes for signing in and out, and for the caller's own account."""

import re
import sqlite3
from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import BaseModel, ConfigDict, Field
from starlette.background import BackgroundTask
from starlette.responses import RedirectResponse, Response

from coldkeep.access import passwords, sessions, users
from coldkeep.access.roles import Role
from coldkeep.access.users import User
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import StateDatabase
from coldkeep.web.access import cookie_name, sign_in_page
from coldkeep.web.actions import ServiceActions
from coldkeep.web.credentials import CredentialChecker, client_address

# The maximum that browsers allow. The server, not the cookie, decides when a session ends.
_COOKIE_MAX_AGE_S = 400 * 86400
# Browsers read "//host" and "/\host" as another site, and drop tabs and line breaks first.
_LOCAL_PATH = re.compile(r"/(?![/\\])[!-~]{0,1000}")
_ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {403: {}, 409: {"description": "A token has no password."}, 429: {}}


class Me(BaseModel):
    """The caller's name and role."""

    name: str
    role: Role


class PasswordChange(BaseModel):
    """A request to change the caller's own password."""

    model_config = ConfigDict(extra="forbid")

    current: str = Field(repr=False)
    new: str = Field(
        repr=False, description=f"{passwords.MIN_PASSWORD_LENGTH} to {passwords.MAX_PASSWORD_LENGTH} characters."
    )


def _local_path_or_root(path: str) -> str:
    return path if _LOCAL_PATH.fullmatch(path) else "/"


def _is_same_origin(request: Request) -> bool:
    # Browsers send this header over HTTPS and to localhost. It stays correct even if a proxy changes Host.
    if site := request.headers.get("Sec-Fetch-Site"):
        return site in ("same-origin", "none")
    if (origin := request.headers.get("Origin")) is None:
        return True  # Not a browser.
    hosts = (request.headers.get(header, "").partition(",")[0].lower() for header in ("Host", "X-Forwarded-Host"))
    return origin.partition("://")[2].lower() in filter(None, hosts)


def router(state: StateDatabase, actions: ServiceActions) -> APIRouter:
    routes, credentials = APIRouter(), CredentialChecker(state, actions)

    async def sign_in(request: Request, form: dict[str, str]) -> Response:
        name, token, next_path = (
            form.get("name", ""),
            form.get("token", "").strip(),
            _local_path_or_root(form.get("next", "/")),
        )
        address = client_address(request)
        try:
            password = form.get("password", "")
            account = await (
                credentials.check_token(token, address)
                if token
                else credentials.check_password(name, password, address)
            )
        except HTTPException as throttled:
            page = await sign_in_page(state, next_path, throttled.status_code, throttled.detail)
            page.headers.update(throttled.headers or {})
            return page
        if account is None:
            refusal = "That token is not known here." if token else "The name or the password is wrong."
            page = await sign_in_page(state, next_path, 401, refusal)
            # Recorded after the reply, because the reply's delay would reveal whether the name exists.
            page.background = BackgroundTask(credentials.record_failure, "" if token else name, address)
            return page
        try:
            await end_session(request)
            secret = await tasks.run_in_thread(sessions.begin, state, account if isinstance(account, User) else token)
        except sqlite3.Error as error:
            return await sign_in_page(state, next_path, 503, f"The data folder cannot be written: {error}.")
        method_text = " with a token" if token else ""
        await actions.record("sign-in", f"{account.name} signed in{method_text} from {address}.", account.name)
        response = RedirectResponse(next_path, 303)
        is_https = request.url.scheme == "https"
        # Lax, so that the link in an alarm email opens the console.
        response.set_cookie(
            cookie_name(request), secret, _COOKIE_MAX_AGE_S, httponly=True, samesite="lax", secure=is_https
        )
        return response

    async def end_session(request: Request) -> None:
        if secret := request.cookies.get(cookie_name(request)):
            await tasks.run_in_thread(sessions.end, state, secret)

    @routes.get("/sign-in", include_in_schema=False)
    async def by_link(request: Request, token: str = "", then: Annotated[str, Query(alias="next")] = "/") -> Response:
        if token:
            return await sign_in(request, {"token": token, "next": then})
        return await sign_in_page(state, _local_path_or_root(then))

    @routes.post("/sign-in", include_in_schema=False)
    async def by_form(request: Request) -> Response:
        if not _is_same_origin(request):
            refusal = "The form came from another site, or through a proxy that does not pass on the Host header."
            return await sign_in_page(state, "/", 403, refusal)
        return await sign_in(request, dict(parse_qsl((await request.body()).decode("utf-8", "replace"))))

    @routes.post("/sign-out", include_in_schema=False)
    async def sign_out(request: Request) -> Response:
        response = Response(status_code=204)
        if request.user.csrf:
            await end_session(request)
            await actions.record("sign-out", f"{request.user.name} signed out.", request.user.name)
            response.delete_cookie(cookie_name(request))
        return response

    @routes.get("/api/v1/me")
    async def me(request: Request) -> Me:
        """Get your own name and role."""
        return Me(name=request.user.name, role=request.user.role)

    @routes.put("/api/v1/me/password", status_code=204, responses=_ERROR_RESPONSES)
    async def change_password(change: PasswordChange, request: Request) -> None:
        """Change your own password. This ends all your sessions, including this one."""
        who, address = request.user.name, client_address(request)
        if not request.user.has_password:
            raise HTTPException(409, "You are signed in with a token, which has no password.")
        if await credentials.check_password(who, change.current, address) is None:
            await credentials.record_failure(who, address)
            raise HTTPException(403, "The current password is wrong.")
        try:
            password_hash = await credentials.run_on_hash_thread(lambda: passwords.hash_password(change.new))
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        await tasks.run_in_thread(users.set_password, state, who, password_hash)
        await actions.record("user", f"{who} changed their own password.", who)

    return routes
