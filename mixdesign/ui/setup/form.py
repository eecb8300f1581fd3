"""The set-up page's fields."""

import contextlib
import itertools
from typing import Any

import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.studies.forms.entries import RequiredChecksForm
from mixdesign.studies.forms.fractions import fractions_hint
from mixdesign.studies.notebook.sheets import BALANCE, OPTIONAL
from mixdesign.ui.frame.workspace import Workspace, starts
from mixdesign.ui.live import controls
from mixdesign.ui.setup import files, properties, recipe
from mixdesign.ui.shared import inputs, past_runs, responses, stock, widgets
from mixdesign.views.rule_words import rule_sentences

RULES = """Also:
at most 3 ingredients
exactly 1 of A, B
at least 1 of A, B, C
not A with B
A + B = 40%
Solids >= 45%
Oil <= 20 phr
vol(A + B) / vol(A + B + C) <= 40%
mol(SiO2) / mol(Al2O3) >= 6"""

PURPOSE = "Enter your ingredients and your stock. mixdesign plans which blends to test, and then finds the best one."
BATCH = "How much mixture one test takes. Leave it empty if the bounds are amounts with no fixed total."
CRITERIA = {
    ("I", "D"): (
        "I and D",
        "Compare the design that predicts best (I) with the one that best measures each effect (D).",
    ),
    ("I",): ("Predict (I)", "I-optimal: the most precise predictions, averaged over all allowed blends."),
    ("D",): ("Explain (D)", "D-optimal: the most precise estimates of each ingredient's effect."),
    ("spread",): ("Explore", "No model in mind: the runs that you allow are spread evenly over all allowed blends."),
}
EFFORTS = {
    "quick": ("Quick", "A short search, for trying things out."),
    "standard": ("Standard", "Enough for most studies."),
    "thorough": ("Thorough", "A longer search, which may find a slightly better design."),
}
METHODS = {
    "auto": ("Automatic", "The best search, for any step and size."),
    "vnd": ("The paper's VND", "Descents from random starts, as published. Needs a coarse step."),
}


