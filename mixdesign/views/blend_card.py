"""The HTML card of a blend, for the app and the report: its recipe, and its predictions drawn against their specs."""

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.fits import UNBOUNDED, Fit
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.analysis.optimising.desirability import aim_of, aims_of, specs_among
from mixdesign.problem import measures, phrases
from mixdesign.problem.derived import derived_measures
from mixdesign.problem.measures import Measure
from mixdesign.problem.process import setting_text
from mixdesign.views import control
from mixdesign.views.analysis_tables import prediction_title
from mixdesign.views.analysis_words import goal_words, interval_words, is_likely_to_pass
from mixdesign.views.tables import Fixed, Table, Value

STYLE = """
.blend { display: flex; flex-wrap: wrap; gap: 1rem 3rem; font-variant-numeric: tabular-nums }
.blend > :first-child { flex: 2 1 19rem; max-width: 32rem } .blend > :last-child { flex: 3 1 24rem; max-width: 50rem }
.blend header { display: flex; align-items: baseline; gap: .7rem; min-height: 3rem }
.blend header b { font-size: 1.3rem; line-height: 2.6rem }
.blend header strong { font-size: 2.2rem; white-space: nowrap }
.blend table { width: 100%; margin: 0; border-collapse: collapse }
.blend :is(th, td) { padding: .25rem .5rem; border-bottom: 1px solid #8a91994d; text-align: right; white-space: nowrap }
.blend :is(th, td):first-child { padding-left: 0; text-align: left; white-space: normal }
.blend th { background: none; font-weight: 600 } .blend summary { padding: .35rem 0; cursor: pointer }
.blend small { display: block; opacity: .8; font-size: .82rem; line-height: 1.25 }
.outcome { display: grid; grid-template-columns: 1.15fr 1fr 1.7fr; gap: .8rem; align-items: center; padding: .3rem 0 }
.outcome { border-top: 1px solid #8a91994d; line-height: 1.3; break-inside: avoid } .outcome b { font-weight: 600 }
.ramp { position: relative; height: 2.3rem; print-color-adjust: exact } .ramp > * { position: absolute }
.ramp .axis, .ramp .spec { top: .1rem; height: 1.1rem } .ramp .axis { width: 100%; background: #8a919922 }
.ramp .spec { background: #3d9a3d40 } .ramp .interval { top: .53rem; height: .24rem; background: #12939a }
.ramp .value { top: .25rem; width: .8rem; height: .8rem; translate: -50%; border-radius: 50%; background: #12939a }
.ramp small { top: 1.25rem; translate: -50%; white-space: nowrap }
"""
KEY = "The dot is the prediction, and the line is where 95 % of new runs would land. Green is within the spec."
RATIO_DIGITS = 4
MARGIN = 0.1  # of a ramp's range, at each end
LABELS_APART = 0.2  # of its width


class Ramp(NamedTuple):
    """A prediction drawn on a bar. Every position is a share of the bar's width."""

    value: float
    interval: tuple[float, float] | None
    spec: tuple[float, float] | None
    labels: list[tuple[float, str]]


def title_of(analysis: Analysis, best: BestBlend) -> str:
    if best.conflict:
        return "The blend that comes nearest"
    if is_likely_to_pass(analysis, best):
        return "The best blend"
    if best.chance is not None and analysis.problem.assurance == "auto":
        return "The surest blend"
    if best.chance is not None and analysis.problem.assurance:
        return "The best blend with that assurance"
    return "The best blend, by its predicted values"


def card_html(analysis: Analysis, best: BestBlend, *, is_folded: bool = True) -> str:
    """The page must also include `STYLE`. `is_folded` folds away the fixed ingredients."""
    recipe = f"<header><b>{title_of(analysis, best)}</b></header>{_recipe_html(analysis, best.row, is_folded)}"
    outcomes = _chance_html(analysis, best)
    for predictor in _predictors_goals_first(analysis):
        outcomes += _outcome_html(analysis, predictor, best.row)
    return f'<div class="blend"><div>{recipe}</div><div>{outcomes}<small>{KEY}</small></div></div>'


