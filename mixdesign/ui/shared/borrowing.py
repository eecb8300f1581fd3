"""The fold for borrowing another study's runs: choosing or uploading it, matching its columns, and updating it."""

from collections.abc import Mapping, Sequence

import streamlit as st

from mixdesign.analysis.data.matching import Matching
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.layouts import survey_runs
from mixdesign.files.readers.runs.related import read_related, schema_for_related
from mixdesign.files.readers.runs.roles import KINDS
from mixdesign.files.readers.source import Source, looks_like_json
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import SCALES
from mixdesign.studies.forms.borrowed import Borrowed
from mixdesign.studies.project import borrowing
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.export import content_of, exported_draft
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import imports, widgets
from mixdesign.ui.shared.table_schema import SchemaEditor, choose_schema
from mixdesign.views.learning import matching_table

PURPOSE = (
    "The models can learn from the runs of a similar product. They use no stock, and count only as far as your own "
    "runs agree with them."
)
MOST_SUGGESTED = 3
NOTHING = "Nothing"


def fold(workspace: Workspace) -> None:
    names = phrases.first([borrowed.name for borrowed in workspace.draft.borrowed], 2)
    label = f"Learns from {phrases.listing(names)}" if names else "Learn from an earlier study"
    widgets.fold(widgets.plain(label), "borrowing", _show, workspace)


def _show(workspace: Workspace) -> None:
    st.caption(PURPOSE)
    for borrowed in workspace.draft.borrowed:
        with st.container(border=True):
            _borrowed(workspace, borrowed)
    if workspace.draft.borrowed and not st.toggle("Borrow another", key=workspace.key("borrow-another")):
        return
    with widgets.reporting():
        candidate = _from_this_server(workspace) or _from_a_file(workspace)
        if candidate:
            _offer(workspace, candidate)


def _borrowed(workspace: Workspace, borrowed: Borrowed) -> None:
    with widgets.reporting():
        if changed := _show_matches(workspace.project, borrowed, workspace.key(f"match-{borrowed.id}")):
            workspace.do(borrowing.rematch, borrowed, changed)
    with st.container(horizontal=True, vertical_alignment="center"):
        with widgets.reporting():
            _offer_an_update(workspace, borrowed)
        if st.button("Stop borrowing", f"give-up-{borrowed.id}", icon=":material/close:"):
            workspace.use_up_form(borrowing.give_up, borrowed)


def _offer_an_update(workspace: Workspace, borrowed: Borrowed) -> None:
    if not borrowed.origin:
        return
    other = workspace.session.store.load(borrowed.origin)
    if other is None:
        st.caption("That study is no longer on this server. Its runs stay here as they were borrowed.")
        return
    latest = borrowing.as_borrowed(other.draft, borrowed.origin)
    if latest.contents != borrowed.contents:
        runs = phrases.count(latest.to_study({}).run_count, "measured run")
        widgets.inform(f"{latest.name} has changed since it was borrowed. It now has {runs}.")
        if st.button("Update the borrowed runs", f"update-{borrowed.id}", icon=":material/refresh:"):
            workspace.use_up_form(borrowing.update, borrowed, latest)


def _from_this_server(workspace: Workspace) -> Borrowed | None:
    taken = {workspace.study_id, *(borrowed.origin for borrowed in workspace.draft.borrowed)}
    drafts = {
        study.id: study.draft
        for study in workspace.session.store.search()
        if study.id not in taken and any(run.values for run in study.draft.runs)
    }
    if not drafts:
        return None
    key = workspace.key("borrow-study")
    suggestions = borrowing.suggestions(workspace.draft, drafts)
    for suggestion in suggestions[:MOST_SUGGESTED]:
        with st.container(horizontal=True, vertical_alignment="center"):
            runs = phrases.count(suggestion.runs, "measured run")
            ingredients = phrases.count(len(suggestion.ingredients), "ingredient")
            responses = phrases.listing(suggestion.responses)
            st.markdown(widgets.plain(f"{suggestion.name} has {runs}. In common: {ingredients}, and {responses}."))
            if st.button("Look at it", f"suggested-{suggestion.study_id}"):
                st.session_state[key] = suggestion.study_id
    label = "Or any study on this server" if suggestions else "A study on this server"
    picked = st.selectbox(label, list(drafts), None, lambda study_id: drafts[study_id].title, key, width=360)
    return borrowing.as_borrowed(drafts[picked], picked) if picked else None


