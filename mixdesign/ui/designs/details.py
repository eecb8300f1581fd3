"""The body of the Designs page: the cards, and below them the comparison, the blends and the user's own designs."""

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
from mixdesign.studies.project import decisions
from mixdesign.ui.designs import cards
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import design_views, imports, inputs, widgets
from mixdesign.views import judgement
from mixdesign.views.comparison import comparison_table, rescoring_sentences, scored_for_one_model
from mixdesign.views.glossary import explained
from mixdesign.views.plots.scores import trace_figure
from mixdesign.views.plots.style import design_colour

Results = Mapping[str, Result]


def show(
    workspace: Workspace,
    problem: Problem,
    listed: Sequence[cards.Card],
    *,
    is_current: bool = True,
    cautions: Mapping[str, Sequence[str]] | None = None,
    remarks: Callable[[], None] = lambda: None,
) -> None:
    """A chosen design has `cautions`, against today's set-up. `remarks` draws what goes right under the cards."""
    searched = {card.label: card.result for card in listed}
    designs = [card.result.design for card in listed]
    is_alone = len(listed) == 1
    if is_alone:
        places = [st.container(border=True, key="lone-card")]
    else:
        places = design_views.panels(len(listed), "cards", border=True, height="stretch")
    under_the_cards = st.container()
    has_a_triangle = design_views.has_a_triangle(designs[0])
    plot_controls = under_the_cards if has_a_triangle else st.container()
    with plot_controls:
        if not has_a_triangle:
            st.subheader("Ternary plots", anchor=False)
        plot_options = design_views.pick_plot_options(designs, "blends")
    results = _with_own_designs(workspace, problem, searched)
    report_button = _report_button(workspace, problem, results, cautions, is_current=is_current)
    offers_remedies = is_current and cautions is None
    drawer = cards.CardDrawer(workspace, plot_options, report_button, is_current, offers_remedies, is_alone)
    scored_results = scored_for_one_model(searched).values()
    for position, (place, card, scored) in enumerate(zip(places, listed, scored_results, strict=True)):
        with place:
            drawer.draw(card, position, scored.design)
    with under_the_cards:
        widgets.captions([design_views.picture_caption(designs[0], plot_options if has_a_triangle else None)])
        remarks()
    if not has_a_triangle:
        _panel_for_each(
            searched, "ternary", lambda design, colour, key: design_views.picture(design, colour, plot_options, key)
        )
        widgets.captions([design_views.picture_caption(designs[0], plot_options)])
    _comparison(workspace, results)
    design_views.blend_tables(results, "blends")
    widgets.fold(
        "How much of each stock they use", "stock-used", _panel_for_each, results, "stock", design_views.stock_used
    )
    is_used = bool(workspace.draft.own_designs)
    widgets.fold("Score a design of your own", "own", own_designs, workspace, problem, searched, is_open=is_used)
    widgets.fold("How the search went", "traces", _traces, searched)


def _panel_for_each(results: Results, key: str, draw: Callable[[Design, str, str], None]) -> None:
    """Draw a titled panel for each design. `draw` takes the design, its colour and a key."""
    places = design_views.panels(len(results), key)
    for position, (place, (label, result)) in enumerate(zip(places, results.items(), strict=True)):
        with place:
            st.markdown(f"**{widgets.plain(label)}**")
            draw(result.design, design_colour(label, position), f"{key}-{position}")


def _with_own_designs(workspace: Workspace, problem: Problem, searched: Results) -> Results:
    results = dict(searched)
    for own_design in workspace.draft.own_designs:
        try:
            results[own_design.label] = evaluate(problem, own_design.for_problem(problem))
        except ProblemError as error:
            widgets.error(error)
    return results


def _comparison(workspace: Workspace, results: Results) -> None:
    scored = scored_for_one_model(results)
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
        st.caption(
            widgets.plain(" ".join([*rescoring_sentences(results), "What the rows mean"])), help=explained(*terms)
        )


def own_designs(workspace: Workspace, problem: Problem, searched: Results) -> None:
    draft = workspace.draft
    results = _with_own_designs(workspace, problem, searched)
    for row, own_design in workspace.notebook.parts["own_designs"].items():
        with st.container(border=True):
            st.markdown(f"**{widgets.plain(own_design.label)}**")
            if result := results.get(own_design.label):
                widgets.warn([*judgement.faults(result), *judgement.cautions(result)])
                if not result.faults:
                    st.success("This design keeps to your limits and your stock.")
            if st.button("Remove", key=f"remove-{row}", icon=":material/delete:"):
                workspace.edit("", own_designs=[other for other in draft.own_designs if other != own_design])

    own_results = {label: result for label, result in results.items() if label not in searched}
    if own_results:
        plot_options = design_views.pick_plot_options([result.design for result in own_results.values()], "own")
        _panel_for_each(
            own_results, "own", lambda design, colour, key: design_views.picture(design, colour, plot_options, key)
        )
        if not searched:
            _comparison(workspace, results)
    st.caption("Bring a design from JMP, Design-Expert or a textbook, in proportions, percentages or amounts.")

    def add(read_for: Problem, file_name: str, points: tuple[Point, ...]) -> Draft:
        taken = {*searched, "I-optimal", "D-optimal", *(own_design.label for own_design in draft.own_designs)}
        label = file_name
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
    is_current: bool,
) -> Callable[[str], None]:
    """Returns a function that draws the button, given a key."""
    byline = widgets.byline(workspace.author)
    today = None
    if cautions is not None:
        with contextlib.suppress(ProblemError):  # the cautions say so
            today = decisions.set_up_today(workspace.project)

    def report() -> str:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        return report_html(results, today=today, cautions=cautions, byline=byline)

    name = f"{file_stem(problem.name)}-report.html"
    return lambda key: widgets.download("Report (HTML)", report, name, "text/html", f"{key}-report", not is_current)


def _traces(searched: Results) -> None:
    st.caption(
        "The path of the winning start. N0 adds a run, N1 swaps one, N2 swaps one for two, and N3 two for two. "
        "The automatic method anneals, and on a coarse weighing step it ends with that descent."
    )
    for label, result in searched.items():
        st.markdown(f"#### {label}", anchors=False)
        if steps := result.trace:
            widgets.show_figure(trace_figure(steps, str(result.criterion), design_colour(label)), f"trace-{label}")
        else:
            st.caption("This search left no path to show.")
