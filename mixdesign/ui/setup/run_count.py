"""How many runs? Folded away on the set-up page."""

from typing import Any

import streamlit as st

from mixdesign.files.readers.cells.quantities import parse_amount
from mixdesign.planning.run_count import check_question
from mixdesign.problem.errors import ProblemError
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls
from mixdesign.ui.shared import inputs, questions, widgets
from mixdesign.views.glossary import explained
from mixdesign.views.planning_tables import runs_table
from mixdesign.views.plots.planning import runs_figure

DIFFERENCE = "The smallest change in the response, across an ingredient's range, that you would not want to miss."


def show(workspace: Workspace) -> None:
    if (fold := st.expander("How many runs do I need?", key="how-many", on_change="rerun")).open:
        with fold:
            _question(workspace)
            _answer(workspace)


def _question(workspace: Workspace) -> None:
    draft = workspace.draft

    def options() -> dict[str, Any]:
        return {
            "scatter": parse_amount(draft.scatter, "", "The scatter"),
            "difference": parse_amount(draft.difference, "", "The difference that matters"),
        }

    with st.container(horizontal=True, vertical_alignment="bottom"):
        inputs.scatter(workspace)
        controls.text(workspace, "A difference that matters", "difference", "8", DIFFERENCE, 220)
        try:
            problem = draft.to_problem()
        except ProblemError:  # the preview says why
            return
        if draft.scatter.strip() and draft.difference.strip():
            questions.launch(workspace, problem, "runs", "Draw the curve", options, check_question, ask_goal=False)
        else:
            st.caption("Enter both, in the unit of your measurements.")


def _answer(workspace: Workspace) -> None:
    if (answer := questions.finished(workspace, "runs", ignoring=("max_runs",))) is None:
        return
    curve, asked = answer.output, answer.options
    widgets.inform(curve["summary"])
    widgets.show_figure(runs_figure(curve), "runs-curve")
    st.caption(
        f"For a scatter of {asked['scatter']:g} and a difference of {asked['difference']:g}. "
        "Each line is an ingredient or a factor.",
        help=explained("power"),
    )
    enough, in_stock = curve["enough_runs"], curve["stock_runs"]
    is_affordable = enough and (in_stock is None or enough <= in_stock)
    if is_affordable and workspace.draft.max_runs != str(enough) and st.button(f"Allow at most {enough} runs"):
        workspace.edit("", max_runs=str(enough))
    questions.table_of(runs_table(curve), answer, "runs")
