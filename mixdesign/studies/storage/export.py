"""Exports a whole study as one JSON file, and reads such a file back."""

import json
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from mixdesign.design.result import restore
from mixdesign.planning.recommendation import Recommendation
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.runs import Ids
from mixdesign.studies.notebook import cells
from mixdesign.studies.notebook.cells import Address, Change, Edit
from mixdesign.studies.notebook.layout import check
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.storage.errors import StoreError
from mixdesign.studies.storage.store import Content, JobRecord, Status, Store, WholeJob
from mixdesign.studies.storage.upgrade.exports import upgraded_export
from mixdesign.studies.storage.upgrade.history import upgraded
from mixdesign.views.gain_words import gains_table
from mixdesign.views.planning_tables import (
    curve_table,
    grid_table,
    ranking_table,
    runs_table,
    shopping_table,
    sweep_table,
)

EXPORT_MARK = "mixdesign_study"
EXPORT_FORMAT = 2
NEWER = "This study was exported by a newer release. Upgrade mixdesign."
UNREADABLE = (ProblemError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)
Moment = Annotated[float, Field(ge=0, lt=1e11)]


class JobKind(NamedTuple):
    """A kind of job, and what the pages need in order to show one or run it again."""

    noun: str
    options: set[str]
    fields: set[str]  # of its output, beyond those that `read` takes
    read: Callable[[Content, Problem], object]  # raises for an output that cannot be shown


def _read_designs(output: Content, _: Problem) -> object:
    recommended = Recommendation.of_dict(output["recommended"]) if output.get("recommended") else None
    if not output["results"] and not recommended:
        raise LookupError("The search has no design")
    return [result["points"] for result in output["results"] or ()]


JOB_KINDS = {
    "design": JobKind("design search", {"criteria", "method"}, set(), _read_designs),
    "sweep": JobKind(
        "sweep", {"ingredient", "to"}, {"summary", "enough"}, lambda output, problem: sweep_table(output, problem.unit)
    ),
    "grid": JobKind(
        "sweep of two", set(), {"criterion", "stopped"}, lambda output, problem: grid_table(output, problem.unit)
    ),
    "ranking": JobKind(
        "ranking", set(), {"criterion", "stopped", "today"}, lambda output, problem: ranking_table(output, problem.unit)
    ),
    "advice": JobKind(
        "advice",
        {"criterion"},
        {"cost", "today"},
        lambda output, problem: shopping_table(output["buy"], problem, output["result"]["runs"]),
    ),
    "next": JobKind(
        "next runs", {"data", "runs"}, set(), lambda output, _: restore(Problem(**output["problem"]), output["result"])
    ),
    "next-advice": JobKind(
        "advice",
        {"data", "runs", "budget"},
        {"buy", "cost", "today"},
        lambda output, _: restore(Problem(**output["problem"]), output["result"]),
    ),
    "next-sweep": JobKind(
        "sweep",
        {"data", "runs", "ingredient", "to"},
        {"summary", "enough", "problem"},
        lambda output, problem: gains_table(output, problem.unit),
    ),
    "runs": JobKind(
        "number of runs",
        {"scatter", "difference"},
        {"summary", "stock_runs", "enough_runs"},
        lambda output, _: runs_table(output),
    ),
    "curve": JobKind("budget curve", set(), {"summary", "today"}, curve_table),
}


class _Job(BaseModel):
    kind: str
    status: Status
    author: str
    created: Moment
    error: str
    request: Content
    output: Content | None


class _Past(BaseModel):
    author: str
    created: Moment
    jobs: list[_Job]


class _Edit(BaseModel):
    table: str
    row: str
    column: str
    old: cells.Versions
    new: cells.Versions


class _Change(BaseModel):
    id: str
    edits: list[_Edit]
    label: str
    kind: cells.ChangeKind
    undoes: str
    author: str
    browser: str
    at: Moment


class _History(BaseModel):
    origin: Content
    changes: list[_Change]


class Export(NamedTuple):
    draft: Draft
    origin: Draft
    author: str
    created: float
    changes: list[Change]
    jobs: list[WholeJob]

    def add_to(self, store: Store) -> str:
        return store.add(self.origin, self.author, self.created, self.changes, self.jobs)