def recipe_table(analysis: Analysis, row: Sequence[float], positions: Sequence[int]) -> Table:
    """The amounts of the ingredients at `positions`, with as many decimals as the weighing step has."""
    problem = analysis.problem
    blend = np.array(row)
    stated = measures.shares(problem)
    amounts = measures.to_weigh(problem)
    columns = {stated[0].unit: stated}
    if amounts[0].unit != stated[0].unit:
        columns[f"{amounts[0].unit} in a run"] = amounts
    step = 1 / analysis.lattice.divisions
    rows: list[list[Value]] = [
        [problem.names[at], *(_rounded_to_step(column[at], blend, step) for column in columns.values())]
        for at in positions
    ]
    if not problem.control:
        return Table(["Ingredient", *columns], rows)
    for at, cells in zip(positions, rows, strict=True):
        cells.append(control.ingredient_difference(problem, stated[at], blend))
    return Table(["Ingredient", *columns, f"From the control ({stated[0].unit})"], rows)


def _rounded_to_step(measure: Measure, blend: np.ndarray, step: float) -> Value:
    value = float(measure.of(blend))
    if not math.isfinite(value):
        return None
    if np.ptp(measure.bottom):  # a ratio is no whole number of steps
        return phrases.number(value, RATIO_DIGITS)
    one_step = phrases.number(step * measure.top.max() / measure.bottom.max(), 3)
    decimals = len(one_step.partition(".")[2])
    return Fixed(round(value, decimals), decimals)


def _recipe_html(analysis: Analysis, row: Sequence[float], is_folded: bool) -> str:
    problem = analysis.problem
    control_blend = problem.control.proportions if problem.control else row

    def is_fixed(at: int) -> bool:
        ingredient = problem.ingredients[at]
        return ingredient.lower == ingredient.upper and math.isclose(row[at], control_blend[at])

    present = [at for at in problem.weighed if row[at] > 0 or control_blend[at] > 0]
    folded = [at for at in present if is_folded and is_fixed(at)]
    html = recipe_table(analysis, row, [at for at in present if at not in folded]).as_html()
    if folded:
        table = recipe_table(analysis, row, folded).as_html()
        html += f"<details><summary>And {phrases.count(len(folded), 'fixed ingredient')}</summary>{table}</details>"
    return html + _settings_html(analysis, row) + _derived_html(analysis, row)


def _settings_html(analysis: Analysis, row: Sequence[float]) -> str:
    problem = analysis.problem
    if not problem.factors:
        return ""
    settings = analysis.space.region.factors.named(np.array(row[len(problem.names) :]))
    rows: list[list[Value]] = [
        [factor.title, setting_text(setting)] for factor, setting in zip(problem.factors, settings, strict=True)
    ]
    return Table(["Setting", "Value"], rows).as_html()


def _derived_html(analysis: Analysis, row: Sequence[float]) -> str:
    values = {
        measure.title: float(measure.of(np.array(row)))
        for measure in derived_measures(analysis.problem)
        if measure.name not in analysis.predictors
    }
    known = [f"{title}: {phrases.number(x, RATIO_DIGITS)}" for title, x in values.items() if math.isfinite(x)]
    return f"<small>{escape(' · '.join(known))}</small>" if known else ""


def _chance_html(analysis: Analysis, best: BestBlend) -> str:
    """Without a spec no chance is shown, since it would only be that of beating the worst run."""
    if not specs_among(aims_of(analysis)):
        return "<header><b>What it is predicted to give</b></header>"
    if best.chance is None:
        return "<header><b>Its chance of meeting the specs is unknown</b> A model has no interval.</header>"
    return f"<header><strong>{phrases.chance(best.chance)}</strong> chance that a new run meets all specs</header>"


def _predictors_goals_first(analysis: Analysis) -> list[Fit | Computed]:
    predictors = (analysis.predictors | analysis.priced).values()
    return sorted(predictors, key=lambda predictor: not _has_a_goal(analysis, predictor))


def _has_a_goal(analysis: Analysis, predictor: Fit | Computed) -> bool:
    return bool(predictor.response.goal) and predictor.response.name in analysis.predictors


