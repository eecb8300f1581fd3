"""The designs' cards, and below them their comparison, their blends and a design of one's own."""

import contextlib
from collections.abc import Callable, Mapping, Sequence

import streamlit as st

from mixdesign.design.result import Result, evaluate
from mixdesign.design.scores import Design
from mixdesign.files.writers.spreadsheet import file_stem
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.parts import Point
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Blends, new_row_id
from mixdesign.studies.project import records
from mixdesign.ui.designs import cards
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import design_views, imports, inputs, widgets
from mixdesign.views import judgement
from mixdesign.views.comparison import comparison_table, footing_sentences, on_one_footing
from mixdesign.views.glossary import explained
from mixdesign.views.plots.scores import trace_figure
from mixdesign.views.plots.style import design_colour

Results = Mapping[str, Result]


def show(
    workspace: Workspace,
    problem: Problem,
    listed: Sequence[cards.Card],
    *,
    stands: bool = True,
    cautions: Mapping[str, Sequence[str]] | None = None,
    remarks: Callable[[], None] = lambda: None,
) -> None:
    """A chosen design has `cautions`, against today's set-up. `remarks` draws what goes right under the cards."""
    found, designs = {card.label: card.result for card in listed}, [card.result.design for card in listed]
    is_alone = len(listed) == 1
    places = (
        [st.container(border=True, key="lone-card")]
        if is_alone
        else design_views.panels(len(listed), "cards", border=True, height="stretch")
    )
    under_the_cards = st.container()
    has_a_triangle = design_views.has_a_triangle(designs[0])
    with under_the_cards if has_a_triangle else st.container():
        if not has_a_triangle:
            st.subheader("Ternary plots", anchor=False)
        look = design_views.choose_look(designs, "blends")
    results = _with_own(workspace, problem, found)
    report_button = _report_button(workspace, problem, results, cautions, stands=stands)
    row = cards.Row(workspace, look, report_button, stands, stands and cautions is None, is_alone)
    for position, (place, card, scored) in enumerate(zip(places, listed, on_one_footing(found).values(), strict=True)):
        with place:
            row.draw(card, position, scored.design)
    with under_the_cards:
        widgets.captions([design_views.picture_caption(designs[0], look if has_a_triangle else None)])
        remarks()
    if not has_a_triangle:
        _each(found, "ternary", lambda design, colour, key: design_views.picture(design, colour, look, key))
        widgets.captions([design_views.picture_caption(designs[0], look)])
    _comparison(workspace, results)
    design_views.blend_tables(results, "blends")
    widgets.fold("How much of each stock they use", "stock-used", _each, results, "stock", design_views.stock_used)
    is_used = bool(workspace.draft.own_designs)
    widgets.fold("Score a design of your own", "own", own_designs, workspace, problem, found, is_open=is_used)
    widgets.fold("How the search went", "traces", _traces, found)


def _each(results: Results, key: str, draw: Callable[[Design, str, str], None]) -> None:
    """`draw` takes a design, its colour and a key."""
    places = design_views.panels(len(results), key)
    for position, (place, (label, result)) in enumerate(zip(places, results.items(), strict=True)):
        with place:
            st.markdown(f"**{widgets.plain(label)}**")
            draw(result.design, design_colour(label, position), f"{key}-{position}")


def _with_own(workspace: Workspace, problem: Problem, found: Results) -> Results:
    results = dict(found)
    for own in workspace.draft.own_designs:
        try:
            results[own.label] = evaluate(problem, own.for_problem(problem))
        except ProblemError as error:
            widgets.error(error)
    return results


def _comparison(workspace: Workspace, results: Results) -> None:
    scored = on_one_footing(results)
    if not any(result.design.estimable for result in scored.values()):
        return
    st.subheader("How they compare" if len(results) > 1 else "How well it predicts", anchor=False)
    curves, table = design_views.panels(2, "comparison")
    with curves:
        plot = st.container()
        with st.expander("Is that precise enough?", bool(workspace.draft.scatter), key=workspace.key("precise")):
            inputs.precision(workspace)
        with plot:
            design_views.fds(workspace, scored, "fds")
    with table:
        widgets.show_table(comparison_table(results))
        terms = ("efficiency", "prediction error", "variance", "pure error", "lack of fit", "leverage")
        st.caption(widgets.plain(" ".join([*footing_sentences(results), "What the rows mean"])), help=explained(*terms))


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

    if own := {label: result for label, result in results.items() if label not in found}:
        look = design_views.choose_look([result.design for result in own.values()], "own")
        _each(own, "own", lambda design, colour, key: design_views.picture(design, colour, look, key))
        if not found:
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


def _report_button(
    workspace: Workspace,
    problem: Problem,
    results: Results,
    cautions: Mapping[str, Sequence[str]] | None,
    *,
    stands: bool,
) -> Callable[[str], None]:
    today, byline = None, widgets.byline(workspace.author)
    if cautions is not None:
        with contextlib.suppress(ProblemError):  # the cautions say so
            today = records.set_up_today(workspace.project)

    def report() -> str:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        return report_html(results, today=today, cautions=cautions, byline=byline)

    name = f"{file_stem(problem.name)}-report.html"
    return lambda key: widgets.download("Report (HTML)", report, name, "text/html", f"{key}-report", not stands)


def _traces(found: Results) -> None:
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
