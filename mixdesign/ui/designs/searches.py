"""The Designs page: it shows the chosen design, or the designs of a search."""

import contextlib
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from mixdesign.design.result import Result, restore, stored_form
from mixdesign.files.readers.cells.quantities import parse_amount, written
from mixdesign.planning.checks import checked_number
from mixdesign.planning.recommendation import Recommendation
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.runs import Plan
from mixdesign.studies.project import decisions, verbs
from mixdesign.studies.project.answers import Answer, changes_since, with_new_names
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.studies.services import services
from mixdesign.ui.designs import cards, details
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import design_views, jobs, stock, widgets
from mixdesign.views import check_words, judgement
from mixdesign.views.recommendation_words import precision_line, stock_sentence, summary_lines, why_sentences
from mixdesign.views.tables import design_table

PURPOSES = {
    "I": "Best for predicting blends",
    "D": "Best for measuring each ingredient's effect",
    "spread": "Spread evenly over all allowed blends",
}
BEFORE = "Before"
RECOMMENDED = "Recommended"
CHOSEN = "The chosen design"
SEARCHES = "Searches"
QUESTION = jobs.Question("design", {})


@lru_cache(maxsize=16)
def _results_by_label(answer: Answer) -> dict[str, Result]:
    results = [restore(answer.problem, stored) for stored in answer.output["results"]]
    by_label = {judgement.label_of(result): result for result in results}
    if before := answer.output.get("before"):
        by_label[BEFORE] = restore(Problem(**before["problem"]), before["result"])
    return by_label


@lru_cache(maxsize=16)
def _recommendation(answer: Answer) -> Recommendation | None:
    stored = answer.output.get("recommended")
    return Recommendation.of_dict(stored) if stored else None


def show(workspace: Workspace) -> None:
    chosen = [plan for plan in workspace.draft.plans if plan.is_a_design]
    if chosen:
        key = f"view-{workspace.study_id}"
        job = jobs.running(workspace, "design")
        if job and not job.stop.is_set() and key not in st.session_state:
            st.session_state[key] = SEARCHES
        view = st.segmented_control(
            "Show", [CHOSEN, SEARCHES], default=CHOSEN, required=True, key=key, label_visibility="collapsed"
        )
        if view == CHOSEN:
            _show_chosen(workspace, _picked(workspace, chosen))
            return
    _show_searches(workspace)


def _picked(workspace: Workspace, plans: list[Plan]) -> Plan:
    if len(plans) == 1:
        return plans[0]
    by_id = {plan.id: plan for plan in reversed(plans)}

    def title(key: str) -> str:
        runs = workspace.draft.runs_among(by_id[key].runs)
        return f"{by_id[key].label}: {numbers_words(runs)}" if runs else by_id[key].label

    return by_id[st.selectbox("Design", list(by_id), format_func=title, key=f"plan-{list(by_id)}", width=340)]


def _show_chosen(workspace: Workspace, plan: Plan) -> None:
    project = workspace.project
    try:
        result = decisions.result_of(project, plan)
    except (ProblemError, LookupError, TypeError):
        widgets.error("The chosen design cannot be read. Choose one again under Searches.")
        return
    cautions = decisions.cautions_on(project, plan.runs)
    widgets.warn(cautions)
    runs = project.draft.runs_among(plan.runs)
    planned = [run.id for run in project.planned_runs if run.id in plan.runs]
    purpose = f"Chosen, as {numbers_words(runs)}" if runs else "Chosen"
    if len(planned) < len(runs):
        purpose += f", of which {len(runs) - len(planned)} made"

    def further_actions() -> None:
        with st.container(horizontal=True):
            if planned:
                stock.made_button(workspace, planned)
            may_undo = len(planned) == len(runs)
            if may_undo and st.button("Undo the choice", f"undo-{plan.id}", icon=":material/keep_off:"):
                workspace.do(verbs.withdraw, plan)

    weigh = partial(design_views.run_sheet_button, result, plan.label, "chosen", primary=True)
    card = cards.Card(plan.label, purpose, result, weigh, footer=further_actions)
    details.show(workspace, result.problem, [card], cautions={plan.label: cautions})


