"""Applies a browser's edits and sends back the study's changes, independently of the drawing of the page.

The browser keeps each request until it is told that it is done. So a request outlives a broken connection, a restart
of the server and a reload, and one that arrives twice counts once.
"""

import contextlib
import itertools
import threading
from collections.abc import Sequence
from typing import Any

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.notebook.cells import Change
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.notebook.pasting import Pasted
from mixdesign.studies.session import StudySession
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import new_id
from mixdesign.ui.frame import visitor
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import parts
from mixdesign.ui.live.messages import AnyRequest, LostVersion, Message, Pasting, Seen, Typing, Undoing, differences
from mixdesign.ui.live.routes import Ticket


class Exchange:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.awaiting_user: dict[str, Pasting | LostVersion] = {}  # requests that the user must decide on, by id
        self.reports: list[str] = []  # these and the refusals are shown as toasts on the next page
        self.refusals: list[str] = []
        self.reopen = ""  # the id of a study that the next page should open
        self._handled: set[str] = set()  # ids of requests
        self._sent: dict[str, Notebook] = {}  # by stamp: what the browser has, and what is on its way
        self._drawn: tuple[Any, ...] = ()  # the `_state` of the last page
        self._lock = threading.RLock()

    def receive(self, body: bytes) -> dict[str, Any]:
        message = Message.model_validate_json(body)
        with self._lock:
            session = self.workspace.session
            session.sync()
            with contextlib.suppress(StoreError):  # the requests come again
                if self._is_lost(message.seen):
                    return {"restored": True}
                new = [
                    request
                    for request in message.requests
                    if request.id not in self._handled and request.id not in self.awaiting_user
                ]
                for _, requests in itertools.groupby(new, lambda request: request.study):
                    self._take(list(requests))
            return self._news(message, session)

    def _is_lost(self, seen: Seen | None) -> bool:
        """Whether the database lacks what the browser saw in it. False if the database cannot be read."""
        with contextlib.suppress(StoreError):
            if seen and seen.revision:
                with self.workspace.session.store.journal(seen.study) as journal:
                    return not journal.has(seen.revision, seen.head)
        return False

    def _take(self, requests: Sequence[AnyRequest]) -> None:
        """Handle requests for one study. It need not be the open one: a browser also sends what a closed tab left."""
        self.awaiting_user |= {request.id: request for request in requests if isinstance(request, LostVersion)}
        changes = [request for request in requests if not isinstance(request, LostVersion)]
        if not changes:
            return
        open_session = self.workspace.session
        session = self._session_for(changes[0], open_session)
        if session is None:
            values = phrases.listing([text for request in changes for text in request.texts] or ["none"])
            self.refusals.append(f"This browser held values for a study that is no longer in the database: {values}.")
            self._handled.update(request.id for request in changes)
            return
        self._apply(session, changes)
        if session is not open_session:
            session.save()
            name = session.notebook.draft.name or "Untitled"
            self.reports.append(f"What waited in this browser has gone to '{name}'.")
            self.reopen = "" if open_session.study.revision else session.study.id

    def _session_for(self, request: AnyRequest, open_session: StudySession) -> StudySession | None:
        """The session that the request is applied to, or None if its study is gone."""
        session: StudySession | None = open_session
        if request.study != open_session.study.id:
            session = self.workspace.session_of(request.study, request.start)
        if not self._is_lost(request.seen):
            return session
        # A backup has been restored since the request was made. That study stays as it is, and a copy is changed.
        if session and session.study.revision:
            return StudySession.open(open_session.store, open_session.person, session.copy())
        return None

    def _has_waiting_paste(self, study_id: str) -> bool:
        return any(
            isinstance(request, Pasting) and request.study == study_id for request in self.awaiting_user.values()
        )

    def _apply(self, session: StudySession, requests: Sequence[Typing | Pasting | Undoing]) -> None:
        typed: list[Typing] = []
        for request in requests:
            if self._has_waiting_paste(session.study.id):
                break  # nothing overtakes a paste
            if isinstance(request, Typing):
                typed.append(request)
                continue
            self._write(session, typed)
            typed = []
            try:
                if isinstance(request, Undoing):
                    self.reports.append(session.undo(request.id))
                elif not session.has(request.id):
                    self._paste(session, request)
            except ProblemError as error:
                self.refusals.append(str(error))
            if request.id not in self.awaiting_user:
                self._handled.add(request.id)
        self._write(session, typed)

    def _write(self, session: StudySession, requests: Sequence[Typing]) -> None:
        """Write typed edits in one transaction. If the database refuses, only the open session lives to try again."""
        changes = []
        for request in requests:
            try:
                changes.append(request.change(session.notebook))
            except ProblemError as error:
                self.refusals.append(str(error))
        session.write(*changes)
        if session is self.workspace.session or not session.unsaved:
            self._handled.update(request.id for request in requests)

    def _paste(self, session: StudySession, request: Pasting) -> None:
        pasted = request.pasted(session, "replace")
        if pasted.clashes or pasted.doubts:
            self.awaiting_user[request.id] = request.model_copy(update={"study": session.study.id})
        else:
            self.write_paste(session, request, pasted)

    def write_paste(self, session: StudySession, request: Pasting, pasted: Pasted) -> None:
        rows = f", with {phrases.count(pasted.new_rows, 'new row')}" if pasted.new_rows else ""
        label = f"Pasted {phrases.count(pasted.values, 'value')}{rows}"
        self.reports.append(label if pasted.edits else "The paste changed nothing.")
        if pasted.edits:
            session.write(Change(request.id, pasted.edits, label))

    def settle(self, request: Pasting | LostVersion) -> None:
        """Mark a request as done once the user has decided on it."""
        with self._lock:
            self._handled.add(request.id)
            self.awaiting_user.pop(request.id, None)

    def _state(self, notebook: Notebook) -> tuple[Any, ...]:
        """What a page is drawn from."""
        session = self.workspace.session
        return notebook, session.save_error, session.study.deleted, session.is_lost, list(self.awaiting_user)

    def page_begins(self) -> None:
        self.workspace.session.sync()
        self.workspace.follow_url(self.reopen)
        self.reopen = ""
        self._drawn = self._state(self.workspace.notebook)

    def _news(self, message: Message, session: StudySession) -> dict[str, Any]:
        """The reply to a message: what the browser lacks of the study, and which of its requests are done."""
        study, notebook, unsaved = session.snapshot()
        known = self._sent.get(message.stamp)
        stamp = message.stamp if known is notebook else new_id()
        self._sent = {stamp: notebook}
        if known:
            self._sent[message.stamp] = known
        return {
            "seen": {"study": study.id, "revision": study.revision, "head": study.head},
            "start": self.workspace.start,
            "stamp": stamp,
            "is_whole": known is None,
            "tables": differences(known, notebook),
            "done": [request.id for request in message.requests if request.id in self._handled - unsaved],
            "asking": list(self.awaiting_user),
            "deleted": bool(study.deleted),
            "failing": bool(unsaved or session.save_error),
            "stale": self._state(notebook) != self._drawn or bool(self.reports or self.refusals),
        }


def connect(author: str) -> Exchange:
    """Draw the saving status, and bring this browser tab's workspace up to date for the page that follows."""
    parts.serve()
    if "exchange" not in st.session_state:
        st.session_state.exchange = Exchange(Workspace.of(visitor.person(author), st.query_params.get("example")))
        st.session_state.ticket = Ticket(st.user.to_dict())
        st.session_state.ticket.handlers["edits"] = st.session_state.exchange.receive
    exchange: Exchange = st.session_state.exchange
    exchange.page_begins()
    cookie = None if author else [visitor.COOKIE, visitor.browser_id()]
    parts.mount(
        "status", "tab", "content", ticket=st.session_state.ticket.secret, author=author, cookie=cookie, run=new_id()
    )
    return exchange
