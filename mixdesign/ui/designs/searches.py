"""The results of a search."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from mixdesign.design.result import Result, evaluate, restore, stored_form
from mixdesign.files.readers.cells.quantities import parse_amount, written
from mixdesign.files.writers.spreadsheet import file_stem
from mixdesign.planning.checks import checked_number
from mixdesign.planning.recommendation import Recommendation
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.problem.records import Point, Problem, in_later_blocks, parse_points
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Blends, Chosen
from mixdesign.studies.forms.rounds import chosen_design, numbered
from mixdesign.studies.services import services
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import design_views, imports, inputs, jobs, widgets
from mixdesign.ui.shared.questions import start_search
from mixdesign.views import judgement
from mixdesign.views.check_words import Answer
from mixdesign.views.glossary import explained
from mixdesign.views.plots.scores import trace_figure
from mixdesign.views.plots.style import design_colour
from mixdesign.views.recommendation_words import recommendation_lines, summary_lines
from mixdesign.views.tables import comparison_table, design_table, footing_sentences, on_one_footing

PURPOSES = {
    "I": "best for predicting blends",
    "D": "best for measuring each ingredient's effect",
    "spread": "spread evenly over all allowed blends",
}
BEFORE, CHOSEN, SEARCHES, RECOMMENDED = "Before", "The chosen design", "Searches", "Recommended"
Results = Mapping[str, Result]


@lru_cache(maxsize=16)
def _found(job_id: str) -> Results:
    answer = jobs.answer_of(job_id)
    results = [restore(answer.problem, stored) for stored in answer.output["results"]]
    found = {judgement.label_of(result): result for result in results}
    if before := answer.output.get("before"):
        found[BEFORE] = restore(Problem(**before["problem"]), before["result"])
    return found


@lru_cache(maxsize=16)
def _recommendation(job_id: str) -> Recommendation | None:
    stored = jobs.answer_of(job_id).output.get("recommended")
    return Recommendation.of_dict(stored) if stored else None


def show(workspace: Workspace) -> None:
    chosen, key = workspace.draft.chosen, f"view-{workspace.study_id}"
    if chosen:
        if (job := jobs.running(workspace, "design")) and not job.stop.is_set() and key not in st.session_state:
            st.session_state[key] = SEARCHES
        view = st.segmented_control(
            "Show", [CHOSEN, SEARCHES], default=CHOSEN, required=True, key=key, label_visibility="collapsed"
        )
        if view == CHOSEN:
            _show_chosen(workspace, chosen)
            return
    _show_searches(workspace)


def _show_chosen(workspace: Workspace, chosen: Chosen) -> None:
    try:
        result = chosen_design(workspace.draft.lab, chosen)
    except (ProblemError, LookupError, TypeError):
        widgets.error("The chosen design cannot be read. Choose one again under Searches.")
        return
    purpose = "chosen: later searches change neither the design nor its run order"
    with design_views.card(workspace, result, chosen.label, purpose, "card-chosen"):
        if st.button("Undo the choice", icon=":material/keep_off:"):
            workspace.edit("Undid the choice of design", chosen=None)
        st.page_link(
            widgets.RESULTS, label="Enter its results", icon=":material/query_stats:", query_params=workspace.link
        )
    _tabs(workspace, result.problem, {chosen.label: result})


def _show_searches(workspace: Workspace) -> None:
    busy = jobs.watch(workspace, "design", partial(_best_so_far, workspace))
    answer = jobs.outcome(workspace, "design")
    if answer is None:
        if not busy:
            st.info("There are no designs for this study yet.")
            if problem := _search_button(workspace, "Find designs"):
                with st.expander("Score a design of your own", bool(workspace.draft.own_designs)):
                    _own_designs(workspace, problem, {})
        return
    if (stale := jobs.is_stale(workspace, answer, prices_matter=False)) and not busy:
        widgets.warn(["The set-up has changed since this search. These designs are for the earlier inputs."])
        _search_button(workspace, "Search again")
    found = {label: numbered(workspace.draft.lab, result) for label, result in _found(answer.id).items()}
    problem, leading = answer.problem, {}
    if advice := _recommendation(answer.id):
        leading = {RECOMMENDED: numbered(workspace.draft.lab, advice.result)}
        _recommended(workspace, replace(advice, result=leading[RECOMMENDED]), problem, may_ask=not (stale or busy))
        if found or "refusal" in answer.output:
            st.markdown(f"##### The classical designs, for the {model_words(problem.model)} model", anchors=False)
            widgets.captions([answer.output.get("refusal")])
        problem = problem if found else problem.replace(model=advice.result.problem.model)
    for column, (label, result) in zip(st.columns(2), found.items(), strict=False):
        purpose = "without the new requirement" if label == BEFORE else PURPOSES[str(result.criterion)]
        ask = (
            None
            if stale or busy or label == BEFORE or result.criterion == "spread"
            else partial(_ask_for, workspace, result)
        )
        with column, design_views.card(workspace, result, label, purpose, f"card-{label}", ask):
            _choose_button(workspace, label, result)
    if not (stale or busy):
        _prove_button(workspace, answer)
    if BEFORE in found:
        widgets.inform(judgement.requirement_cost(*found.values()))
    elif len(found) == 2:
        widgets.captions([judgement.comparison_sentence(found["D-optimal"], found["I-optimal"])])
    _tabs(workspace, problem, leading | found)


def _best_so_far(workspace: Workspace, answer: jobs.Answer) -> None:
    if "design" not in answer.output or answer.options.get("prove"):
        return
    # A click is for the design that was on the page, which the search may have bettered since.
    result, seen = answer.output["design"], st.session_state.get("design-so-far")
    st.session_state["design-so-far"] = result
    with st.container(border=True, key="so-far"):
        with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
            st.markdown("#### The best design so far", anchors=False)
            explanation = "Stop searching, and mark this as the design that the lab runs."
            taken = st.button("Take it now", help=explanation, icon=":material/push_pin:")
        st.markdown(widgets.plain(" ".join(summary_lines(result))))
        shown = numbered(workspace.draft.lab, result).design
        widgets.show_table(design_table(shown, pseudocomponents=False), 12)
        widgets.captions(["The search is still improving this design."])
    if taken:
        if job := jobs.running(workspace, "design"):
            services().queue.stop(job)
        _choose(workspace, "Taken early", numbered(workspace.draft.lab, seen or result))


def _recommended(workspace: Workspace, advice: Recommendation, stated: Problem, *, may_ask: bool) -> None:
    result, scatter = advice.result, None
    with contextlib.suppress(ProblemError):  # it is reported where it is typed
        scatter = checked_number(parse_amount(workspace.draft.scatter, "", ""), "")
    with st.container(border=True, key="recommended"):
        st.markdown("#### The recommended design", anchors=False)
        lines, checks = st.columns([3, 2], gap="large")
        with lines:
            for line in recommendation_lines(advice, stated.model, scatter):
                st.markdown(widgets.plain(line))
        with checks:
            ask = may_ask and not advice.passes and advice.checks_cost is not None
            design_views.checks(result.design, "recommended", partial(_require, workspace) if ask else None)
        workspace.warn(judgement.cautions(result), "recommended")
        with design_views.files(result, RECOMMENDED, "recommended"):
            _choose_button(workspace, RECOMMENDED, result)


def _prove_button(workspace: Workspace, answer: jobs.Answer) -> None:
    """The same seed finds the same designs, so the search is simply made again, with time for the proof."""
    if not any(stored.get("proof_can_go_on") for stored in answer.output["results"]):
        return
    seconds, words = (600, "ten minutes") if answer.options.get("prove") else (60, "a minute")
    explanation = (
        "Try to prove a higher efficiency, and take any better design that turns up. You can stop at any time."
    )
    clicked = st.button(f"Spend {words} on a proof", help=explanation, icon=":material/verified:", type="tertiary")
    changes = {"prove": seconds, "recommended": None, "kept": answer.output.get("recommended")}
    if clicked and workspace.submit("design", answer.problem, **answer.options | changes):
        st.rerun()


def _tabs(workspace: Workspace, problem: Problem, found: Results) -> None:
    tabs = {
        "Blends": _blends,
        "Compare": _compare,
        "Your own design": _own_designs,
        "Report and follow-up": _next_steps,
        "How the search went": _traces,
    }
    widgets.show_one_tab("designs", tabs, workspace, problem, found)


def _require(workspace: Workspace, answer: Answer, **search: Any) -> None:
    name, value = answer.remedy
    required = workspace.draft.require.changed(**{name: written(value)})
    workspace.tab.rewrite("Asked for a check", workspace.draft.changed(require=required, method="auto"))
    if (problem := workspace.sound_problem()) and start_search(workspace, problem, **search):
        st.rerun()


def _ask_for(workspace: Workspace, result: Result, answer: Answer) -> None:
    before = {"problem": result.problem.to_dict(), "result": stored_form(result)}
    _require(workspace, answer, criteria=[result.criterion], before=before)


def _choose_button(workspace: Workspace, label: str, result: Result) -> None:
    title, explanation = "Choose it", "Mark this as the design that the lab runs."
    if workspace.draft.chosen:
        title, explanation = "Choose it instead", "Replace the design that is chosen now."
    if st.button(
        title,
        f"choose-{label}",
        explanation,
        icon=":material/push_pin:",
        type="primary" if label == RECOMMENDED else "secondary",
    ):
        _choose(workspace, label if label == RECOMMENDED else judgement.label_of(result), result)


def _choose(workspace: Workspace, label: str, result: Result) -> None:
    st.session_state.pop(f"view-{workspace.study_id}", None)
    chosen = Chosen(label=label, problem=result.problem.to_dict(), result=stored_form(result))
    workspace.edit(f"Chose a design: {label}, {phrases.count(result.runs, 'run')}", chosen=chosen)


def _search_button(workspace: Workspace, label: str) -> Problem | None:
    problem = workspace.sound_problem()
    if problem and st.button(label, type="primary", icon=":material/search:") and start_search(workspace, problem):
        st.rerun()
    return problem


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
    widgets.warn(
        f"{label} breaks the set-up's rules: see 'Your own design'." for label, r in results.items() if r.faults
    )
    _comparison(workspace, results)


def _own_designs(workspace: Workspace, problem: Problem, found: Results) -> None:
    draft, results = workspace.draft, _with_own(workspace, problem, found)
    for row, own in workspace.notebook.parts["own_designs"].items():
        with st.container(border=True):
            st.markdown(f"**{widgets.plain(own.label)}**")
            if result := results.get(own.label):
                widgets.warn([*result.faults, *judgement.cautions(result)])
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
        return draft.changed(own_designs=[*draft.own_designs, Blends.of(label, read_for, points)])

    imports.take_blends(workspace, "own", "Add it to the comparison", add)


def _next_steps(workspace: Workspace, problem: Problem, found: Results) -> None:
    results = _with_own(workspace, problem, found)

    def report() -> str:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        return report_html(results)

    st.write("A report to print or send, with the set-up, the comparison, the plots and the run sheets.")
    widgets.download("Report (HTML)", report, f"{file_stem(problem.name)}-report.html", "text/html", "report")
    st.write("Made the runs? Start a follow-up study in which they count as made, with the stock that they leave.")
    with st.container(horizontal=True):
        for label, result in found.items():
            if st.button(
                f"Follow up the {label.replace(RECOMMENDED, RECOMMENDED.lower())} design", icon=":material/redo:"
            ):
                workspace.begin(Draft.of(follow_up(result)))
                st.switch_page(widgets.SETUP, query_params=workspace.link)


def follow_up(result: Result) -> Problem:
    problem, stored = result.problem, result.to_dict()
    used = zip(problem.ingredients, stored["stock_used"], strict=True)
    left = {item.name: max(round(item.stock - amount, 10), 0.0) for item, amount in used if item.stock is not None}
    # Run by run, so that they keep their numbers.
    in_order = [stored["points"][at] | {"replicates": 1} for at in result.run_order]
    return problem.with_stock(left).replace(
        name=f"{problem.name} (follow-up)",
        include=[],
        done=in_later_blocks(problem.done, parse_points(problem, in_order)),
    )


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
