"""The set-up page's fields."""

import contextlib
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from mixdesign.examples import examples
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Required
from mixdesign.studies.forms.rows import COLUMNS, Row
from mixdesign.ui import fields, widgets
from mixdesign.ui.workspace import Workspace
from mixdesign.views.rule_words import rule_sentences

OPTIONAL = "An optional ingredient is either absent, or between its minimum and its maximum."
RULES = (
    "Also: `at most 3 ingredients`, `exactly 1 of A, B`, `at least 1 of A, B, C`, `not A with B`, "
    "`A + B = 40%` and `A/50 + B/150 = C/180`."
)
BLANK = "An empty study"
MODELS = {
    "linear": ("Linear", "Each ingredient acts on its own. The fewest runs: good for screening."),
    "quadratic": ("Quadratic", "Pairs of ingredients can help or hinder each other. The usual choice."),
    "special_cubic": ("Special cubic", "Also effects that only three ingredients together have."),
    "cubic": ("Full cubic", "Also lopsided effects within pairs. The most runs."),
    "flexible": ("Flexible", "The fit bends as far as the data show. The design is that for the quadratic model."),
}
GOALS = {
    ("I", "D"): ("Both", "Compare the design that predicts best (I) with the one that best measures each effect (D)."),
    ("I",): ("Predict (I)", "I-optimal: the most precise predictions, averaged over all allowed blends."),
    ("D",): ("Explain (D)", "D-optimal: the most precise estimates of each ingredient's effect."),
    ("spread",): ("Explore", "No model in mind: the runs that you allow are spread evenly over all allowed blends."),
}
METHODS = {
    "auto": ("Automatic", "The best search, for any step and size."),
    "vnd": ("The paper's VND", "Descents from random starts, as published. It needs a coarse step."),
}


def _choice(workspace: Workspace, label: str, field: str, options: Mapping[Any, tuple[str, str]]) -> None:
    by_title = {title: option for option, (title, _) in options.items()}
    current = options[getattr(workspace.draft, field)][0]
    chosen = st.segmented_control(label, list(by_title), default=current, required=True, key=workspace.key(field))
    workspace.edit(**{field: by_title[chosen]})
    st.caption(options[by_title[chosen]][1])


def _field(workspace: Workspace, widget: Callable[..., Any], label: str, field: str, **options: Any) -> None:
    value = widget(label, value=getattr(workspace.draft, field), key=workspace.key(field), **options)
    workspace.edit(**{field: value})


def study_row(workspace: Workspace) -> None:
    name, example = st.columns([3, 2])
    with name:
        _field(workspace, st.text_input, "Name of the study", "name", placeholder="Untitled")
    choices = [BLANK, *examples()]
    chosen = example.selectbox(
        "Start a new study from", choices, None, placeholder="An example…", key=workspace.key("example")
    )
    if chosen:
        workspace.begin(Draft(rows=(Row(),) * 3) if chosen == BLANK else Draft.of(examples()[chosen]))
        st.rerun()


def ingredients(workspace: Workspace) -> None:
    draft = workspace.draft
    titles = {"unit": draft.unit, "bound": draft.measures.bound_symbol}
    shown = {
        key for key, column in COLUMNS.items() if not column.folded or any(getattr(row, key) for row in draft.rows)
    }
    numbers = {
        key: fields.text_column(column.title.format(**titles), column.explanation) if key in shown else None
        for key, column in COLUMNS.items()
    }
    optional = None
    if st.session_state.get(workspace.key("show-optional")) or any(row.optional for row in draft.rows):
        optional = st.column_config.CheckboxColumn("Optional", help=OPTIONAL, default=False)
    rows = widgets.edit_rows(
        workspace.key("ingredients"),
        [dict(row) for row in draft.rows],
        dict.fromkeys(Row.model_fields, "object") | {"optional": "bool"},
        num_rows="dynamic",
        placeholder="",
        column_config={
            "name": st.column_config.TextColumn("Ingredient", width="medium"),
            **numbers,
            "optional": optional,
        },
    )
    workspace.edit(rows=rows)


def bounds_unit_switch(workspace: Workspace) -> None:
    draft = workspace.draft
    as_amounts = st.toggle("Bounds as amounts per run", draft.bounds_unit == "amount", key=workspace.key("bounds"))
    if as_amounts != (draft.bounds_unit == "amount"):
        try:
            workspace.replace(draft.with_bounds_unit("amount" if as_amounts else "percent"))
            st.rerun()
        except ProblemError as error:
            widgets.error(error)


