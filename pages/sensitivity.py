"""What more stock is worth, and what to buy."""

import streamlit as st

from mixdesign.ui.frame.page import start_page
from mixdesign.ui.shared import inputs
from mixdesign.ui.shared.widgets import show_one_tab
from mixdesign.ui.stock import basis, purchase, sweeps

workspace = start_page("More stock")
with st.container(horizontal=True, horizontal_alignment="distribute"):
    st.subheader("What is more stock worth?", anchor=False)
    inputs.model(workspace)
tabs = {
    "One ingredient": sweeps.one,
    "Which ingredient?": sweeps.ranking,
    "Two at once": sweeps.pair,
    "What to buy": purchase.show,
}
if problem := workspace.sound_problem(lambda project: project.planning_problem):
    basis.show(workspace)
    show_one_tab("stock", tabs, workspace, problem)