def _show_searches(workspace: Workspace) -> None:
    with st.container():
        if workspace.draft.borrowed and not workspace.draft.runs:
            label = "These designs ignore the borrowed runs. Plan first runs that build on them instead"
            st.page_link(widgets.RESULTS, label=label, icon=":material/lightbulb:", query_params=workspace.link)
    busy = jobs.watch(workspace, QUESTION, partial(_best_so_far, workspace))
    stock.say_which_runs_count(workspace)
    answer = jobs.outcome(workspace, QUESTION)
    if answer is None:
        if not busy:
            _no_designs(workspace)
        return
    is_current = jobs.check_is_current(workspace, answer, QUESTION)
    problem = with_new_names(workspace.project, answer.problem, answer.ids)
    listed = [
        _classical(workspace, answer, label, is_current=is_current, busy=busy) for label in _results_by_label(answer)
    ]
    if advice := _recommendation(answer):
        listed.insert(0, _recommended(workspace, answer, advice, is_current=is_current, busy=busy))
        if not _results_by_label(answer):
            problem = problem.replace(model=advice.result.problem.model)
    details.show(
        workspace,
        problem,
        listed,
        is_current=is_current,
        remarks=partial(_remarks, workspace, answer, is_current, busy),
    )
    jobs.pick_earlier(workspace, "design")


def _remarks(workspace: Workspace, answer: Answer, is_current: bool, busy: bool) -> None:
    """What is said right under the cards."""
    results = _results_by_label(answer)
    if BEFORE in results:
        widgets.inform(judgement.requirement_cost(*results.values()))
    elif len(results) == 2:
        widgets.captions([judgement.comparison_sentence(results["D-optimal"], results["I-optimal"])])
    if refusal := answer.output.get("refusal"):
        widgets.captions([f"There is no classical design for the {model_words(answer.problem.model)} model. {refusal}"])
    if is_current and not busy:
        _prove_button(workspace, answer)


def _classical(workspace: Workspace, answer: Answer, label: str, *, is_current: bool, busy: bool) -> cards.Card:
    as_searched = _results_by_label(answer)[label]
    result = decisions.as_shown(workspace.project, as_searched, answer.ids, is_current=is_current)
    purpose = PURPOSES[str(result.criterion)]
    plan_label = label
    if label == BEFORE:
        purpose = "Without the new requirement"
        plan_label = f"{judgement.label_of(result)}, without the new requirement"
    may_ask = is_current and not busy and label != BEFORE and result.criterion != "spread"
    return cards.Card(
        label,
        purpose,
        result,
        partial(_choose_button, workspace, answer, plan_label, as_searched, is_current),
        notes=[judgement.bound_sentence(result), judgement.sampling_sentence(result)],
        require=partial(_require_and_compare, workspace, result) if may_ask else None,
    )


def _no_designs(workspace: Workspace) -> None:
    st.info("There are no designs for this study yet.")
    if problem := workspace.sound_problem(lambda project: project.design_problem):
        if st.button("Find designs", type="primary", icon=":material/search:"):
            jobs.ask(workspace, QUESTION)
        with st.expander("Score a design of your own", bool(workspace.draft.own_designs)):
            details.own_designs(workspace, problem, {})


def _best_so_far(workspace: Workspace, answer: Answer) -> None:
    if "design" not in answer.output or answer.options.get("prove"):
        return
    # A click is for the design that was on the page, which the search may have bettered since.
    result = answer.output["design"]
    seen = st.session_state.get(f"so-far-{answer.id}")
    st.session_state[f"so-far-{answer.id}"] = result
    is_current = not changes_since(workspace.session.notebook.project, answer)
    with st.container(border=True, key="so-far"):
        with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
            st.markdown("#### The best design so far", anchors=False)
            explanation = "Stop searching, and plan the runs of this design."
            taken = st.button(
                "Take it now", f"take-{answer.id}", explanation, icon=":material/push_pin:", disabled=not is_current
            )
        shown = decisions.as_shown(workspace.project, result, answer.ids)
        st.markdown(widgets.plain(" ".join(summary_lines(shown))))
        widgets.show_table(design_table(shown.design, pseudocomponents=False), 12)
        widgets.captions(["The search is still improving this design."])
    if taken and is_current:
        if job := jobs.running(workspace, "design"):
            services().queue.stop(job)
        _choose(workspace, answer, "Taken early", seen or result)


