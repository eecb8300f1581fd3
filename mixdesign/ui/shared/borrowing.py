"""Borrowing another study's runs: the suggestions, an upload, how it was matched, and its updates."""

import json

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
from mixdesign.studies.storage.export import exported_draft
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
    names = phrases.first([each.name for each in workspace.draft.borrowed], 2)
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
        if candidate := _from_this_server(workspace) or _from_a_file(workspace):
            _offer(workspace, candidate)


def _borrowed(workspace: Workspace, borrowed: Borrowed) -> None:
    with widgets.reporting():
        changed = _matched(workspace.project, borrowed, workspace.key(f"match-{borrowed.id}"))
        if changed != borrowed:
            workspace.do(borrowing.rematch, changed)
    with st.container(horizontal=True, vertical_alignment="center"):
        with widgets.reporting():
            _offer_an_update(workspace, borrowed)
        if st.button("Stop borrowing", f"give-up-{borrowed.id}", icon=":material/close:"):
            workspace.use_up_form(borrowing.give_up, borrowed)


def _offer_an_update(workspace: Workspace, borrowed: Borrowed) -> None:
    if not borrowed.origin:
        return
    if (other := workspace.tab.store.load(borrowed.origin)) is None:
        st.caption("That study is no longer on this server. Its runs stay here as they were borrowed.")
        return
    today = borrowing.as_borrowed(other.draft, borrowed.origin)
    if today.contents != borrowed.contents:
        runs = phrases.count(today.to_study({}).run_count, "measured run")
        widgets.inform(f"{today.name} has changed since it was borrowed. It now has {runs}.")
        if st.button("Update the borrowed runs", f"update-{borrowed.id}", icon=":material/refresh:"):
            workspace.use_up_form(borrowing.update, borrowed, today)


def _from_this_server(workspace: Workspace) -> Borrowed | None:
    taken = {workspace.study_id, *(each.origin for each in workspace.draft.borrowed)}
    others = {study.id: study.draft for study in workspace.tab.store.search() if study.id not in taken}
    others = {key: draft for key, draft in others.items() if any(run.values for run in draft.runs)}
    if not others:
        return None
    suggested, key = borrowing.suggestions(workspace.draft, others), workspace.key("borrow-study")
    for each in suggested[:MOST_SUGGESTED]:
        with st.container(horizontal=True, vertical_alignment="center"):
            shared = f"{phrases.count(len(each.ingredients), 'ingredient')}, and {phrases.listing(each.responses)}"
            st.markdown(
                widgets.plain(f"{each.name} has {phrases.count(each.runs, 'measured run')}. In common: {shared}.")
            )
            if st.button("Look at it", f"suggested-{each.study_id}"):
                st.session_state[key] = each.study_id
    label = "Or any study on this server" if suggested else "A study on this server"
    picked = st.selectbox(label, list(others), None, lambda x: borrowing.title_of(others[x]), key, width=360)
    return borrowing.as_borrowed(others[picked], picked) if picked else None


def _from_a_file(workspace: Workspace) -> Borrowed | None:
    key = workspace.key("borrow-file")
    if (source := imports.source_of(key, "its table of runs, or the exported study")) is None:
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
    try:
        content = json.loads(source.data)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise ProblemError(f"{source.name} is damaged, or is no exported study. Export it again.")
    return borrowing.as_borrowed(exported_draft(content))


def _offer(workspace: Workspace, candidate: Borrowed) -> None:
    project = borrowing.with_responses_for(workspace.project, candidate)
    key = workspace.key(f"candidate-{candidate.origin or candidate.name}")
    candidate = candidate.changed(matches=st.session_state.get(key, {}))
    with st.container(border=True):
        if (changed := _matched(project, candidate, key)) != candidate:
            st.session_state[key] = changed.matches
            st.rerun()
        is_useless = borrowing.matching_of(project, candidate).fault is not None
        if st.button("Borrow these runs", type="primary", disabled=is_useless):
            workspace.use_up_form(borrowing.borrow, candidate)


def _matched(project: Project, borrowed: Borrowed, key: str) -> Borrowed:
    """Shows how it is matched. Returns it with any match that the user has just changed."""
    matching = borrowing.matching_of(project, borrowed)
    if matching.fault:
        widgets.alert(matching.fault)
    else:
        st.markdown(widgets.plain(matching.summary))
    if not st.toggle("Change what is matched", bool(matching.fault), key=f"{key}-editing"):
        widgets.show_table(matching_table(matching), 8)
        return borrowed
    return borrowed.changed(matches=borrowed.matches | _chosen_matches(project, matching, key))


def _chosen_matches(project: Project, matching: Matching, key: str) -> dict[str, str]:
    own, theirs, now = matching.problem, matching.study.problem, matching.their_names
    groups = (
        (own.names, [theirs.names[at] for at in theirs.weighed]),
        (own.factor_names, theirs.factor_names),
        ([x.name for x in own.responses if not x.is_computed], [x.name for x in matching.study.responses]),
    )
    chosen: dict[str, str] = {}
    with st.container(horizontal=True):
        for names, options in groups:
            for name in (name for name in names if name in project.references and options):
                choices, current = ["", *options], now.get(name, "")
                place = choices.index(current) if current in choices else 0
                label, own_key = widgets.plain(f"{name} is their"), f"{key}-{name}-{now}"
                picked = st.selectbox(label, choices, place, lambda x: x or NOTHING, own_key, width=200)
                if picked != choices[place]:
                    # Each of theirs stands for one of ours.
                    chosen |= {project.references[x]: "" for x in names if picked and now.get(x) == picked}
                    chosen[project.references[name]] = picked
    return chosen
