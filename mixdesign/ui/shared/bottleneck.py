"""Finds the ingredient of which more stock would gain most, quickly enough to do so while a page is drawn."""

import contextlib
import math
from functools import lru_cache
from typing import NamedTuple

import streamlit as st

from mixdesign.planning.ranking import Ranking, quick_ranking
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Criterion
from mixdesign.problem.records import Problem
from mixdesign.studies.project.prospects import prospects_of
from mixdesign.ui.frame.workspace import Workspace


class Finding(NamedTuple):
    order: tuple[str, ...] = ()  # the ingredients, by what more of each gains
    bottleneck: str | None = None
    summary: str = ""  # empty where the problem is too large for a quick answer
    useful_extra: float = math.inf  # how much more of the first its best design took, if not all that was offered


def find(workspace: Workspace) -> Finding:
    """It takes up to a second or two, and needs the kernels compiled."""
    project = workspace.project
    with contextlib.suppress(ProblemError):  # the search itself reports it
        # A ranking raises each stock by a share of itself, so it would miss an ingredient that has none.
        if short_of := prospects_of(project, compiled=True).short_of:
            names = phrases.listing(short_of)
            return Finding(short_of, names, f"The bottleneck is {names}: there is too little for a design.")
    return _find(project.planning_problem.model_dump_json(exclude={"name", "responses"}), project.criterion)


def end_if_outdated(*_: object) -> None:
    """Let Streamlit end an outdated run of the page, which it does at any look at its state."""
    st.session_state.get("give-way")


@lru_cache(maxsize=256)
def _find(problem: str, criterion: Criterion) -> Finding:
    try:
        ranking = quick_ranking(Problem.model_validate_json(problem), criterion, end_if_outdated)
    except ProblemError:  # the search itself reports it
        ranking = None
    if ranking is None:
        return Finding()
    order = tuple(offer.ingredient for offer in ranking.offers)
    return Finding(order, ranking.bottleneck, ranking.summary, _useful_extra(ranking))


def _useful_extra(ranking: Ranking) -> float:
    if not ranking.offers:
        return math.inf
    name, extra, _, result = ranking.offers[0]
    if result is None or name != ranking.bottleneck:
        return math.inf
    at = result.problem.position(name)
    left = float(result.problem.usable_stock[at] - result.design.stock_used[at])
    return extra - left if 0.2 * extra < left < extra else math.inf
