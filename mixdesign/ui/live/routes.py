"""The HTTP routes to which a browser posts its edits and the profiler's requests."""

import secrets
from collections.abc import Awaitable, Callable, Mapping
from typing import Any
from weakref import WeakValueDictionary

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from mixdesign.problem import limits
from mixdesign.ui.frame import admission

_tickets: "WeakValueDictionary[str, Ticket]" = WeakValueDictionary()


class Ticket:
    """Lets one browser tab use the routes, for as long as its Streamlit session keeps this and its user is let in."""

    def __init__(self, claims: Mapping[str, Any]) -> None:
        self.secret = secrets.token_urlsafe()
        self._claims = claims
        self.handlers: dict[str, Callable[[bytes], Any]] = {}  # by route
        _tickets[self.secret] = self

    def respond(self, route: str, body: bytes) -> Response:
        try:
            admission.check(self._claims)
            if route not in self.handlers:
                return Response(status_code=403)
            return JSONResponse(self.handlers[route](body))
        except admission.RefusedError:
            return Response(status_code=403)
        except ValueError:
            return Response(status_code=400)


def _endpoint(route: str) -> Callable[[Request], Awaitable[Response]]:
    async def receive(request: Request) -> Response:
        ticket = _tickets.get(request.headers.get("Mixdesign-Ticket", ""))
        if ticket is None:
            return Response(status_code=403)
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.MAX_REQUEST_MEGABYTES * 10**6:
                    return Response(status_code=413)
        except ClientDisconnect:
            return Response(status_code=400)
        return await run_in_threadpool(ticket.respond, route, bytes(body))

    return receive


# Streamlit does not put its base path before them, and has not read that setting yet.
ROUTES = [
    Route(f"{base}/{route}", _endpoint(route), methods=["POST"])
    for route in ("edits", "answers")
    for base in ("", "/{base:path}")
]
