"""The dialog that starts a study from today's recipe. The proposed bounds are shown before they are used."""

import re
from typing import Any

import streamlit as st

from mixdesign.files.readers.cells.quantities import parse_amount
from mixdesign.files.readers.recipe import read_recipe
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.problem.reformulation import around_recipe, balance_in
from mixdesign.studies.forms.draft import Draft
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.tables import ingredient_table

EXAMPLE = "Water 85\nOil 10\nEmulsifier 4\nPreservative 1"
USUAL_RUNS = 20


def button(workspace: Workspace) -> None:
    if st.button("Start from a recipe", icon=":material/receipt_long:"):
        _dialog(workspace)


@guard.dialog("Start from a recipe", width="large")
def _dialog(workspace: Workspace) -> None:
    label = "Paste today's recipe: a name and an amount on each line"
    text = st.text_area(label, placeholder=EXAMPLE, key=workspace.key("recipe"))
    if not text.strip():
        st.button("Read it")  # a click takes the text in
        return
    try:
        problem = _proposal(read_recipe(text))
    except ProblemError as error:
        widgets.error(error)
        return
    if problem is None:
        st.caption("Tick what may vary, or name a replacement.")
        return
    st.caption("These bounds are proposed, and the recipe becomes the control. You can change both later.")
    if st.button("Open as a new study", type="primary"):
        workspace.begin(Draft.new(problem))
        st.rerun()
    widgets.show_table(ingredient_table(problem), 16)


def _proposal(recipe: dict[str, float]) -> Problem | None:
    """Ask what may vary or be replaced, and return that problem. None while nothing may change."""
    replacing = st.multiselect("To replace or leave out", list(recipe), placeholder="Nothing")
    replaced = {}
    for name in replacing:
        label = widgets.plain(f"Candidates in place of {name}")
        typed = st.text_input(label, placeholder="With commas between them", key=f"recipe-candidates-{name}")
        # The comma in 1,3-Butanediol is no separator.
        replaced[name] = [
            candidate.strip() for candidate in re.split(r";|(?<!\d),|,(?!\d)", typed) if candidate.strip()
        ]
    kept = {name: share for name, share in recipe.items() if name not in replaced}
    varied = []
    if kept:
        balance = balance_in(kept)
        st.markdown(widgets.plain(f"What may vary? {balance} makes up the rest."))
        with st.container(horizontal=True):
            for name in kept:
                if name == balance:
                    continue
                if st.checkbox(widgets.plain(f"{name} ({phrases.percent(kept[name])})"), key=f"recipe-vary-{name}"):
                    varied.append(name)
    fields = _experiment()
    if varied or any(replaced.values()):
        return around_recipe(recipe, varied, replaced, **fields)
    return None


def _experiment() -> dict[str, Any]:
    with st.container(horizontal=True):
        batch = st.text_input("Amount per run (kg)", "1", width=170, key="recipe-batch")
        runs = st.number_input("At most … runs", 2, 500, USUAL_RUNS, width=170, key="recipe-runs")
        explanation = "The control is then made once each day, so that a day's shift can be told from a blend's."
        day = st.number_input("Runs in a day", 2, 100, None, help=explanation, width=170, key="recipe-day")
    blocks = {"size": day} if day else None
    return {"batch_size": parse_amount(batch, "kg", "The amount per run"), "max_runs": runs, "blocks": blocks}
