"""The size limit for request bodies."""

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from coldkeep.files import text

_DEFAULT_LIMIT_KB = 64
_LIMIT_KB_BY_PATH = {"/sign-in": 4, "/api/v1/stock-list": text.MAX_FILE_MB * 1024}


class BodyLimitMiddleware:
    """ASGI middleware that answers 413 if a request body is too large.

    It reads the whole body before the route runs, so a refused request never changes anything.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        limit_kb = _LIMIT_KB_BY_PATH.get(scope["path"], _DEFAULT_LIMIT_KB)
        try:
            body = await _read_body(Request(scope, receive), 1024 * limit_kb)
        except ClientDisconnect:
            return
        if body is None:
            limit = f"{limit_kb} kB" if limit_kb < 1024 else f"{limit_kb // 1024} MB"
            refusal = JSONResponse({"detail": f"The body is larger than the limit of {limit}."}, 413)
            await refusal(scope, receive, send)
            return
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay_body() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replay_body, send)


async def _read_body(request: Request, limit_bytes: int) -> bytes | None:
    """Returns the body, or None if the body is larger than the limit."""
    if int(request.headers.get("Content-Length", 0)) > limit_bytes:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit_bytes:
            return None
    return bytes(body)
