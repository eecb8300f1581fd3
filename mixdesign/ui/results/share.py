"""The Share tab: downloads of the report, the models' workbook and the data."""

import streamlit as st

from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.model_workbook import model_workbook
from mixdesign.files.writers.spreadsheet import CSV_TYPE, XLSX_TYPE, csv_bytes, file_stem
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem
from mixdesign.studies.project import decisions
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.results import state
from mixdesign.ui.shared import widgets
from mixdesign.views.analysis_tables import data_table


def show(workspace: Workspace, problem: Problem) -> None:
    analysis = state.analysis_of(workspace)
    if analysis is None:
        return
    widgets.warn(state.reading_cautions(workspace))
    draft, project = workspace.draft, workspace.project
    stem = file_stem(problem.name)
    remarks: list[str] = [Caution("These measurements are simulated.", code="simulated")] if draft.simulated else []
    remarks += [f"Run {run.number} is excluded. {run.note}".strip() for run in draft.runs if run.excluded]

    byline = widgets.byline(workspace.author)

    def models() -> bytes:
        try:
            return model_workbook(analysis, state.best_of(analysis).row)
        except ProblemError:
            return model_workbook(analysis, analysis.space.typical.tolist())

    def report() -> str:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        confirmations = [confirmation.findings() for confirmation in decisions.confirmations_of(project)]
        designs, cautions = decisions.chosen_designs(project)
        return report_html(designs, analysis, remarks, confirmations, decisions.set_up_today(project), cautions, byline)

    st.write("A report to print or send. Its first page sums up the findings, and the fits and measurements follow.")
    widgets.download("Report (HTML)", report, f"{stem}-report.html", "text/html", "analysis-report")
    st.write("A workbook with live formulas: type any blend into it, and it predicts every response.")
    widgets.download("The models (xlsx)", models, f"{stem}-models.xlsx", XLSX_TYPE, "models")
    if draft.borrowed:
        st.write(
            "These two files are for the commands `fit`, `best`, `predict` and `next`. They lack the borrowed runs."
        )
    else:
        st.write(
            "With these two files, the commands `fit`, `best`, `predict` and `next` give the same answers as this page."
        )
    with st.container(horizontal=True):
        widgets.download(
            "Set-up (JSON)", lambda: json_text(analysis.problem.to_dict()), f"{stem}.json", "application/json", "json"
        )
        widgets.download(
            "Measurements (CSV)", lambda: csv_bytes(data_table(analysis, 10)), f"{stem}-data.csv", CSV_TYPE, "data"
        )
