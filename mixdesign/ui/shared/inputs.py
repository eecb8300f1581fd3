"""Fields of the study that several pages show."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.studies.notebook.sheets import sheet_of
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.live.controls import Option

MODELS = {
    "flexible": ("Flexible", "Allows for curves, even with few runs. Suits most recipes."),
    "linear": ("Linear", "Each ingredient acts on its own. The fewest runs: good for screening."),
    "quadratic": ("Quadratic", "Pairs of ingredients can help or hinder each other. The textbook's choice."),
    "special_cubic": ("Special cubic", "Also effects that only three ingredients together have."),
    "cubic": ("Full cubic", "Also lopsided effects within pairs. The most runs."),
}


def segments(
    workspace: Workspace, label: str, field: str, options: Mapping[Any, tuple[str, str]], width: Any = "stretch"
) -> None:
    listed = [Option(title, value, caption) for value, (title, caption) in options.items()]
    controls.choice(workspace, label, field, listed, "segments", width)


def ingredients(workspace: Workspace) -> None:
    unfolded = [key for key in ("optional", "balance") if st.session_state.get(workspace.key(f"show-{key}"))]
    unfolded += st.session_state.get(workspace.key("show-properties")) or []
    controls.grid(workspace, sheet_of(workspace.notebook, "ingredients"), unfolded)


def model(workspace: Workspace) -> None:
    segments(workspace, "Model", "model", MODELS, 415)


def classical(workspace: Workspace) -> None:
    """The choice between the recommended design and the stated model's, where they differ."""
    draft = workspace.draft
    try:
        planned = workspace.project.planning_problem.model
    except ProblemError:  # the page says why
        return
    if draft.classical or planned != draft.model:
        controls.tick(workspace, f"Plan the stock for the classical {model_words(draft.model)} design", "classical")
    if planned != draft.model:
        st.caption("Otherwise it is planned for the recommended design, which is made for the flexible model.")


def reserve(workspace: Workspace) -> None:
    explanation = "Designs leave this much of every stock untouched, for spills and confirmation runs."
    controls.text(workspace, "Keep back … % of the stock", "reserve", "0", explanation, 220)


def run_cost(workspace: Workspace) -> None:
    explanation = "What making and testing one run costs, apart from its ingredients. A budget must cover it."
    controls.text(workspace, "Cost of a run", "run_cost", "0", explanation, 140)


def scatter(workspace: Workspace) -> None:
    explanation = "The standard deviation of measurements of one blend that is made again and again."
    controls.text(workspace, "Measurements scatter by", "scatter", "4", explanation, 200)


def precision(workspace: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scatter(workspace)
        explanation = "With 95 % confidence, in the unit of the measurements."
        controls.text(workspace, "I want predictions within ±", "within", "5", explanation, 200)
        controls.text(workspace, "Over … % of the allowed blends", "precise_share", "80", width=210)


def unit(workspace: Workspace, width: int | None = None) -> None:
    names = dict.fromkeys(["kg", "g", "mg", "t", "lb", "L", "mL", "gal", workspace.draft.unit])
    explanation = "The unit of the stock and of the amount per run. Changing it does not convert the numbers."
    options = [controls.Option(name, name) for name in names]
    controls.choice(workspace, "Unit", "unit", options, explanation=explanation, width=width)
