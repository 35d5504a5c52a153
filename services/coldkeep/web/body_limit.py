"""No route is handed a body larger than it can need."""

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from coldkeep.files import text

_USUAL_KB = 64
_KB_BY_PATH = {"/sign-in": 4, "/api/v1/stock-list": text.MAX_FILE_MB * 1024}


class BodyLimitMiddleware:
    """It reads the body ahead of the route, so that nothing is changed by a request that is then refused."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        limit_kb = _KB_BY_PATH.get(scope["path"], _USUAL_KB)
        try:
            body = await _read(Request(scope, receive), 1024 * limit_kb)
        except ClientDisconnect:
            return
        if body is None:
            limit = f"{limit_kb} kB" if limit_kb < 1024 else f"{limit_kb // 1024} MB"
            refusal = JSONResponse({"detail": f"The body is larger than the limit of {limit}."}, 413)
            await refusal(scope, receive, send)
            return
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, receive_again, send)


async def _read(request: Request, limit: int) -> bytes | None:
    if int(request.headers.get("Content-Length", 0)) > limit:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            return None
    return bytes(body)
