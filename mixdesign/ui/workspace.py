"""One browser tab's hold on one study."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from mixdesign.examples import examples
from mixdesign.model.space import space_of
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.jobs.tasks import is_long
from mixdesign.studies.services import services
from mixdesign.studies.storage.errors import ConflictError, StoreError
from mixdesign.studies.storage.store import Study, new_id
from mixdesign.ui import widgets


def first_example() -> Draft:
    return Draft.of(next(iter(examples().values())))


@dataclass
class Workspace:
    """The draft here is the truth for this tab. Every edit is saved, unless someone else saved first."""

    author: str = ""
    draft: Draft = field(default_factory=first_example)
    study_id: str = field(default_factory=new_id)
    revision: int = 0  # 0 until the study is first saved
    unsaved: bool = False
    conflict: bool = False
    save_error: str = ""
    epoch: str = field(default_factory=new_id)  # random, so that no other session's widgets fit its keys
    page: str = ""
    status_slot: Any = None
    notice_slot: Any = None
    # Streamlit starts a rerun before the last run has left, and this tab must not conflict with itself.
    _saving: threading.Lock = field(default_factory=threading.Lock)
    at_finish: list[Callable[[], None]] = field(default_factory=list)

    @classmethod
    def at_link(cls, author: str, page: str) -> "Workspace":
        """A new tab's. If the link leads nowhere, `catch_up` says so."""
        with contextlib.suppress(StoreError):
            if "study" in st.query_params and (study := services().store.load(st.query_params["study"])):
                return cls(author, study.draft, study.id, study.revision, page=page)
        return cls(author, page=page)

    def key(self, name: str) -> str:
        """Widgets start afresh from the draft whenever something other than typing replaces it."""
        return f"{name}-{self.epoch}"

    def edit(self, **changes: Any) -> None:
        if (draft := self.draft.changed(**changes)) != self.draft:
            self.draft, self.unsaved = draft, True
            self.save()

    def replace(self, draft: Draft) -> None:
        self._reset_widgets()
        self.edit(**dict(draft))

    def begin(self, draft: Draft) -> None:
        """Leave this study for a new one, which is not saved until it is changed or searched."""
        self.open(Study(new_id(), 0, draft, "", 0, "", 0))

    def open(self, study: Study) -> None:
        self.study_id, self.revision, self.draft = study.id, study.revision, study.draft
        self.unsaved, self.conflict, self.save_error = False, False, ""
        self._reset_widgets()
        self.show_in_url()

    def _reset_widgets(self) -> None:
        self.epoch = new_id()
        widgets.table_bases().clear()

    def save(self) -> None:
        with self._saving:
            if self.conflict or (self.revision and not self.unsaved):
                return
            draft = self.draft
            try:
                self.revision = services().store.save(self.study_id, self.revision, draft, self.author)
                self.unsaved, self.save_error = self.draft is not draft, ""
            except ConflictError:
                self.conflict = True
            except StoreError as error:
                self.unsaved, self.save_error = True, str(error)
        self.show_in_url()

    @property
    def link(self) -> dict[str, str]:
        return {"study": self.study_id} if self.revision else {}

    def show_in_url(self) -> None:
        if st.query_params.to_dict() != self.link:
            st.query_params.from_dict(self.link)

    def catch_up(self, page: str) -> None:
        """Follow the URL, and take in a colleague's changes where that loses nothing typed here."""
        arriving, self.page = page != self.page, page
        self.at_finish = []
        wanted = st.query_params.get("study", self.study_id)
        try:
            with self._saving:
                self._follow(wanted, arriving)
        except StoreError as error:  # for the open study, it is reported when something is saved
            if wanted != self.study_id:
                widgets.error(f"The study at this link cannot be opened. {error}")
        if self.unsaved:
            self.save()
        self.show_in_url()

    def _follow(self, wanted: str, arriving: bool) -> None:
        store, leaving = services().store, wanted != self.study_id
        stored = store.load(wanted) if self.revision or leaving else None
        # After a restore from a backup, the same revision can stand for another draft.
        same = stored and stored.revision == self.revision and (self.unsaved or stored.draft == self.draft)
        if leaving and stored is None:
            restorable = any(each.study.id == wanted for each in store.deleted())
            widgets.warn(
                [
                    "The study at this link has been deleted. You can restore it on the Studies page."
                    if restorable
                    else "There is no study at this link. It may have been deleted."
                ]
            )
        elif stored and (leaving or (not same and arriving and not self.unsaved)):
            self.open(stored)
        elif self.revision:
            self.conflict = not same

    def sound_problem(self, **changes: Any) -> Problem | None:
        """The draft as a problem with a region, or else None and a message."""
        try:
            problem = self.draft.changed(**changes).to_problem()
            space_of(problem, keep=range(len(problem.names)))
            return problem
        except ProblemError as error:
            widgets.error(error)
            st.page_link(widgets.SETUP, label="Correct the set-up", icon=":material/edit:", query_params=self.link)
            return None

    def submit(self, kind: str, problem: Problem, **options: Any) -> bool:
        return self.resubmit(kind, {"problem": problem.to_dict(), "options": options})

    def resubmit(self, kind: str, request: dict[str, Any]) -> bool:
        self.save()
        try:
            if self.conflict:
                raise ProblemError("First choose whose version of this study to keep, at the top of the page.")
            services().queue.submit(self.study_id, kind, request, self.author, long=is_long(kind, request))
        except ProblemError as error:
            widgets.error(error)
            return False
        return True

    def finish_page(self) -> None:
        """Draw what depends on the whole draft, such as the state of saving, now that the page has made its edits."""
        if self.conflict:
            self._agree_if_equal()
        for draw in self.at_finish:
            draw()
        state = (
            "Not saved" if self.unsaved or self.conflict else "Saved" if self.revision else "Saved once you change it"
        )
        self.status_slot.caption(widgets.plain(f"{self.draft.name or 'Untitled':.40} · {state}"))
        with self.notice_slot:
            if self.conflict:
                self._settle_conflict()
            elif self.save_error:
                widgets.error(
                    f"Your changes are not saved. {self.save_error} They stay in this tab, and searching still works."
                )

    def _agree_if_equal(self) -> None:
        """The other version may be this tab's own: an edit that was saved just as the connection broke."""
        with self._saving, contextlib.suppress(StoreError):
            if (stored := services().store.load(self.study_id)) and stored.draft == self.draft:
                self.revision, self.conflict, self.unsaved = stored.revision, False, False

    def _settle_conflict(self) -> None:
        store = services().store
        try:
            theirs = store.load(self.study_id)
            change = (
                f"changed by {theirs.editor or 'someone else'} on {widgets.when(theirs.updated)}"
                if theirs
                else "deleted"
            )
            widgets.warn([f"This study was {change} while you had it open. Your version is not being saved."])
            with st.container(horizontal=True):
                if st.button("Keep mine as a copy", type="primary"):
                    draft = self.draft.changed(name=f"{self.draft.name} (copy)".strip())
                    copy = store.duplicate(self.study_id, draft, self.author)
                    self.open(Study(copy, 1, draft, "", 0, "", 0))
                    st.rerun()
                if st.button("Load their version" if theirs else "Let it go"):
                    self.open(theirs) if theirs else self.begin(first_example())
                    st.rerun()
        except StoreError as error:
            widgets.error(error)
