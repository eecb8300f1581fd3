"""The footer of every page: the study's progress, and a button for the next step."""

from typing import NamedTuple

import streamlit as st

from mixdesign.studies.project.stage import Milestone, Stage
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.ui.shared.widgets import DESIGNS, RESULTS, SENSITIVITY, STUDIES


class NextStep(NamedTuple):
    label: str
    page: str
    tab: str = ""


ENTER = NextStep("Enter the results", RESULTS, "Enter")
NEXT_RUNS = NextStep("Plan runs that could improve it", RESULTS, "Next runs")
# The second step is offered to a user who is already on the page of the first.
NEXT_STEPS = {
    Milestone.SET_UP: (NextStep("See the designs", DESIGNS), NextStep("See what more stock is worth", SENSITIVITY)),
    Milestone.PLANNED: (ENTER, NextStep("Weigh and measure at the bench", RESULTS, "At the bench")),
    Milestone.MEASURED: (NextStep("See the best blend", RESULTS, "Best blend"), NEXT_RUNS),
    Milestone.BEST_BLEND: (NextStep("Confirm the best blend", RESULTS, "Best blend"), NEXT_RUNS),
    Milestone.CONFIRMED: (NextStep("Download the report", RESULTS, "Share"), NextStep("See all studies", STUDIES)),
}


def show(workspace: Workspace, stage: Stage, page: str) -> None:
    first, second = NEXT_STEPS[stage.reached]
    is_there = first.page == page and first.tab in ("", widgets.current_tab())
    step = second if is_there else first
    with st.container(key="footer", horizontal=True, vertical_alignment="center"):
        milestones = list(Milestone)[1:]
        st.markdown(" › ".join(_marked(stage, milestone) for milestone in milestones), width="stretch")
        st.page_link(widgets.MANUAL, label="Manual", icon=":material/menu_book:", query_params=workspace.link)
        if st.button(f"Next: {step.label.lower()}", "next-step", icon=":material/arrow_forward:"):
            if step.tab:
                widgets.open_tab(step.tab)
            if step.page == page:
                st.rerun()
            st.switch_page(step.page, query_params=workspace.link)


def _marked(stage: Stage, milestone: Milestone) -> str:
    icon = ":green[:material/check_circle:]" if milestone <= stage.reached else ":material/radio_button_unchecked:"
    return f"{icon} {stage.words_for(milestone)}"
