"""The study that a browser tab has open, and its address."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from mixdesign.examples import examples
from mixdesign.model.space import simplest, space_of
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, remedies_of
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import Row
from mixdesign.studies.jobs.queue import Job
from mixdesign.studies.jobs.tasks import is_long
from mixdesign.studies.notebook.fresh_start import EMPTY
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.project import verbs
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.questions import request_for
from mixdesign.studies.project.stage import Stage, facts_digest, stage_of
from mixdesign.studies.services import services
from mixdesign.studies.session import Person, StudySession
from mixdesign.studies.shelf.shelf import Shelf
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import new_id
from mixdesign.ui.shared import widgets

BLANK = "An empty study"


def starts() -> dict[str, Callable[[], Draft]]:
    """What a new study can begin as."""
    drafts = {name: lambda problem=problem: Draft.new(problem) for name, problem in examples().items()}
    return {BLANK: lambda: EMPTY.changed(rows=(Row(),) * 3), **drafts}


@dataclass
class Workspace:
    tab: StudySession
    start: str | None = None  # which of `starts` it began as
    epoch: int = 0
    link_trouble: str = ""
    page: str = ""  # its title
    has_just_arrived: bool = True  # at that page
    unasked_job: Job | None = None  # that a page began by itself. It gives way to whatever the user asks
    _session: str = field(default_factory=new_id)
    notebook: Notebook = field(init=False)  # as the page is drawn from it, while the browser's edits change the tab's

    def __post_init__(self) -> None:
        self.notebook = self.tab.notebook

    @classmethod
    def of(cls, person: Person, example: str | None) -> "Workspace":
        start = example if example in starts() else next(iter(examples()))
        return cls(StudySession.new(services().store, person, starts()[start]()), start)

    def tab_of(self, study_id: str, start: str | None) -> StudySession | None:
        """Of a stored study, or else of one that has only just begun as `start`."""
        store, person, begin = self.tab.store, self.tab.person, starts().get(start or "")
        try:
            if tab := StudySession.open(store, person, study_id):
                return tab
        except StoreError:
            if not begin:
                raise
        return begin and StudySession.new(store, person, begin(), study_id)

    @property
    def draft(self) -> Draft:
        return self.notebook.draft

    @property
    def project(self) -> Project:
        return self.notebook.project

    @property
    def has_results(self) -> bool:
        return any(run.values for run in self.draft.runs)

    @property
    def stage(self) -> Stage:
        return stage_of(self.project, self._solved_for())

    def _solved_for(self) -> str | None:
        try:
            return self.tab.store.solved_for(self.study_id) if self.has_results else None
        except StoreError:  # the page says why
            return None

    def note_best_blend(self) -> None:
        """That one was found for the facts from which this page is drawn."""
        digest = facts_digest(self.draft)
        if digest != self._solved_for():
            with contextlib.suppress(StoreError):  # nothing of the user's is lost
                self.tab.store.note_best_blend(self.study_id, digest)

    @property
    def study_id(self) -> str:
        return self.tab.study.id

    @property
    def author(self) -> str:
        return self.tab.person.author

    def key(self, name: str) -> str:
        """For Streamlit's own widgets, which start afresh with another study, and after `change`."""
        return f"{name}-{self.study_id}-{self.epoch}"

    @property
    def form_id(self) -> str:
        """The same until a form is used up, and no other tab's."""
        return self.key(self._session)

    def carry_out(self, verb: Callable[[Project], verbs.Step]) -> None:
        try:
            self.tab.do(verb)
        finally:
            self.notebook = self.tab.notebook

    def do(self, verb: Callable[..., verbs.Step], *arguments: Any, **options: Any) -> None:
        """One of the study's verbs. The page is then drawn anew, unless the verb refuses."""
        with widgets.reporting():
            self.carry_out(lambda project: verb(project, *arguments, **options))
            st.rerun()

    def use_up_form(self, verb: Callable[..., verbs.Step], *arguments: Any, **options: Any) -> None:
        """The same, and Streamlit's own widgets start afresh."""
        with widgets.reporting():
            self.carry_out(lambda project: verb(project, *arguments, **options))
            self.epoch += 1
            st.rerun()

    @contextlib.contextmanager
    def changing_the_shelf(self, *, uses_up_forms: bool = True) -> Iterator[Shelf]:
        """One transaction. Unless that is refused, the page is then drawn anew."""
        with self.tab.store.deciding, self.tab.store.shelf(write=True) as shelf:
            yield shelf
        if uses_up_forms:
            self.epoch += 1
        st.rerun()

    def edit(self, label: str, **changes: Any) -> None:
        """One step in the history. The page is then drawn anew."""
        self.write(label, self.draft.changed(**changes))
        st.rerun()

    def write(self, label: str, draft: Draft) -> None:
        """Only where it differs from the page's, so that what was typed since stays."""
        self.tab.step(label, lambda version: self.notebook.edits_for(draft, version))
        self.notebook = self.tab.notebook

    def change(self, label: str, draft: Draft) -> None:
        """The same, for a step that uses up an upload or a form."""
        self.epoch += 1
        self.edit(label, **dict(draft))

    def offer(self, *messages: object, key: str = "") -> None:
        """A button for each change that these notes and errors propose."""
        remedies = {remedy.label: remedy for message in messages for remedy in remedies_of(message)}
        with st.container(horizontal=True, width="content") if remedies else contextlib.nullcontext():
            for label, remedy in remedies.items():
                if st.button(widgets.plain(label), f"remedy-{key}-{label}", icon=":material/build:"):
                    self.use_up_form(verbs.remedy, remedy)

    def refuse(self, error: object, key: str = "") -> None:
        widgets.error(error)
        self.offer(error, key=key)

    def warn(self, cautions: Iterable[Caution | None], key: str = "") -> None:
        widgets.warn(cautions, lambda caution: self.offer(caution, key=f"{key}-{caution}"))

    def begin(self, draft: Draft) -> None:
        """Leave this study for a new one."""
        tab = StudySession.new(self.tab.store, self.tab.person, draft)
        tab.save()
        self._hold(tab)

    def begin_as(self, start: str = "") -> None:
        """The same, from an example, which is not saved until it is changed or searched."""
        start = start or next(iter(examples()))
        self._hold(StudySession.new(self.tab.store, self.tab.person, starts()[start]()), start)

    def open(self, study_id: str) -> None:
        if (tab := StudySession.open(self.tab.store, self.tab.person, study_id)) is None:
            raise ProblemError("There is no study at this link. It may have been deleted.")
        if tab.study.deleted:
            raise ProblemError("The study at this link has been deleted. You can restore it on the Studies page.")
        self._hold(tab)

    def _hold(self, tab: StudySession, start: str | None = None) -> None:
        self.tab, self.start, self.epoch = tab, start, self.epoch + 1
        self.notebook = tab.notebook
        self.show_in_url()

    @property
    def is_stored(self) -> bool:
        return bool(self.tab.study.revision)

    @property
    def link(self) -> dict[str, str]:
        """With it a tab goes on where it was, after a restart too."""
        if self.is_stored:
            return {"study": self.study_id}
        return {"example": self.start} if self.start and self.start != next(iter(examples())) else {}

    def show_in_url(self) -> None:
        for name in ("study", "example"):
            if name not in self.link:
                st.query_params.pop(name, None)
            elif st.query_params.get(name) != self.link[name]:
                st.query_params[name] = self.link[name]

    def follow_url(self, instead: str = "") -> None:
        self.link_trouble, wanted = "", instead or st.query_params.get("study", self.study_id)
        if self.tab.is_lost:
            self.begin_as()
        try:
            if wanted != self.study_id:
                self.open(wanted)
        except ProblemError as error:
            self.link_trouble = str(error)
        except StoreError as error:
            self.link_trouble = f"The study at this link cannot be opened. {error}"
        self.notebook = self.tab.notebook
        self.show_in_url()

    def sound_problem(self, which: Callable[[Project], Problem]) -> Problem | None:
        """That problem of the study, if it can be read and has a region. Or else None, and a message."""
        try:
            problem = which(self.project)
            space_of(simplest(problem), keep=range(len(problem.names)))
            return problem
        except ProblemError as error:
            self.refuse(error, "set-up")
            st.page_link(widgets.SETUP, label="Correct the set-up", icon=":material/edit:", query_params=self.link)
            return None

    def submit(self, kind: str, /, **asked: Any) -> bool:
        if self.unasked_job and self.unasked_job in services().queue.active(self.study_id):
            services().queue.stop(self.unasked_job)
        self.tab.save()
        self.notebook = self.tab.notebook
        self.show_in_url()
        try:
            request = request_for(self.project, kind, **asked)
            services().queue.submit(self.study_id, kind, request, self.author, long=is_long(kind, request))
        except ProblemError as error:
            widgets.error(error)
            return False
        return True
