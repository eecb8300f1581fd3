"""The app's entry point, and its set-up page."""

import streamlit as st

from mixdesign.blas import hold_blas_to_one_thread
from mixdesign.ui.frame import origin
from mixdesign.ui.frame.page import page
from mixdesign.ui.live import routes
from mixdesign.ui.setup import control, files, form, from_shelf, preview, process, run_count
from mixdesign.ui.shared import borrowing, inputs

if __name__ == "app":  # `streamlit run app.py` imports it for the server, and then runs it as a script for the page
    hold_blas_to_one_thread()
    app = st.App(__file__, routes=routes.ROUTES, middleware=origin.MIDDLEWARE)
else:
    with page("Set-up") as workspace:
        form.purpose(workspace)
        layout = st.container(key="set-up")
        entry = layout.container()
        prospects = layout.container()
        folds = layout.container()
        with entry:
            form.study_row(workspace)
            inputs.ingredients(workspace)
            form.table_notices(workspace)
            form.experiment(workspace)
            files.table_tools(workspace)
        with folds:
            from_shelf.show(workspace)
            form.search_settings(workspace)
            form.measurements(workspace)
            control.show(workspace)
            run_count.show(workspace)
            form.rules(workspace)
            process.inputs(workspace)
            files.past_runs(workspace)
            borrowing.fold(workspace)
            form.ledger(workspace)
            form.more_settings(workspace)
        with prospects:
            preview.show(workspace)
