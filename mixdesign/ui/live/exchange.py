"""Takes in a browser's edits and sends back the study's changes. The page is drawn apart from that.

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
from mixdesign.ui.live.messages import AnyRequest, Message, Pasting, Seen, Typing, Undoing, Version, differences
from mixdesign.ui.live.routes import Ticket


class Exchange:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.questions: dict[str, Pasting | Version] = {}  # requests that wait for the user's word, by id
        self.said: list[str] = []  # for the next page to show
        self.refused: list[str] = []
        self.reopen = ""  # a study that the next page should be of
        self._taken: set[str] = set()
        self._sent: dict[str, Notebook] = {}  # by stamp: what the browser has, and what is on its way
        self._drawn: tuple[Any, ...] = ()
        self._lock = threading.RLock()

    def receive(self, body: bytes) -> dict[str, Any]:
        message = Message.model_validate_json(body)
        with self._lock:
            tab = self.workspace.tab
            tab.sync()
            with contextlib.suppress(StoreError):  # the requests come again
                if self._is_lost(message.seen):
                    return {"restored": True}
                new = [x for x in message.requests if x.id not in self._taken and x.id not in self.questions]
                for _, requests in itertools.groupby(new, lambda request: request.study):
                    self._take(list(requests))
            return self._news(message, tab)

    def _is_lost(self, seen: Seen | None) -> bool:
        """Whether the database lacks what the browser saw in it. Of one that cannot be read, that is not known."""
        with contextlib.suppress(StoreError):
            if seen and seen.revision:
                with self.workspace.tab.store.journal(seen.study) as journal:
                    return not journal.has(seen.revision, seen.head)
        return False

    def _take(self, requests: Sequence[AnyRequest]) -> None:
        """Of one study. It need not be the open one, since a browser also sends what a closed tab left."""
        self.questions |= {request.id: request for request in requests if isinstance(request, Version)}
        if not (others := [request for request in requests if not isinstance(request, Version)]):
            return
        first, own = others[0], self.workspace.tab
        tab = own if first.study == own.study.id else self.workspace.tab_of(first.study, first.start)
        if self._is_lost(first.seen):  # the backup stands
            tab = StudySession.open(own.store, own.person, tab.copy()) if tab and tab.study.revision else None
        if tab is None:
            values = phrases.listing([text for request in others for text in request.texts] or ["none"])
            self.refused.append(f"This browser held values for a study that is no longer in the database: {values}.")
            self._taken.update(request.id for request in others)
            return
        self._apply(tab, others)
        if tab is not own:
            tab.save()
            self.said.append(f"What waited in this browser has gone to '{tab.notebook.draft.name or 'Untitled'}'.")
            self.reopen = "" if own.study.revision else tab.study.id

    def _apply(self, tab: StudySession, requests: Sequence[Typing | Pasting | Undoing]) -> None:
        typed: list[Typing] = []
        for request in requests:
            if any(isinstance(asked, Pasting) and asked.study == tab.study.id for asked in self.questions.values()):
                break  # nothing overtakes a paste
            if isinstance(request, Typing):
                typed.append(request)
                continue
            self._write(tab, typed)
            typed = []
            try:
                if isinstance(request, Undoing):
                    self.said.append(tab.undo(request.id))
                elif not tab.has(request.id):
                    self._paste(tab, request)
            except ProblemError as error:
                self.refused.append(str(error))
            if request.id not in self.questions:
                self._taken.add(request.id)
        self._write(tab, typed)

    def _write(self, tab: StudySession, requests: Sequence[Typing]) -> None:
        """In one transaction. Only the open study's tab lives on, to try again what the database refuses."""
        changes = []
        for request in requests:
            try:
                changes.append(request.change(tab.notebook))
            except ProblemError as error:
                self.refused.append(str(error))
        tab.write(*changes)
        if tab is self.workspace.tab or not tab.unsaved:
            self._taken.update(request.id for request in requests)

    def _paste(self, tab: StudySession, request: Pasting) -> None:
        pasted = request.pasted(tab, "replace")
        if pasted.clashes or pasted.doubts:
            self.questions[request.id] = request.model_copy(update={"study": tab.study.id})
        else:
            self.write_paste(tab, request, pasted)

    def write_paste(self, tab: StudySession, request: Pasting, pasted: Pasted) -> None:
        rows = f", with {phrases.count(pasted.new_rows, 'new row')}" if pasted.new_rows else ""
        label = f"Pasted {phrases.count(pasted.values, 'value')}{rows}"
        self.said.append(label if pasted.edits else "The paste changed nothing.")
        if pasted.edits:
            tab.write(Change(request.id, pasted.edits, label))

    def settle(self, request: Pasting | Version) -> None:
        """The user has had their say."""
        with self._lock:
            self._taken.add(request.id)
            self.questions.pop(request.id, None)

    def _state(self, notebook: Notebook) -> tuple[Any, ...]:
        """What a page is drawn from."""
        tab = self.workspace.tab
        return notebook, tab.save_error, tab.study.deleted, tab.is_lost, list(self.questions)

    def page_begins(self) -> None:
        self.workspace.tab.sync()
        self.workspace.follow_url(self.reopen)
        self.reopen, self._drawn = "", self._state(self.workspace.notebook)

    def _news(self, message: Message, tab: StudySession) -> dict[str, Any]:
        study, notebook, unsaved = tab.snapshot()
        known = self._sent.get(message.stamp)
        stamp = message.stamp if known is notebook else new_id()
        self._sent = {stamp: notebook} | ({message.stamp: known} if known else {})
        return {
            "seen": {"study": study.id, "revision": study.revision, "head": study.head},
            "start": self.workspace.start,
            "stamp": stamp,
            "is_whole": known is None,
            "tables": differences(known, notebook),
            "done": [request.id for request in message.requests if request.id in self._taken - unsaved],
            "asking": list(self.questions),
            "deleted": bool(study.deleted),
            "failing": bool(unsaved or tab.save_error),
            "stale": self._state(notebook) != self._drawn or bool(self.said or self.refused),
        }


def connect(author: str) -> Exchange:
    """Draw the state of saving, and bring the tab's workspace up to date for the page that follows."""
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
