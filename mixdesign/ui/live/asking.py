"""Answers a part's questions over a route of its own, in time for the next frame of a drag.

Without the route, which `streamlit run` does not serve, the same questions come through Streamlit.
"""

import secrets
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakValueDictionary

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from mixdesign.problem.errors import ProblemError
from mixdesign.ui.frame import admission

_desks: "WeakValueDictionary[str, Desk]" = WeakValueDictionary()


class Desk:
    """Answers one browser tab, for as long as its session holds this and its user is let in."""

    def __init__(self, answer: Callable[[Any], dict[str, Any]], claims: Mapping[str, Any]) -> None:
        self._answer, self._claims, self.ticket = answer, claims, secrets.token_urlsafe()
        _desks[self.ticket] = self

    def answer(self, question: Any) -> dict[str, Any]:
        admission.check(self._claims)
        try:
            return self._answer(question)
        except ProblemError as error:
            return {"trouble": str(error)}


async def _receive(request: Request) -> Response:
    if (desk := _desks.get(request.headers.get("Mixdesign-Ticket", ""))) is None:
        return Response(status_code=403)
    try:
        return JSONResponse(await run_in_threadpool(desk.answer, await request.json()))
    except admission.RefusedError:
        return Response(status_code=403)
    except (ClientDisconnect, ValueError):
        return Response(status_code=400)


ROUTE = Route("/answers", _receive, methods=["POST"])
