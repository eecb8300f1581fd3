"""The set-up page, and the app's entry point."""

import streamlit as st

from mixdesign.ui import imports, inputs, past_runs, preview, process, run_count
from mixdesign.ui.page import start_page

workspace = start_page("Set-up")
entry, prospects = st.columns([3, 2], gap="large")
with entry:
    inputs.study_row(workspace, past_runs.button)
    inputs.ingredients(workspace)
    imports.table_tools(workspace)
    inputs.experiment(workspace)
    run_count.show(workspace)
    inputs.rules(workspace)
    process.inputs(workspace)
    imports.done_runs(workspace)
    inputs.more_settings(workspace, imports.included_blends)
with prospects:
    preview.show(workspace)
