"""Sentences and a table that compare a blend with the control."""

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
    """The blend's difference from the control, in the measure's unit. Empty if they are the same."""
    difference = float(measure.of(row) - measure.of(control_row(problem)))
    return with_sign(difference, 4) if abs(difference) >= SAME else ""


def _weighed_shares(problem: Problem) -> list[Measure]:
    shares = measures.shares(problem)
    return [shares[at] for at in problem.weighed]


def differences_words(problem: Problem, row: Floats) -> str:
    shares = _weighed_shares(problem)
    parts = []
    for share in shares:
        if difference := ingredient_difference(problem, share, row):
            parts.append(f"{share.name} {difference}")
    return f"From the control ({shares[0].unit}): {', '.join(parts) or 'no change'}"


def change_sentence(problem: Problem, row: Floats) -> str:
    change = float(ChangeFromControl(control_row(problem)[: len(problem.names)]).of(row))
    return f"{phrases.percent(change, 3)} of the batch differs from the control."


def _difference_words(predictor: Fit | Computed, value: float, control: float) -> str:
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
    """The control's value, and how far `value` is from it. Empty unless both are known."""
    control = _value_of_control(predictor)
    if control is None or value is None:
        return ""
    words = f"Control {predictor.prediction_words(control)}"
    if predictor.response.value_kind.is_chance:
        return words
    return f"{words} ({_difference_words(predictor, value, control)})"


def relative_limits_words(reference: Reference) -> str:
    """The limits, or else the target, as they were stated: relative to the control."""
    stated = reference.stated
    limits = stated.model_copy(update={"against_control": None}).spec
    ends = [end for end in limits if end is not None]
    if not ends and stated.goal == "target" and stated.target is not None:
        ends = [stated.target]
    if not ends:
        return ""
    if stated.against_control == "ratio":
        return f"{' to '.join(phrases.number(end) for end in ends)} × the control"
    if ends == [0]:
        return "as the control"
    return f"the control {' to '.join(with_sign(end, 6) for end in ends)}"


def control_table(analysis: Analysis, row: Floats) -> Table:
    """The ingredients that differ, and every response that is known for the control."""
    problem = analysis.problem
    control = control_row(problem)
    rows: list[list[Value]] = []
    for measure in _weighed_shares(problem):
        if difference := ingredient_difference(problem, measure, row):
            amounts = [phrases.number(float(measure.of(blend))) for blend in (control, row)]
            rows.append([measure.title, *amounts, difference])
    for name, predictor in (analysis.predictors | analysis.priced).items():
        control_value = _value_of_control(predictor)
        if control_value is not None:
            value = float(predictor.value(np.array([row]))[0])
            predictions = [predictor.prediction_words(control_value), predictor.prediction_words(value)]
            rows.append([name, *predictions, _difference_words(predictor, value, control_value)])
    return Table(["", "Control", "This blend", "Difference"], rows)
