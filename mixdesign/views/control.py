"""A blend beside the control, in words and as a table."""

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.control import ChangeFromControl, Reference
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.problem import measures, phrases
from mixdesign.problem.measures import Measure
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.control import control_row, was_control
from mixdesign.views.tables import Table, Value

SAME = 1e-9


def with_sign(change: float, digits: int) -> str:
    if abs(change) < SAME:
        return "0"
    return f"{'+' if change > 0 else '−'}{phrases.number(abs(change), digits)}"


def ingredient_difference(problem: Problem, measure: Measure, row: Floats) -> str:
    """In the measure's unit. Empty if there is none."""
    difference = float(measure.of(row) - measure.of(control_row(problem)))
    return with_sign(difference, 4) if abs(difference) >= SAME else ""


def _weighed_shares(problem: Problem) -> list[Measure]:
    shares = measures.shares(problem)
    return [shares[at] for at in problem.weighed]


def differences_words(problem: Problem, row: Floats) -> str:
    stated = _weighed_shares(problem)
    parts = [f"{x.name} {words}" for x in stated if (words := ingredient_difference(problem, x, row))]
    return f"From the control ({stated[0].unit}): {', '.join(parts) or 'no change'}"


def change_sentence(problem: Problem, row: Floats) -> str:
    change = float(ChangeFromControl(control_row(problem)[: len(problem.names)]).of(row))
    return f"{phrases.percent(change, 3)} of the batch differs from the control."


def _difference(predictor: Fit | Computed, value: float, control: float) -> str:
    """In percent where that has a meaning, unless the spec is a difference."""
    stated = predictor.reference.stated if predictor.reference else predictor.response
    if stated.against_control == "difference" or stated.value_kind.is_graded or min(value, control) <= 0:
        return with_sign(value - control, 2)
    return f"{with_sign(round(100 * (value / control - 1), 1), 4)} %"


def _value_of_control(predictor: Fit | Computed) -> float | None:
    """None if it was only ever read as a limit such as <0.5. The model's figure would then be a guess."""
    if isinstance(predictor, Fit):
        controls = was_control(predictor.problem, predictor.observed.rows)
        if predictor.observed.sides[controls].all():
            return None
    return None if predictor.response.from_control else predictor.of_control


def response_difference(predictor: Fit | Computed, value: float | None) -> str:
    """Empty unless both values are known."""
    if (control := _value_of_control(predictor)) is None or value is None:
        return ""
    words = f"Control {predictor.prediction_words(control)}"
    return words if predictor.response.value_kind.is_chance else f"{words} ({_difference(predictor, value, control)})"


def limits_words(reference: Reference) -> str:
    """The limits and the target as they were stated."""
    stated = reference.stated
    target = stated.target if stated.goal == "target" else None
    limits = stated.model_copy(update={"against_control": None}).spec
    ends = [x for x in limits if x is not None] or [x for x in [target] if x is not None]
    if not ends:
        return ""
    if stated.against_control == "ratio":
        return f"{' to '.join(phrases.number(x) for x in ends)} × the control"
    return "as the control" if ends == [0] else f"the control {' to '.join(with_sign(x, 6) for x in ends)}"


def comparison_table(analysis: Analysis, row: Floats) -> Table:
    """The ingredients that differ, and every response that is known for the control."""
    problem, control = analysis.problem, control_row(analysis.problem)
    rows: list[list[Value]] = []
    for measure in _weighed_shares(problem):
        if difference := ingredient_difference(problem, measure, row):
            rows.append([measure.title, *(phrases.number(float(measure.of(x))) for x in (control, row)), difference])
    for name, each in (analysis.predictors | analysis.priced).items():
        if (known := _value_of_control(each)) is not None:
            value = float(each.value(np.array([row]))[0])
            words = map(each.prediction_words, (known, value))
            rows.append([name, *words, _difference(each, value, known)])
    return Table(["", "Control", "This blend", "Difference"], rows)
