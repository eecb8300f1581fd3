"""What all the answers of the More stock page start from."""

import contextlib

import streamlit as st

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.project.prospects import prospects_of
from mixdesign.studies.services import services
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import inputs, stock, widgets


def show(workspace: Workspace) -> None:
    with st.container(gap="xsmall"):  # so that the tabs keep their place
        inputs.classical(workspace)
        stock.what_counts(workspace)
        widgets.warn(stock.shortages(workspace))
        with contextlib.suppress(ProblemError):  # each tab says what it lacks
            if workspace.project.for_search.stock.shortfall():
                st.caption("That comes on top of any purchase below, or the planned runs will take it.")
            prospects = prospects_of(workspace.project, compiled=services().compiled.is_set())
            if prospects.outlook.shortage:
                widgets.inform(prospects.outlook.shortage)
