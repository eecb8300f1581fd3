"""Lets only the app's own pages send requests and open WebSockets."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose


def _own_origin_only(app: ASGIApp) -> ASGIApp:
    """Streamlit trusts every page on localhost, and for any other origin asks an outside host for its own address."""

    async def checked(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(raw=scope.get("headers", []))
        if "origin" not in headers or urlsplit(headers["origin"]).netloc == headers.get("host"):
            await app(scope, receive, send)
        else:
            refusal = WebSocketClose() if scope["type"] == "websocket" else Response(status_code=403)
            await refusal(scope, receive, send)

    return checked


MIDDLEWARE = [Middleware(_own_origin_only)]
