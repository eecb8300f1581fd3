"""Stores typed values at once, and says whether colleagues have changed the study, over a route of its own.

A message through Streamlit waits for any page that is being drawn, and has the browser go over the whole page again.
The same edits still follow that way, so nothing depends on this route, which `streamlit run` does not serve.
"""

import secrets
from collections.abc import Mapping
from typing import Any
from weakref import WeakValueDictionary

from pydantic import TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.tab import Tab
from mixdesign.ui.frame import admission
from mixdesign.ui.live.messages import Typing

_TYPED = TypeAdapter(list[Typing])
_tickets: "WeakValueDictionary[str, Ticket]" = WeakValueDictionary()


class Ticket:
    """Lets one browser tab write to one study, for as long as its session holds this and its user is let in."""

    def __init__(self, tab: Tab, claims: Mapping[str, Any]) -> None:
        # A tab of its own, since the page's notebook must not change while the page is drawn.
        self.tab, self._claims = Tab(tab.store, tab.person, tab.study), claims
        self.secret = secrets.token_urlsafe()
        _tickets[self.secret] = self

    def store(self, body: bytes) -> bool:
        try:
            admission.check(self._claims)
            requests = _TYPED.validate_json(body)
            if any(request.study != self.tab.study.id for request in requests):
                return False
            self.tab.write(*(request.change(self.tab.notebook) for request in requests))
        except (admission.RefusedError, ValidationError, ProblemError):
            return False  # the page will say why
        return not self.tab.unsaved

    def latest_mark(self) -> str:
        try:
            admission.check(self._claims)
        except admission.RefusedError:
            return ""
        self.tab.sync()
        return mark(self.tab)


def mark(tab: Tab) -> str:
    """It differs after any change to the stored study."""
    return f"{tab.study.revision} {tab.study.head} {tab.study.deleted}"


async def _receive(request: Request) -> Response:
    if (ticket := _tickets.get(request.headers.get("Mixdesign-Ticket", ""))) is None:
        return Response(status_code=403)
    if request.method != "POST":
        return Response(await run_in_threadpool(ticket.latest_mark), headers={"Cache-Control": "no-store"})
    try:
        is_stored = await run_in_threadpool(ticket.store, await request.body())
    except ClientDisconnect:
        is_stored = False
    return Response(status_code=204 if is_stored else 409)


ROUTE = Route("/edits", _receive, methods=["GET", "POST"])
