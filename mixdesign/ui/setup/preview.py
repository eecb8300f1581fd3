"""The panel beside the set-up's fields: the Find designs button, and what the stock and the bounds allow."""

import re

import streamlit as st

from mixdesign.model.space import scorable, space_of
from mixdesign.planning.feasibility import Feasibility
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.search.instance import NO_LIMIT
from mixdesign.studies.project.prospects import prospects_of
from mixdesign.studies.services import services
from mixdesign.ui.frame.internals import Container
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import bottleneck, jobs, stock, widgets
from mixdesign.views.plots.blends import line_figure, ranges_figure, ternary_figure
from mixdesign.views.plots.ternary_view import TernaryView, suits_a_triangle


def show(workspace: Workspace) -> None:
    try:
        problem = workspace.project.design_problem
        prospects, only_flexible = prospects_of(workspace.project, compiled=services().compiled.is_set())
        refusal = None
    except ProblemError as error:
        refusal = error
    blocked = refusal is not None or (prospects.most_runs < max(prospects.runs_needed, 1) and not only_flexible)
    with st.container(border=True):
        disabled = blocked or jobs.running(workspace, "design") is not None
        clicked = st.button(
            "Find designs", type="primary", icon=":material/search:", disabled=disabled, width="stretch"
        )
        if clicked and not blocked and workspace.submit("design"):
            st.switch_page(widgets.DESIGNS, query_params=workspace.link)
        jobs.watch(workspace, jobs.Question("design", {}))
        stock.say_which_runs_count(workspace)
        if refusal and str(refusal) == NO_LIMIT:  # nothing is wrong as yet
            st.info("To plan a design, enter the stock of the scarce ingredients, or the most runs.")
            return
        if refusal:
            workspace.refuse(refusal)
            return
        place = _figures(problem, prospects)
        _shortage(workspace, prospects, only_flexible)
        _region(problem)
        _notes(problem, prospects)
    # It takes longest, so it comes after everything else on the page.
    _bottleneck(workspace, prospects, place)


def _shortage(workspace: Workspace, prospects: Feasibility, only_flexible: str | None) -> None:
    if only_flexible:
        widgets.inform(f"{only_flexible} Otherwise Find designs uses the flexible model, which needs fewer runs.")
    if prospects.shortage:
        widgets.error(prospects.shortage)
    if prospects.shortage or only_flexible:
        workspace.offer(prospects.shortage, only_flexible)
        label = "See what more stock would give"
        st.page_link(widgets.SENSITIVITY, label=label, icon=":material/trending_up:", query_params=workspace.link)


def _notes(problem: Problem, prospects: Feasibility) -> None:
    widgets.warn(prospects.warnings)
    notes = list(prospects.notes)
    unlimited = [problem.names[at] for at in problem.weighed if problem.ingredients[at].stock is None]
    if unlimited:
        notes.append(f"Unlimited stock: {phrases.listing(unlimited)}.")
    if not problem.step:
        notes.append(f"Amounts will be multiples of {problem.bench_words(prospects.step, 8)}.")
    widgets.captions(notes)


def _bottleneck(workspace: Workspace, prospects: Feasibility, place: Container) -> None:
    if workspace.project.has_measurements_and_goals and not prospects.shortage:
        place.metric("Bottleneck", "See More stock", help="With measurements, it depends on what the best blend needs.")
    elif services().compiled.is_set() and "spread" not in workspace.draft.criteria:
        place.metric("Bottleneck", "…")
        finding = bottleneck.find(workspace)
        if finding.bottleneck:
            name = re.sub("^the ", "The ", finding.bottleneck)
        else:
            name = "None found" if finding.summary else "–"
        too_large = "This study is too large to tell at once. Rank the ingredients under More stock."
        place.metric("Bottleneck", widgets.plain(name), help=widgets.plain(finding.summary or too_large))


def _figures(problem: Problem, prospects: Feasibility) -> Container:
    """Returns the place for a third figure."""
    row = st.container(horizontal=True, gap="medium", key="figures")
    most, needed, third = (row.container(width="content") for _ in range(3))
    most.metric(
        "Stock allows",
        phrases.count(prospects.most_runs, "run"),
        help="The most runs that fit. The best design often takes fewer, richer runs.",
    )
    term = "linear term" if problem.model == "flexible" else "term"
    left_open = " that the runs made leave open" if problem.done else ""
    explanation = f"The fewest runs: one for each {term} of the model{left_open}."
    if problem.require or problem.include:
        explanation += " Required checks and included blends add to that."
    needed.metric("Model needs", phrases.count(prospects.runs_needed, "run"), help=explanation)
    return third.empty()


def _region(problem: Problem) -> None:
    space = space_of(scorable(problem))
    if not suits_a_triangle(problem, space.region):
        widgets.show_figure(ranges_figure(problem, space), "region")
        st.caption("The range that each ingredient can take, once all the limits are combined.")
    elif len(space.region.varying) == 2:
        widgets.show_figure(line_figure(problem, space), "region")
    else:
        view = TernaryView(problem, space, tuple(space.region.varying))
        widgets.show_figure(ternary_figure(view), "region")
        widgets.captions([f"Each point of the triangle is a blend; the coloured part is allowed. {view.caption()}"])
