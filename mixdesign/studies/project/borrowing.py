"""Finds studies that are worth borrowing, and has the verbs to borrow one, to update it and to give it up."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mixdesign.analysis.data.matching import FEWEST_SHARED, Matching, responses_to_adopt
from mixdesign.analysis.data.measurements import BorrowedStudy
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.studies.forms.borrowed import Borrowed
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.verbs import DraftChange, id_of


class Suggestion(NamedTuple):
    study_id: str
    name: str
    runs: int
    ingredients: list[str]  # that both have
    responses: list[str]


def suggestions(draft: Draft, others: Mapping[str, Draft]) -> list[Suggestion]:
    """The other studies, given by id, that share ingredients and measured responses. The closest come first."""
    our_responses = [form.name for form in draft.responses if not form.is_computed]
    borrowed_ids = {borrowed.origin for borrowed in draft.borrowed}
    suggested = []
    for study_id, other in others.items():
        if study_id in borrowed_ids or (other.simulated and not draft.simulated):
            continue
        runs = [run for run in other.runs if run.values and not run.excluded]
        measured = [form.name for form in other.responses if any(run.values.get(form.key) for run in runs)]
        ingredients = _shared((row.name for row in draft.rows), (row.name for row in (*other.rows, *other.dropped)))
        responses = _shared(our_responses, measured) if our_responses else measured
        if responses and len(ingredients) >= FEWEST_SHARED:
            suggested.append(Suggestion(study_id, other.title, len(runs), ingredients, responses))
    return sorted(suggested, key=lambda study: (-len(study.responses), -len(study.ingredients), -study.runs))


def _shared(ours: Iterable[str], theirs: Iterable[str]) -> list[str]:
    keys = set(map(name_key, theirs)) - {""}
    return [name for name in ours if name_key(name) in keys]


def as_borrowed(other: Draft, origin: str = "") -> Borrowed:
    """The study's own runs as they are now, without those that it has borrowed itself."""
    project = Project(other.changed(borrowed=()))
    try:
        study = BorrowedStudy.of(other.title, project.problem, project.measurements)
    except ProblemError as error:
        raise ProblemError(f"{other.title} has an entry that cannot be read. Correct it there: {error}") from None
    return Borrowed.of(study, origin)


def with_responses_for(project: Project, borrowed: Borrowed) -> Project:
    """A study that has named no response yet takes those of the other."""
    adopted = responses_to_adopt(project.problem, [borrowed.to_study({})])
    forms = [
        ResponseForm.of(response).changed(key=id_of("response", response.name), model="flexible")
        for response in adopted
    ]
    return Project(project.draft.changed(responses=[*forms, *project.draft.responses])) if forms else project


def matching_of(project: Project, borrowed: Borrowed) -> Matching:
    return Matching(project.problem, borrowed.to_study(project.references))


def _pinned(project: Project, borrowed: Borrowed) -> Borrowed:
    """With today's matches stored, so that they outlast a change of name here."""
    names = matching_of(project, borrowed).their_names
    matches = {project.references[name]: theirs for name, theirs in names.items() if name in project.references}
    return borrowed.changed(matches=borrowed.matches | matches)


def id_for(borrowed: Borrowed) -> str:
    """The same study, or a file with the same runs, always gets the same id."""
    return id_of(borrowed.origin or json.dumps(borrowed.contents, sort_keys=True))


def borrow(project: Project, borrowed: Borrowed) -> DraftChange:
    borrowed = borrowed.changed(id=id_for(borrowed))
    if any(other.id == borrowed.id for other in project.draft.borrowed):
        return DraftChange("", project.draft)
    if len(project.draft.borrowed) >= limits.MAX_BORROWED:
        raise ProblemError(f"A study can borrow from {limits.MAX_BORROWED} others at most. Give one of them up first.")
    project = with_responses_for(project, borrowed)
    matching = matching_of(project, borrowed)
    matching.check()
    draft = project.draft.changed(borrowed=[*project.draft.borrowed, _pinned(project, borrowed)])
    return DraftChange(f"Borrowed {phrases.count(matching.study.run_count, 'run')} from {borrowed.name}", draft)


def _replaced(draft: Draft, new: Borrowed) -> Draft:
    return draft.changed(borrowed=[new if other.id == new.id else other for other in draft.borrowed])


def _as_it_is_now(draft: Draft, borrowed: Borrowed) -> Borrowed:
    """A colleague may have updated it, or given it up, since the page was drawn."""
    for current in draft.borrowed:
        if current.id == borrowed.id:
            return current
    raise ProblemError(f"This study no longer borrows from {borrowed.name}. Borrow it again if you need it.")


def update(project: Project, borrowed: Borrowed, today: Borrowed) -> DraftChange:
    """`today` is the other study as it is now. A match with a name that it no longer has is made anew."""
    borrowed = _as_it_is_now(project.draft, borrowed)
    theirs = today.to_study({}).problem
    names = {"", *theirs.names, *theirs.factor_names, *(response.name for response in theirs.responses)}
    new = today.changed(id=borrowed.id, matches={key: name for key, name in borrowed.matches.items() if name in names})
    matching_of(project, new).check()
    return DraftChange(f"Updated the runs borrowed from {new.name}", _replaced(project.draft, _pinned(project, new)))


def rematch(project: Project, borrowed: Borrowed, matches: Mapping[str, str]) -> DraftChange:
    """`matches` are those that change. They may leave too little in common for a while, which the page then says."""
    borrowed = _as_it_is_now(project.draft, borrowed)
    draft = _replaced(project.draft, borrowed.changed(matches={**borrowed.matches, **matches}))
    return DraftChange(f"Changed how {borrowed.name} is matched", draft)


def give_up(project: Project, borrowed: Borrowed) -> DraftChange:
    kept = [other for other in project.draft.borrowed if other.id != borrowed.id]
    return DraftChange(f"Stopped borrowing from {borrowed.name}", project.draft.changed(borrowed=kept))


def learn_from(project: Project, key: str, sources: Sequence[str]) -> DraftChange:
    """Set the responses that one response learns from. All are given by their keys."""
    names = {form.key: form.name for form in project.draft.responses}
    if not names.keys() >= {key, *sources}:
        raise ProblemError("One of these responses has been removed meanwhile. Choose again.")
    forms = [form.changed(learns_from=sources) if form.key == key else form for form in project.draft.responses]
    listed = phrases.listing(names[source] for source in sources) if sources else "no other response"
    return DraftChange(f"Let {names[key]} learn from {listed}", project.draft.changed(responses=forms))