def _outcome_html(analysis: Analysis, predictor: Fit | Computed, row: Sequence[float]) -> str:
    rows = np.array([row])
    response = predictor.response
    prediction = predictor.predict(rows).of_first()
    goal = "No goal"
    if _has_a_goal(analysis, predictor):
        aim = aim_of(predictor)
        goal = goal_words(aim)
        if aim.is_spec and isinstance(predictor, Fit):
            chance = float(aim.chance(rows)[0])
            if not math.isnan(chance):
                goal += f": {phrases.chance(chance)}"
    name = f"<div>{escape(prediction_title(response))}<small>{escape(goal)}</small></div>"
    if prediction["value"] is None or not abs(prediction["value"]) < UNBOUNDED:
        return f'<div class="outcome">{name}<div>No prediction</div></div>'
    has_scatter = isinstance(predictor, Fit) and not response.value_kind.is_chance
    words = _formatter_for(predictor, prediction["prediction"])
    interval = interval_words(prediction["prediction"], words) if has_scatter else ""
    figures = f"<b>{words(prediction['value'])}</b><small>{interval}</small>"
    if difference := control.response_difference(predictor, prediction["value"]):
        figures += f"<small>{difference}</small>"
    ramp = ramp_of(predictor, prediction["value"], prediction["prediction"] if has_scatter else None)
    return f'<div class="outcome">{name}<div>{figures}</div>{_ramp_html(ramp)}</div>'


def _formatter_for(predictor: Fit | Computed, interval: Sequence[float | None] | None) -> Callable[[float], str]:
    """Rounds so that the last digit is about a third of a run's scatter, which is a quarter of its interval."""
    low, high = interval or (None, None)
    if low is None or high is None or high - low <= 1e-9 * abs(high) or predictor.response.value_kind.is_graded:
        return predictor.prediction_words
    decimals = -math.floor(math.log10((high - low) / 12))
    return lambda value: f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"


def ramp_of(predictor: Fit | Computed, value: float, interval: Sequence[float | None] | None) -> Ramp:
    """The bar spans the interval and the spec. Without a spec it spans the runs, to place the blend among them."""
    low, high = predictor.response.spec if predictor.response.goal else (None, None)
    marks = [end for end in (low, high) if end is not None]
    measured = predictor.measured[np.isfinite(predictor.measured)]
    if not marks and len(measured):
        marks = [float(measured.min()), float(measured.max())]
    shown = [value, *marks, *(end for end in interval or () if end is not None)]
    least = min(shown)
    width = np.ptp(shown) or 1.0

    def place(x: float | None, otherwise: float = 0.0) -> float:
        return otherwise if x is None else float(MARGIN + (1 - 2 * MARGIN) * (x - least) / width)

    labels = [(place(mark), predictor.prediction_words(mark)) for mark in marks]
    return Ramp(
        value=place(value),
        interval=(place(interval[0], 0), place(interval[1], 1)) if interval else None,
        spec=None if low is None and high is None else (place(low, 0), place(high, 1)),
        labels=_joined_if_close(labels),
    )


def _joined_if_close(labels: list[tuple[float, str]]) -> list[tuple[float, str]]:
    if len(labels) != 2:
        return labels
    (left, left_words), (right, right_words) = labels
    if right - left >= LABELS_APART:
        return labels
    middle = float(np.clip((left + right) / 2, LABELS_APART, 1 - LABELS_APART))
    words = left_words if left_words == right_words else f"{left_words} to {right_words}"
    return [(middle, words)]


def _ramp_html(ramp: Ramp) -> str:
    parts = ['<div class="axis"></div>']
    for kind, ends in (("spec", ramp.spec), ("interval", ramp.interval)):
        if ends:
            parts.append(f'<div class="{kind}" style="left: {ends[0]:.1%}; width: {ends[1] - ends[0]:.1%}"></div>')
    parts.append(f'<div class="value" style="left: {ramp.value:.1%}"></div>')
    parts += [f'<small style="left: {place:.1%}">{words}</small>' for place, words in ramp.labels]
    return f'<div class="ramp" aria-hidden="true">{"".join(parts)}</div>'
