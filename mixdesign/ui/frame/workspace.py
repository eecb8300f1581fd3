"""The study that a browser tab has open: what pages read from it, how they change it, and its URL."""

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
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.jobs.queue import Job
from mixdesign.studies.jobs.tasks import is_long
from mixdesign.studies.notebook.fresh_start import EMPTY
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.project import verbs
from mixdesign.studies.project.job_requests import request_for
from mixdesign.studies.project.project import Project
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
    return {BLANK: lambda: EMPTY.changed(rows=(IngredientRow(),) * 3), **drafts}


def _default_example() -> str:
    return next(iter(examples()))


@dataclass
class Workspace:
    session: StudySession
    start: str | None = None  # which of `starts` the study began as
    epoch: int = 0  # part of every `key`, so raising it resets Streamlit's own widgets
    link_trouble: str = ""  # why the study in the URL could not be opened
    page: str = ""  # the title of the page that is shown
    has_just_arrived: bool = True  # whether the run before this one drew another page
    unasked_job: Job | None = None  # a job that a page began by itself. It is stopped when the user asks for one
    _browser_tab_id: str = field(default_factory=new_id)
    # The snapshot that the page is drawn from. The browser's edits change the session's notebook meanwhile.
    notebook: Notebook = field(init=False)

    def __post_init__(self) -> None:
        self.notebook = self.session.notebook

    @classmethod
    def of(cls, person: Person, example: str | None) -> "Workspace":
        start = example if example in starts() else _default_example()
        return cls(StudySession.new(services().store, person, starts()[start]()), start)

    def session_of(self, study_id: str, start: str | None) -> StudySession | None:
        """A session for a stored study, or else for one that has only just begun as `start`."""
        store, person = self.session.store, self.session.person
        first_draft = starts().get(start or "")
        try:
            if session := StudySession.open(store, person, study_id):
                return session
        except StoreError:
            if first_draft is None:
                raise
        if first_draft is None:
            return None
        return StudySession.new(store, person, first_draft(), study_id)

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
            return self.session.store.solved_for(self.study_id) if self.has_results else None
        except StoreError:  # the page says why
            return None

    def note_best_blend(self) -> None:
        """Record that a best blend was found for the facts from which this page is drawn."""
        digest = facts_digest(self.draft)
        if digest != self._solved_for():
            with contextlib.suppress(StoreError):  # nothing of the user's is lost
                self.session.store.note_best_blend(self.study_id, digest)

    @property
    def study_id(self) -> str:
        return self.session.study.id

    @property
    def author(self) -> str:
        return self.session.person.author

    def key(self, name: str) -> str:
        """A key for one of Streamlit's own widgets. It changes with the study, and when a form is used up."""
        return f"{name}-{self.study_id}-{self.epoch}"

    @property
    def form_id(self) -> str:
        """An id for what a form submits. It stays until a form is used up, and no other browser tab has it."""
        return self.key(self._browser_tab_id)

    def carry_out(self, verb: Callable[[Project], verbs.DraftChange]) -> None:
        try:
            self.session.do(verb)
        finally:
            self.notebook = self.session.notebook

    def do(self, verb: Callable[..., verbs.DraftChange], *arguments: Any, **options: Any) -> None:
        """Apply one of the study's verbs and rerun the page, or show why the verb refuses."""
        with widgets.reporting():
            self.carry_out(lambda project: verb(project, *arguments, **options))
            st.rerun()

    def use_up_form(self, verb: Callable[..., verbs.DraftChange], *arguments: Any, **options: Any) -> None:
        """Like `do`, and also resets Streamlit's own widgets."""
        with widgets.reporting():
            self.carry_out(lambda project: verb(project, *arguments, **options))
            self.epoch += 1
            st.rerun()

    @contextlib.contextmanager
    def changing_the_shelf(self, *, uses_up_forms: bool = True) -> Iterator[Shelf]:
        """A write transaction on the shelf. The page is rerun afterwards, unless the block raises."""
        with self.session.store.deciding, self.session.store.shelf(write=True) as shelf:
            yield shelf
        if uses_up_forms:
            self.epoch += 1
        st.rerun()

    def edit(self, label: str, **changes: Any) -> None:
        """Change fields of the draft as one step in the history, and rerun the page."""
        self.write(label, self.draft.changed(**changes))
        st.rerun()

    def write(self, label: str, draft: Draft) -> None:
        """Write only the cells in which `draft` differs from the page's, so that what was typed since stays."""
        self.session.step(label, lambda version: self.notebook.edits_for(draft, version))
        self.notebook = self.session.notebook

    def change(self, label: str, draft: Draft) -> None:
        """Like `edit`, for a whole draft. It also resets Streamlit's own widgets, such as an upload or a form."""
        self.epoch += 1
        self.edit(label, **dict(draft))

    def offer(self, *messages: object, key: str = "") -> None:
        """A button for each change that these notes and errors propose."""
        remedies = {remedy.label: remedy for message in messages for remedy in remedies_of(message)}
        if not remedies:
            return
        with st.container(horizontal=True, width="content"):
            for label, remedy in remedies.items():
                if st.button(widgets.plain(label), f"remedy-{key}-{label}", icon=":material/build:"):
                    self.use_up_form(verbs.remedy, remedy)

    def refuse(self, error: object, key: str = "") -> None:
        """Show an error, with buttons for its remedies."""
        widgets.error(error)
        self.offer(error, key=key)

    def warn(self, cautions: Iterable[Caution | None], key: str = "") -> None:
        widgets.warn(cautions, lambda caution: self.offer(caution, key=f"{key}-{caution}"))

    def begin(self, draft: Draft) -> None:
        """Leave this study for a new one."""
        session = StudySession.new(self.session.store, self.session.person, draft)
        session.save()
        self._switch_to(session)

    def begin_as(self, start: str = "") -> None:
        """Leave this study for an example, which is not saved until it is changed or searched."""
        start = start or _default_example()
        self._switch_to(StudySession.new(self.session.store, self.session.person, starts()[start]()), start)

    def open(self, study_id: str) -> None:
        session = StudySession.open(self.session.store, self.session.person, study_id)
        if session is None:
            raise ProblemError("There is no study at this link. It may have been deleted.")
        if session.study.deleted:
            raise ProblemError("The study at this link has been deleted. You can restore it on the Studies page.")
        self._switch_to(session)

    def _switch_to(self, session: StudySession, start: str | None = None) -> None:
        self.session = session
        self.start = start
        self.epoch += 1
        self.notebook = session.notebook
        self.show_in_url()

    @property
    def is_stored(self) -> bool:
        return bool(self.session.study.revision)

    @property
    def link(self) -> dict[str, str]:
        """The query parameters that lead back to this study, even after a restart of the server."""
        if self.is_stored:
            return {"study": self.study_id}
        if self.start and self.start != _default_example():
            return {"example": self.start}
        return {}

    def show_in_url(self) -> None:
        for name in ("study", "example"):
            if name not in self.link:
                st.query_params.pop(name, None)
            elif st.query_params.get(name) != self.link[name]:
                st.query_params[name] = self.link[name]

    def follow_url(self, instead: str = "") -> None:
        """Open the study that the URL names, or the one with the id `instead`."""
        self.link_trouble = ""
        wanted = instead or st.query_params.get("study", self.study_id)
        if self.session.is_lost:
            self.begin_as()
        try:
            if wanted != self.study_id:
                self.open(wanted)
        except ProblemError as error:
            self.link_trouble = str(error)
        except StoreError as error:
            self.link_trouble = f"The study at this link cannot be opened. {error}"
        self.notebook = self.session.notebook
        self.show_in_url()

    def sound_problem(self, which: Callable[[Project], Problem]) -> Problem | None:
        """The problem that `which` picks, if it can be read and has a region. Otherwise shows why, and gives None."""
        try:
            problem = which(self.project)
            space_of(simplest(problem), keep=range(len(problem.names)))
            return problem
        except ProblemError as error:
            self.refuse(error, "set-up")
            st.page_link(widgets.SETUP, label="Correct the set-up", icon=":material/edit:", query_params=self.link)
            return None

    def submit(self, kind: str, /, **asked: Any) -> bool:
        """Save the study and queue a job for it. If the job is refused, shows why and returns False."""
        if self.unasked_job and self.unasked_job in services().queue.active(self.study_id):
            services().queue.stop(self.unasked_job)
        self.session.save()
        self.notebook = self.session.notebook
        self.show_in_url()
        try:
            request = request_for(self.project, kind, **asked)
            services().queue.submit(self.study_id, kind, request, self.author, long=is_long(kind, request))
        except ProblemError as error:
            widgets.error(error)
            return False
        return True