def experiment(workspace: Workspace) -> None:
    draft = workspace.draft
    # Text fields, because a number field that starts with a value cannot be emptied, nor take '500 g'.
    batch, unit, step, cap = st.columns([3, 2, 4, 3])
    with batch:
        _field(workspace, st.text_input, "Amount per run", "batch_size", help="How much mixture one test takes.")
    known = list(dict.fromkeys(["kg", "g", "mg", "t", "lb", "L", "mL", "gal", draft.unit]))
    explanation = "Of the stock and the amount per run. Changing it does not convert them."
    chosen = unit.selectbox("Unit", known, known.index(draft.unit), key=workspace.key("unit"), help=explanation)
    with step:
        explanation = "Every amount is a multiple of this. A finer step gets more out of scarce stock."
        label = widgets.plain(f"Weigh to the nearest … {units.bench_unit(chosen)}")
        _field(workspace, st.text_input, label, "weigh_to", placeholder="automatic", help=explanation)
    with cap:
        _field(workspace, st.text_input, "At most … runs", "max_runs", placeholder="the stock decides")
    if chosen != draft.unit:
        workspace.replace(workspace.draft.changed(unit=chosen))
        st.rerun()
    model, goal = st.columns(2)
    with model:
        _choice(
            workspace,
            "Model",
            "model",
            {key: x for key, x in MODELS.items() if key != "flexible" or key == workspace.draft.model},
        )
    with goal:
        _choice(workspace, "Goal", "criteria", GOALS)


def rules(workspace: Workspace) -> None:
    draft = workspace.draft
    with st.expander(
        "Limits on sums, ratios and choices", bool(draft.constraints or draft.share), key=workspace.key("rules")
    ):
        hint = "Rye + Spelt <= 60%\n2 <= Wheat / Rye <= 4\nat most 2 of Rye, Spelt, Oats\nOats = 0 or >= 5%"
        label = "One constraint on each line"
        _field(workspace, st.text_area, label, "constraints", placeholder=hint, help=RULES, height=125)
        with contextlib.suppress(ProblemError):  # the preview says why
            widgets.captions(rule_sentences(workspace.draft.to_problem()))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            explanation = "If they are only part of a recipe whose rest is fixed. Bounds stay shares of the whole run."
            label = "These ingredients make up … % of each run"
            _field(workspace, st.text_input, label, "share", placeholder="100", help=explanation, width=320)
            if not any(row.optional for row in workspace.draft.rows):
                st.toggle("Add the column Optional", key=workspace.key("show-optional"), help=OPTIONAL)


def _omitted(workspace: Workspace) -> None:
    typed = [row.name for row in workspace.draft.rows] + [row.name for row in workspace.draft.factors]
    names = [name for text in typed if (name := " ".join(text.split()))]
    by_title = {" × ".join(some): some for some in (*itertools.combinations(names, 2), *workspace.draft.omit)}
    chosen = st.multiselect(
        "Interactions to leave out",
        list(by_title),
        [" × ".join(some) for some in workspace.draft.omit],
        key=workspace.key(f"omit-{sorted(by_title)}"),
        placeholder="None",
        help="Pairs that you know do not help or hinder each other. Leaving them out saves runs.",
    )
    workspace.edit(omit=[by_title[title] for title in chosen])


def reserve(workspace: Workspace) -> None:
    explanation = "Designs leave this much of every stock untouched, for spills and confirmation runs."
    label = "Keep back … % of the stock"
    _field(workspace, st.text_input, label, "reserve", placeholder="0", help=explanation, width=220)


def run_cost(workspace: Workspace) -> None:
    explanation = "What making and testing one run costs, apart from its ingredients. A budget must cover it."
    _field(workspace, st.text_input, "Cost of a run", "run_cost", placeholder="0", help=explanation, width=140)


def precision(workspace: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        explanation = "The standard deviation of measurements of one blend that is made again and again."
        _field(workspace, st.text_input, "Measurements scatter by", "scatter", placeholder="4", help=explanation)
        explanation = "With 95 % confidence, in the unit of the measurements."
        _field(workspace, st.text_input, "I want predictions within ±", "within", placeholder="5", help=explanation)
        _field(workspace, st.text_input, "Over … % of the region", "precise_share", placeholder="80")


def _requirements(workspace: Workspace) -> None:
    labels = {
        "replicates": ("At least … repeated runs", "To measure the noise. Three is usual."),
        "lack_of_fit": ("At least … blends to test the model", "Clearly different blends beyond the model's terms."),
        "max_leverage": ("No leverage above …", "At 1, losing a run loses the model. 0.9 survives a failed run."),
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed = {
            name: st.text_input(
                label, getattr(workspace.draft.require, name), key=workspace.key(name), help=explanation
            )
            for name, (label, explanation) in labels.items()
        }
    workspace.edit(require=typed)


def more_settings(workspace: Workspace, draw_included: Callable[[Workspace], None]) -> None:
    draft = workspace.draft
    in_use = bool(draft.reserve or draft.omit or draft.include or draft.require != Required())
    with st.expander("More settings", in_use, key=workspace.key("more")):
        _requirements(workspace)
        _omitted(workspace)
        draw_included(workspace)
        reserve(workspace)
        _choice(workspace, "Method", "method", METHODS)
        explanation = "The same seed gives the same design and the same order of runs."
        _field(workspace, st.number_input, "Seed", "seed", min_value=0, step=1, help=explanation)


def effort(workspace: Workspace) -> None:
    options = ["quick", "standard", "thorough"]
    chosen = st.segmented_control(
        "Effort",
        options,
        default=workspace.draft.effort,
        format_func=str.capitalize,
        required=True,
        key=workspace.key("effort"),
        label_visibility="collapsed",
    )
    workspace.edit(effort=chosen)
