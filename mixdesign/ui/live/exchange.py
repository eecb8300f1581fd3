"""Takes in a browser's edits and sends back the study's changes, without running the page.

The browser keeps each edit until it is told that the database has it. So an edit outlives a broken connection, a
restart of the server and a reload, and one that arrives twice counts once.
"""

import contextlib
import itertools
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.notebook import words
from mixdesign.studies.notebook.cells import Change
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.notebook.pasting import How, Pasted, paste
from mixdesign.studies.notebook.sheets import sheet_of
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import new_id
from mixdesign.studies.tab import Tab
from mixdesign.ui.frame import guard, visitor
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import parts
from mixdesign.ui.live.express import Ticket, mark
from mixdesign.ui.live.messages import Message, Pasting, Request, Typing, Undoing, differences

# A browser reruns a page on reconnecting only if it has a timer. Being guarded, it also closes the page of someone
# who is no longer let in.
PULSE_SECONDS = 60
STAMPS_KEPT = 8


@dataclass
class Exchange:
    workspace: Workspace
    taken: set[str] = field(default_factory=set)
    question: Pasting | None = None  # a paste that waits for the user's word
    said: list[str] = field(default_factory=list)  # for the next page to show
    refused: list[str] = field(default_factory=list)
    _sent: dict[str, Notebook] = field(default_factory=dict)  # by stamp, the latest last
    _ticket: Ticket | None = None
    _redrawn: str = ""
    _drawn: tuple[Any, ...] = ()

    def take(self, message: Message) -> None:
        tab, self.question = self.workspace.tab, None
        tab.sync()
        waiting = [request for request in message.requests if request.id not in self.taken]
        for (study, kind), requests in itertools.groupby(waiting, lambda request: (request.study, request.kind)):
            with contextlib.suppress(StoreError):  # they come again
                if study == tab.study.id:
                    self._take(tab, list(requests))
                elif kind == "edit":
                    self._take_elsewhere([request for request in requests if isinstance(request, Typing)])

    def _take(self, tab: Tab, requests: list[Any]) -> None:
        changes = []
        for request in requests:
            try:
                if isinstance(request, Typing):
                    changes.append(request.change(tab.notebook))
                elif isinstance(request, Undoing):
                    self.said.append(tab.undo(request.id))
                elif not self._paste_unless_in_doubt(tab, request):
                    continue
            except ProblemError as error:
                self.refused.append(str(error))
            if not changes or changes[-1].id != request.id:
                self.taken.add(request.id)
        if changes:
            tab.write(*changes)
        if tab is self.workspace.tab or not tab.unsaved:
            self.taken.update(change.id for change in changes)

    def _take_elsewhere(self, requests: list[Typing]) -> None:
        """Edits that a browser still held from a study that it has left."""
        if tab := self.workspace.tab_of(requests[0].study, requests[0].start):
            self._take(tab, requests)
            return
        self.taken.update(request.id for request in requests)
        values = [
            words.quoted(edit.value) for request in requests for edit in request.edits if isinstance(edit.value, str)
        ]
        listed = phrases.listing(values or ["none"])
        self.refused.append(f"This browser held values for a study that is no longer in the database: {listed}.")

    def _paste_unless_in_doubt(self, tab: Tab, request: Pasting) -> bool:
        if tab.has(request.id):
            return True
        pasted = self.pasted(request, "replace")
        if pasted.clashes or pasted.doubts:
            self.question = self.question or request
            return False
        self.paste(request, pasted)
        return True

    def pasted(self, request: Pasting, how: How) -> Pasted:
        notebook = self.workspace.notebook
        sheet = sheet_of(notebook, request.table)._replace(only=request.only)
        return paste(notebook, sheet, request.text, request.row, request.keys, request.id, how)

    def paste(self, request: Request, pasted: Pasted | None) -> None:
        """Or with None, let it go."""
        if pasted and pasted.edits:
            rows = f", with {phrases.count(pasted.new_rows, 'new row')}" * bool(pasted.new_rows)
            self.said.append(label := f"Pasted {phrases.count(pasted.values, 'value')}{rows}")
            self.workspace.tab.write(Change(request.id, pasted.edits, label))
        elif pasted:
            self.said.append("The paste changed nothing.")
        self.taken.add(request.id)

    def _state(self) -> tuple[Any, ...]:
        """What a page is drawn from."""
        tab = self.workspace.tab
        return (
            self._stamp(),
            tab.save_error,
            tab.study.deleted,
            bool(tab.before_restore),
            self.question and self.question.id,
        )

    def _stamp(self) -> str:
        if not self._sent or self._sent[latest := next(reversed(self._sent))] is not self.workspace.notebook:
            self._sent = dict(list(self._sent.items())[-STAMPS_KEPT:]) | {(latest := new_id()): self.workspace.notebook}
        return latest

    def page_is_drawn(self, message: Message) -> None:
        self._redrawn, self._drawn = message.redraw, self._state()

    def is_redraw_asked(self, message: Message) -> bool:
        return message.redraw not in ("", self._redrawn)

    def _ticket_for(self, tab: Tab) -> str | None:
        if not tab.study.revision:
            return None
        if self._ticket is None or self._ticket.tab.study.id != tab.study.id:
            self._ticket = Ticket(tab, st.user.to_dict())
        return self._ticket.secret

    def news(self, message: Message, whole_page: bool) -> dict[str, Any]:
        workspace, stamp = self.workspace, self._stamp()
        tab, known = workspace.tab, self._sent.get(message.stamp)
        unsaved = {change.id for change in tab.unsaved}
        return {
            "answers": message.number,
            "hold": {"study": workspace.study_id, "start": workspace.start, "epoch": workspace.epoch},
            "author": tab.person.author,
            "cookie": None if tab.person.author else [visitor.COOKIE, visitor.browser_id()],
            "ticket": self._ticket_for(tab),
            "mark": mark(tab),
            "stamp": stamp,
            "base": message.stamp if known else None,
            "tables": differences(known, self._sent[stamp]),
            "done": [
                request.id for request in message.requests if request.id in self.taken and request.id not in unsaved
            ],
            "stored": bool(tab.study.revision),
            "changed": bool(tab.study.head),
            "failing": bool(unsaved or tab.save_error),
            "stale": self._state() != self._drawn or (not whole_page and bool(self.said or self.refused)),
        }


def connect(author: str) -> Exchange:
    """Draw the state of saving, and bring the tab's workspace up to date for the page that follows."""
    parts.serve()
    st.session_state["whole-page"] = True
    _exchange(author)
    exchange: Exchange = st.session_state.exchange
    return exchange


@guard.fragment(PULSE_SECONDS)
def _exchange(author: str) -> None:
    whole_page = st.session_state.pop("whole-page", False)
    with st.container(key="unseen-outbox"):
        message = Message.model_validate(parts.mount("outbox", "tab").get("message") or {})
    if "exchange" not in st.session_state:
        st.session_state.exchange = Exchange(Workspace.resumed(visitor.person(author), message.hold))
    exchange: Exchange = st.session_state.exchange
    exchange.take(message)
    if whole_page:
        exchange.workspace.follow_url()
        exchange.page_is_drawn(message)
    elif exchange.is_redraw_asked(message):
        st.rerun()
    exchange.workspace.show_in_url()
    parts.mount("status", "tab", "content", **exchange.news(message, whole_page))
