"""The fields of a sweep, which say which ingredient to raise and how far, and the values that they suggest."""

import math
from collections.abc import Callable
from typing import NamedTuple

import streamlit as st

from mixdesign.design.purchase import in_lots
from mixdesign.model.space import scorable, space_of
from mixdesign.problem.records import Problem
from mixdesign.studies.services import services
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import bottleneck, fields, widgets
from mixdesign.ui.shared.fields import KEPT


class SweepRange(NamedTuple):
    ingredient: str
    to: float
    by: float


def find_bottleneck(workspace: Workspace) -> bottleneck.Finding:
    with st.spinner("Looking for the bottleneck…"):
        while not services().compiled.wait(0.1):
            bottleneck.end_if_outdated()
        return bottleneck.find(workspace)


def most_useful_first(problem: Problem, finding: bottleneck.Finding) -> list[str]:
    limited = (item.name for item in problem.ingredients if item.stock is not None)
    return list(dict.fromkeys([*finding.order, *limited, *(problem.names[at] for at in problem.weighed)]))


def round_up(value: float) -> float:
    """To the next 1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    factor = next(factor for factor in (1, 2, 2.5, 5, 10) if factor * power >= value * 0.999)
    return float(f"{factor * power:.3g}")


def sensible_reach(problem: Problem, name: str) -> float:
    """How much extra stock to look at: as much again, which covers the ranking's offer, or what a fair design needs."""
    index = problem.position(name)
    space = space_of(scorable(problem), keep=range(len(problem.names)))
    stock = problem.ingredients[index].stock or 0.0
    comfortable = 1.5 * len(space.terms) * space.geometry.samples[:, index].mean() * problem.batch_size
    return max(stock, comfortable - stock, problem.batch_size / 1000)


def range_fields(
    workspace: Workspace, problem: Problem, finding: bottleneck.Finding, key: str, rank: int, steps: int
) -> Callable[[], SweepRange]:
    """They suggest the ingredient of this `rank`, raised in so many `steps`. Returns a function that reads them."""
    choices = most_useful_first(problem, finding)
    width = min(max(80 + 7 * max(map(len, choices)), 180), 480)
    name = st.selectbox("Ingredient", choices, rank, key=workspace.key(f"{key}-name-{choices}"), width=width, **KEPT)
    ingredient = problem.ingredients[problem.position(name)]
    stock = ingredient.stock or 0.0
    reach = sensible_reach(problem, name)
    if name == finding.bottleneck:
        reach = min(reach, 1.3 * finding.useful_extra)
    stride = round_up(reach / steps)
    if ingredient.pack:
        stride = in_lots(stride, ingredient.pack)
    # A new ingredient or stock brings new suggestions.
    field = workspace.key(f"{key}-{name}-{stock}")
    units = workspace.project.stock.units
    unit, scale = units.unit(name), units.per_unit(name)
    label = widgets.plain(f"From {units.words(name, stock)} up to")
    to = fields.amount(label, (stock + steps * stride) * scale, unit, "The end of the range", f"{field}-{unit}-to")
    by = fields.amount("In steps of", stride * scale, unit, "The increment", f"{field}-{unit}-by")
    return lambda: SweepRange(name, round(to() / scale, 12), round(by() / scale, 12))