def _from_a_file(workspace: Workspace) -> Borrowed | None:
    key = workspace.key("borrow-file")
    source = imports.source_of(key, "its table of runs, or the exported study")
    if source is None:
        return None
    if looks_like_json(source):
        return _exported(source)
    problem = workspace.project.problem
    editor = SchemaEditor(source, key, lambda: schema_for_related(source, problem, Schema(option=None)))
    schema = choose_schema(editor, lambda tried: survey_runs(source, tried, None), KINDS, SCALES)
    study = read_related(source, problem, Schema(option=None), schema)
    imports.show_notes(list(study.data.notes))
    return Borrowed.of(study)


def _exported(source: Source) -> Borrowed:
    content = content_of(source.data)
    if content is None:
        raise ProblemError(f"{source.name} is damaged, or is no exported study. Export it again.")
    return borrowing.as_borrowed(exported_draft(content))


def _offer(workspace: Workspace, candidate: Borrowed) -> None:
    project = borrowing.with_responses_for(workspace.project, candidate)
    key = workspace.key(f"candidate-{borrowing.id_for(candidate)}")
    candidate = candidate.changed(matches=st.session_state.get(key, {}))
    with st.container(border=True):
        if changed := _show_matches(project, candidate, key):
            st.session_state[key] = candidate.matches | changed
            st.rerun()
        is_useless = borrowing.matching_of(project, candidate).fault is not None
        if st.button("Borrow these runs", type="primary", disabled=is_useless):
            workspace.use_up_form(borrowing.borrow, candidate)


def _show_matches(project: Project, borrowed: Borrowed, key: str) -> dict[str, str]:
    """Returns the matches that the user has just changed."""
    matching = borrowing.matching_of(project, borrowed)
    if matching.fault:
        widgets.alert(matching.fault)
    else:
        st.markdown(widgets.plain(matching.summary))
    if not st.toggle("Change what is matched", bool(matching.fault), key=f"{key}-editing"):
        widgets.show_table(matching_table(matching), 8)
        return {}
    return _chosen_matches(project, matching, key)


def _chosen_matches(project: Project, matching: Matching, key: str) -> dict[str, str]:
    """A picker for each of our ingredients, factors and responses. Returns the changed matches, by reference."""
    ours, theirs = matching.problem, matching.study.problem
    their_ingredients = [theirs.names[at] for at in theirs.weighed]
    our_responses = [response.name for response in ours.responses if not response.is_computed]
    their_responses = [response.name for response in matching.study.responses]
    groups = (
        (ours.names, their_ingredients),
        (ours.factor_names, theirs.factor_names),
        (our_responses, their_responses),
    )
    chosen: dict[str, str] = {}
    with st.container(horizontal=True):
        for our_names, their_names in groups:
            if their_names:
                chosen |= _chosen_in_group(project, our_names, their_names, matching.their_names, key)
    return chosen


def _chosen_in_group(
    project: Project, our_names: Sequence[str], their_names: Sequence[str], matches: Mapping[str, str], key: str
) -> dict[str, str]:
    choices = ["", *their_names]
    chosen: dict[str, str] = {}
    for name in our_names:
        if name not in project.references:
            continue
        current = matches.get(name, "")
        if current not in choices:
            current = ""
        picked = st.selectbox(
            widgets.plain(f"{name} is their"),
            choices,
            choices.index(current),
            lambda choice: choice or NOTHING,
            f"{key}-{name}-{matches}",
            width=200,
        )
        if picked == current:
            continue
        if picked:  # each of theirs matches only one of ours
            chosen |= {project.references[other]: "" for other in our_names if matches.get(other) == picked}
        chosen[project.references[name]] = picked
    return chosen
