"""Below the designs' cards: their blends, their comparison, a design of one's own, and the report."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import streamlit as st

from mixdesign.design.result import Result, evaluate
from mixdesign.files.writers.spreadsheet import file_stem
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.parts import Point
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Blends, new_row_id
from mixdesign.studies.project import records
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import design_views, imports, inputs, widgets
from mixdesign.views import judgement
from mixdesign.views.glossary import explained
from mixdesign.views.plots.scores import trace_figure
from mixdesign.views.plots.style import design_colour
from mixdesign.views.tables import comparison_table, footing_sentences, on_one_footing

Results = Mapping[str, Result]


def show(
    workspace: Workspace,
    problem: Problem,
    found: Results,
    *,
    stands: bool = True,
    cautions: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """A chosen design has `cautions`, against today's set-up."""
    tabs: dict[str, Callable[..., None]] = {
        "Blends": _blends,
        "Compare": _compare,
        "Your own design": own_designs,
        "Report": partial(_report, stands, cautions),
        "How the search went": _traces,
    }
    widgets.show_one_tab("designs", tabs, workspace, problem, found)


def _with_own(workspace: Workspace, problem: Problem, found: Results) -> Results:
    results = dict(found)
    for own in workspace.draft.own_designs:
        try:
            results[own.label] = evaluate(problem, own.for_problem(problem))
        except ProblemError as error:
            widgets.error(error)
    return results


def _blends(workspace: Workspace, problem: Problem, found: Results) -> None:
    design_views.side_by_side(_with_own(workspace, problem, found), "blends")


def _comparison(workspace: Workspace, results: Results) -> None:
    widgets.captions(footing_sentences(results))
    results = on_one_footing(results)
    if any(result.design.estimable for result in results.values()):
        table, curves = st.columns(2, gap="large")
        with table:
            widgets.show_table(comparison_table(results))
            st.caption(
                "What the rows mean", help=explained("efficiency", "variance", "pure error", "lack of fit", "leverage")
            )
        with curves:
            plot = st.container()
            with st.expander("Is that precise enough?", bool(workspace.draft.scatter), key=workspace.key("precise")):
                inputs.precision(workspace)
            with plot:
                design_views.fds(workspace, results, "fds")


def _compare(workspace: Workspace, problem: Problem, found: Results) -> None:
    results = _with_own(workspace, problem, found)
    widgets.alert(
        *(f"{label} breaks the set-up's rules: see 'Your own design'." for label, r in results.items() if r.faults)
    )
    _comparison(workspace, results)


def own_designs(workspace: Workspace, problem: Problem, found: Results) -> None:
    draft, results = workspace.draft, _with_own(workspace, problem, found)
    for row, own in workspace.notebook.parts["own_designs"].items():
        with st.container(border=True):
            st.markdown(f"**{widgets.plain(own.label)}**")
            if result := results.get(own.label):
                widgets.warn([*judgement.faults(result), *judgement.cautions(result)])
                if not result.faults:
                    st.success("This design keeps to your limits and your stock.")
            if st.button("Remove", key=f"remove-{row}", icon=":material/delete:"):
                workspace.edit("", own_designs=[other for other in draft.own_designs if other != own])
    if draft.own_designs:
        _comparison(workspace, results)
    st.caption("Bring a design from JMP, Design-Expert or a textbook, in proportions, percentages or amounts.")

    def add(read_for: Problem, file_name: str, points: tuple[Point, ...]) -> Draft:
        label, taken = file_name, {*found, "I-optimal", "D-optimal", *(own.label for own in draft.own_designs)}
        while label in taken:
            label += "′"
        return draft.changed(
            own_designs=[*draft.own_designs, Blends.of(label, read_for, points).changed(id=new_row_id())]
        )

    imports.take_blends(workspace, "own", "Add it to the comparison", add)


def _report(
    stands: bool, cautions: Mapping[str, Sequence[str]] | None, workspace: Workspace, problem: Problem, found: Results
) -> None:
    results, today = _with_own(workspace, problem, found), None
    if cautions is not None:
        with widgets.reporting():
            today = records.set_up_today(workspace.project)

    def report() -> str:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        return report_html(results, today=today, cautions=cautions)

    st.write("A report to print or send, with the set-up, the comparison, the plots and the run sheets.")
    name = f"{file_stem(problem.name)}-report.html"
    widgets.download("Report (HTML)", report, name, "text/html", "report", not stands)


def _traces(workspace: Workspace, problem: Problem, found: Results) -> None:
    st.caption(
        "The path of the winning start. N0 adds a run, N1 swaps one, N2 swaps one for two, and N3 two for two. "
        "The automatic method anneals, and on a coarse weighing step it ends with that descent."
    )
    for label, result in found.items():
        st.markdown(f"#### {label}", anchors=False)
        if steps := result.trace:
            widgets.show_figure(trace_figure(steps, str(result.criterion), design_colour(label)), f"trace-{label}")
        else:
            st.caption("This search left no path to show.")
