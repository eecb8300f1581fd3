"""The set-up page, and the app's entry point."""

import streamlit as st

from mixdesign.ui.frame.page import start_page
from mixdesign.ui.setup import files, form, preview, process, run_count
from mixdesign.ui.shared import inputs

workspace = start_page("Set-up")
entry, prospects = st.container(key="set-up").columns([3, 2], gap="large")
with entry:
    form.study_row(workspace)
    inputs.ingredients(workspace)
    files.table_tools(workspace)
    form.stock_notices(workspace)
    form.experiment(workspace)
    run_count.show(workspace)
    form.rules(workspace)
    process.inputs(workspace)
    files.past_runs(workspace)
    form.ledger(workspace)
    form.more_settings(workspace)
with prospects:
    preview.show(workspace)