def export_study(store: Store, study_id: str) -> Content:
    with store.journal(study_id) as journal:
        study = journal.load()
        if study is None:
            raise StoreError("This study is no longer in the database.")
        origin = journal.origin()
        changes = [entry.change for entry in journal.entries()]
    listed = [
        change._asdict()
        | {"edits": [address._asdict() | {"old": old, "new": new} for address, old, new in change.edits]}
        for change in changes
    ]
    return {
        EXPORT_MARK: EXPORT_FORMAT,
        **{field: getattr(study, field) for field in ("id", "revision", "author", "created", "editor", "updated")},
        "draft": json.loads(study.draft.model_dump_json()),
        "jobs": [
            job._asdict() | {"request": request, "output": output}
            for job, request, output in store.whole_jobs(study_id)
        ],
        "history": {"origin": json.loads(origin.model_dump_json()), "changes": listed},
    }


def content_of(file: bytes) -> Content | None:
    """None unless the file holds a JSON object. It may be larger than a table is allowed to be."""
    try:
        content = json.loads(file)
    except (ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def exported_draft(content: Content) -> Draft:
    version = content.get(EXPORT_MARK)
    if not isinstance(version, int) or version < 1:
        raise ProblemError("This is not an exported study. Import a table or a saved set-up on the set-up page.")
    if version > EXPORT_FORMAT:
        raise ProblemError(NEWER)
    try:
        if version == 1:
            draft, _ = upgraded(content["draft"])
            return draft
        return Draft.model_validate(content["draft"])
    except UNREADABLE:
        raise _damaged("its inputs") from None


def read_export(content: Content) -> Export:
    """All of it is checked first, since a stored result that cannot be shown would break its page for everyone."""
    draft = exported_draft(content)
    try:
        past = _Past.model_validate(content)
    except ValidationError:
        raise _damaged("its list of searches") from None
    jobs = [_checked_job(job, number) for number, job in enumerate(past.jobs, 1)]
    if "history" not in content:
        return Export(draft, draft, past.author, past.created, [], jobs)
    try:
        origin, changes = _history(content["history"])
        if content[EXPORT_MARK] == 1:
            first, changes, draft = upgraded_export(origin, changes, content["draft"])
        else:
            first = Draft.model_validate(origin)
        return Export(draft, first, past.author, past.created, _ending_in(draft, first, changes), jobs)
    except UNREADABLE:
        raise _damaged("its history") from None


def _history(content: Any) -> tuple[Content, list[Change]]:
    history = _History.model_validate(content)
    changes = []
    for change in history.changes:
        edits = tuple(Edit(Address(edit.table, edit.row, edit.column), edit.old, edit.new) for edit in change.edits)
        changes.append(Change(**dict(change))._replace(edits=edits))
    if len({change.id for change in changes}) < len(changes):
        raise ValueError("Two changes have one id")
    return history.origin, changes


def _ending_in(draft: Draft, origin: Draft, changes: list[Change]) -> list[Change]:
    """The checked changes, with one more if someone has edited the draft in the file."""
    edits = [edit for change in changes for edit in change.edits]
    for address, old, new in edits:
        for value in (*old.values(), *new.values()):
            check(address, value)
    version = cells.new_change_id()
    if last := Notebook.of(origin).after(edits).edits_for(draft, version):
        return [*changes, Change(version, last, "Changed in the exported file")]
    return changes


def _checked_job(job: _Job, number: int) -> WholeJob:
    if job.kind not in JOB_KINDS:
        raise ProblemError(NEWER)
    kind = JOB_KINDS[job.kind]
    output = job.output or {}
    try:
        problem = Problem(**job.request["problem"])
        sound = job.request["options"].keys() >= kind.options | {"effort"}
        Ids(**job.request.get("ids", {}))
        json.dumps([job.request, output], allow_nan=False)  # or it could never be exported again
        if job.status == "done":
            kind.read(output, problem)
            sound &= output.keys() >= kind.fields
            # Without limits on stock, since a sweep's step may use an ingredient of which there is none today.
            _restore_results(output, problem.with_stock(dict.fromkeys(problem.names)))
    except UNREADABLE:
        sound = False
    if not sound:
        raise _damaged(f"search {number} ({kind.noun})")
    status = "interrupted" if job.status in ("queued", "running") else job.status
    return JobRecord("", "", job.kind, status, job.author, job.created, job.error), job.request, job.output


def _restore_results(part: Any, problem: Problem) -> None:
    """Restore every result within this part of an output, which raises for one that is damaged."""
    if isinstance(part, list):
        for inner in part:
            _restore_results(inner, problem)
    elif isinstance(part, dict) and part.keys() & {"points", "terms"}:
        restore(problem, part)
    elif isinstance(part, dict) and "checks_cost" not in part:  # a recommendation has a problem of its own
        for inner in part.values():
            _restore_results(inner, problem)


def _damaged(part: str) -> ProblemError:
    return ProblemError(f"This exported study is damaged: {part} cannot be read. Export it again.")