def purpose(workspace: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(PURPOSE, width="content")
        st.page_link(widgets.MANUAL, label=":primary[Read the manual]", query_params=workspace.link)


def study_row(workspace: Workspace) -> None:
    name, example, others = st.columns([3, 3, 5], vertical_alignment="bottom")
    with others, st.container(horizontal=True, gap="xsmall"):
        past_runs.button(workspace)
        recipe.button(workspace)
    with name:
        controls.text(workspace, "Name of the study", "name", "Untitled")
    key = workspace.key("example")
    chosen = example.selectbox("Start a new study from", list(starts()), None, placeholder="An example…", key=key)
    if chosen:
        workspace.begin_as(chosen)
        st.rerun()


def table_notices(workspace: Workspace) -> None:
    with st.container():  # so that the fields below keep their place
        hint = fractions_hint(workspace.draft.rows, workspace.draft.bounds_unit)
        workspace.warn([hint, *stock.shortages(workspace)], "table")


def ledger(workspace: Workspace) -> None:
    widgets.fold("Deliveries, and what runs have used", "ledger", stock.ledger, workspace)


def experiment(workspace: Workspace) -> None:
    draft = workspace.draft
    batch, unit, step, cap = st.columns([3, 2, 4, 3], vertical_alignment="bottom")
    with batch:
        controls.text(workspace, "Amount per run", "batch_size", explanation=BATCH)
    with unit:
        inputs.unit(workspace)
    with step:
        explanation = "Every amount is a multiple of this. A finer step gets more out of scarce stock."
        label = f"Weigh to the nearest … {draft.measures.bench_unit}"
        controls.text(workspace, label, "weigh_to", "automatic", explanation)
    with cap:
        controls.text(workspace, "At most … runs", "max_runs", "the stock decides")


def search_settings(workspace: Workspace) -> None:
    draft = workspace.draft
    criteria: dict[Any, tuple[str, str]] = dict(CRITERIA)
    if draft.model == "flexible":
        # It gets one design, so I and D means I. One option stands for both, with the value that the study has.
        if draft.criteria == ("I",):
            del criteria[("I", "D")]
        else:
            criteria[("I", "D")] = criteria.pop(("I",))
    criterion = criteria[draft.criteria][0] if draft.criteria in criteria else phrases.listing(draft.criteria)
    label = f"Model: {model_words(draft.model)} · Criterion: {criterion} · Effort: {draft.effort}"
    with widgets.labelled_fold(label, "search-settings"):
        inputs.model(workspace)
        inputs.segments(workspace, "Criterion", "criteria", criteria)
        inputs.segments(workspace, "Effort", "effort", EFFORTS)


def measurements(workspace: Workspace) -> None:
    names = [form.name for form in responses.measured_forms(workspace)]
    label = f"What you will measure: {phrases.listing(phrases.first(names, 3))}" if names else "What you will measure"
    with widgets.labelled_fold(widgets.plain(label), "responses"):
        st.caption("Optional. The run sheet gets a column for each.")
        responses.show(workspace, with_limits=False)


def rules(workspace: Workspace) -> None:
    draft = workspace.draft
    in_use = bool(draft.constraints or draft.share)
    with st.expander("Rules, contents and other units", in_use, key=workspace.key("rules")):
        hint = "Rye + Spelt <= 60%\n2 <= Wheat / Rye <= 4\nat most 2 of Rye, Spelt, Oats\nOats = 0 or >= 5%"
        controls.text(workspace, "One constraint on each line", "constraints", hint, RULES, lines=4)
        with st.container(), contextlib.suppress(ProblemError):  # the preview says why
            widgets.captions(rule_sentences(draft.to_problem()))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            explanation = "If they are only part of a recipe: 5, or 4 to 6. Bounds stay shares of the whole run."
            controls.text(workspace, "These ingredients make up … % of each run", "share", "100", explanation, 320)
            if not any(row.optional for row in draft.rows):
                st.toggle("Add the column Optional", key=workspace.key("show-optional"), help=OPTIONAL)
            if not any(row.balance for row in draft.rows):
                st.toggle("Add the column Balance", key=workspace.key("show-balance"), help=BALANCE)
        properties.show(workspace)


def _omitted(workspace: Workspace) -> None:
    draft = workspace.draft
    typed = [row.name for row in draft.rows] + [row.name for row in draft.factors]
    names = [" ".join(text.split()) for text in typed if text.strip()]
    by_title = {
        " × ".join(interaction): interaction for interaction in (*itertools.combinations(names, 2), *draft.omit)
    }
    current = [" × ".join(interaction) for interaction in draft.omit]
    chosen = st.multiselect(
        "Interactions to leave out",
        list(by_title),
        current,
        key=workspace.key(f"omit-{sorted(by_title)}-{current}"),
        placeholder="None",
        help="Pairs that you know do not help or hinder each other. Leaving them out saves runs.",
    )
    if chosen != current:
        workspace.edit("", omit=[by_title[title] for title in chosen])


def _requirements(workspace: Workspace) -> None:
    labels = {
        "replicates": ("At least … repeated runs", "To measure the noise. Three is usual."),
        "lack_of_fit": ("At least … blends to test the fit", "Extra blends, beyond those that the model needs."),
        "max_leverage": ("No leverage above …", "At 1, losing a run loses the model. 0.9 survives a failed run."),
    }
    columns = st.columns(3, vertical_alignment="bottom")
    for column, (name, (label, explanation)) in zip(columns, labels.items(), strict=True):
        with column:
            controls.text(workspace, label, f"require/{name}", explanation=explanation)


def more_settings(workspace: Workspace) -> None:
    draft = workspace.draft
    in_use = bool(draft.reserve or draft.omit or draft.include or draft.require != RequiredChecksForm())
    with st.expander("More settings", in_use, key=workspace.key("more")):
        _requirements(workspace)
        _omitted(workspace)
        with st.container():
            files.included_blends(workspace)
        inputs.reserve(workspace)
        inputs.segments(workspace, "Method", "method", METHODS)
        explanation = "A whole number. The same seed gives the same design and the same order of runs."
        controls.text(workspace, "Seed", "seed", "0", explanation, 220)
