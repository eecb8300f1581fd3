"""The report and the model's workbook."""

import contextlib

import streamlit as st

from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.model_workbook import model_workbook
from mixdesign.files.writers.spreadsheet import CSV_TYPE, XLSX_TYPE, csv_bytes, file_stem
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.rounds import chosen_design
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import state
from mixdesign.ui.results.choose import confirmation_verdicts
from mixdesign.ui.shared import widgets
from mixdesign.views.analysis_tables import data_table


def show(workspace: Workspace, problem: Problem) -> None:
    if (analysis := state.analysis_of(workspace)) is None:
        return
    draft, lab, stem = workspace.draft, state.lab_of(workspace), file_stem(problem.name)
    remarks: list[str] = [Caution("These measurements are simulated.")] * lab.simulated
    remarks += [f"Run {at} is excluded. {run.note}".strip() for at, run in enumerate(lab.runs, 1) if run.excluded]
    blend = analysis.space.typical.tolist()
    with contextlib.suppress(ProblemError):  # the other tabs say why
        remarks += confirmation_verdicts(draft)
    with contextlib.suppress(ProblemError):
        blend = state.best_of(analysis).row

    def report() -> str:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        return report_html(
            {draft.chosen.label: chosen_design(lab, draft.chosen)} if draft.chosen else {}, analysis, remarks
        )

    st.write(
        "One page to print or send, with the best blend, each model's verdict and statistics, and the measurements."
    )
    widgets.download("Report (HTML)", report, f"{stem}-report.html", "text/html", "analysis-report")
    st.write("A workbook with live formulas: type any blend into it, and it predicts every response.")
    widgets.download(
        "The models (xlsx)", lambda: model_workbook(analysis, blend), f"{stem}-models.xlsx", XLSX_TYPE, "models"
    )
    st.write(
        "With these two files, the commands `fit`, `best`, `predict` and `next` give the same answers as this page."
    )
    with st.container(horizontal=True):
        widgets.download(
            "Problem (JSON)", lambda: json_text(analysis.problem.to_dict()), f"{stem}.json", "application/json", "json"
        )
        widgets.download(
            "Measurements (CSV)", lambda: csv_bytes(data_table(analysis, 10)), f"{stem}-data.csv", CSV_TYPE, "data"
        )