def _recommended(
    workspace: Workspace, answer: Answer, advice: Recommendation, *, is_current: bool, busy: bool
) -> cards.Card:
    result = decisions.as_shown(workspace.project, advice.result, answer.ids, is_current=is_current)
    notes = [f"{stock_sentence(result)} {why_sentences(advice, answer.problem.model)}".strip()]
    with contextlib.suppress(ProblemError):  # it is empty, or is reported where it is typed
        scatter = checked_number(parse_amount(workspace.draft.scatter, "", ""), "")
        notes.append(precision_line(result, scatter))
    may_ask = is_current and not busy and not advice.passes and advice.checks_cost is not None
    return cards.Card(
        RECOMMENDED,
        "The one to run if in doubt",
        result,
        partial(_choose_button, workspace, answer, RECOMMENDED, advice.result, is_current),
        notes=notes,
        require=partial(_require, workspace) if may_ask else None,
    )


def _prove_button(workspace: Workspace, answer: Answer) -> None:
    """The same seed finds the same designs, so the search is simply made again, with time for the proof."""
    if not any(stored.get("proof_can_go_on") for stored in answer.output["results"]):
        return
    if answer.options.get("prove"):
        seconds, words = 600, "ten minutes"
    else:
        seconds, words = 60, "a minute"
    explanation = (
        "Try to prove a higher efficiency, and take any better design that turns up. You can stop at any time."
    )
    if st.button(f"Spend {words} on a proof", help=explanation, icon=":material/verified:", type="tertiary"):
        kept = None
        if advice := _recommendation(answer):
            # Under today's names, as the new request is.
            renamed = decisions.as_shown(workspace.project, advice.result, answer.ids, is_current=True)
            kept = replace(advice, result=renamed).to_dict()
        changes = {"prove": seconds, "recommended": None, "kept": kept}
        jobs.ask(workspace, jobs.Question("design", answer.options | changes))


def _require(workspace: Workspace, check: check_words.CheckAnswer, **search: Any) -> None:
    name, value = check.remedy
    required = workspace.draft.require.changed(**{name: written(value)})
    workspace.write("Asked for a check", workspace.draft.changed(require=required, method="auto"))
    jobs.ask(workspace, jobs.Question("design", search))


def _require_and_compare(workspace: Workspace, result: Result, check: check_words.CheckAnswer) -> None:
    before = {"problem": result.problem.to_dict(), "result": stored_form(result)}
    _require(workspace, check, criteria=[result.criterion], before=before)


def _choose_button(workspace: Workspace, answer: Answer, label: str, result: Result, is_current: bool) -> None:
    if verbs.plan_from(workspace.draft, answer, label):
        st.markdown(":primary-badge[chosen]", width="content")
        return
    open_plan = workspace.project.open_plan
    overdraft = stock.overdraft(workspace, answer, label, result)
    if overdraft:
        title = "Choose anyway"
        explanation = widgets.plain(overdraft)
    elif open_plan:
        title = "Choose instead"
        explanation = f"It takes the place of the planned {numbers_words(open_plan)}."
    else:
        title = "Choose"
        explanation = "Plan its runs. They join the table under Results, and hold their stock."
    is_main = is_current and label == RECOMMENDED and not overdraft
    # With the overdraft in its key, a click from before a colleague's reservation does nothing.
    key = f"choose-{answer.id}-{label}-{overdraft}"
    if st.button(title, key, explanation, type="primary" if is_main else "secondary", disabled=not is_current):
        _choose(workspace, answer, label, result, anyway=bool(overdraft))


def _choose(workspace: Workspace, answer: Answer, label: str, result: Result, *, anyway: bool = False) -> None:
    st.session_state.pop(f"view-{workspace.study_id}", None)
    workspace.do(verbs.choose, answer, label, result, anyway=anyway)
