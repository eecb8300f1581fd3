"""Finds a setting that was not declared as a factor: an unused column or a response that explains the scatter."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.fitting.fits import GOOD, Fit
from mixdesign.problem import limits, phrases
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution, Remedy
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats

LEAST_SHARE = 0.5  # of the scatter about a linear model
BY_CHANCE = 0.002  # the chance of a false alarm, over all of a response's candidates
MOST_BY_THE_BLEND = 0.3  # in R², for a response that may have been set
FEWEST_SPARE_RUNS = 4


class _Improvement(NamedTuple):
    """What further terms add to a linear model."""

    share: float  # of its error variance that they explain
    p: float


def lost_setting(fit: Fit, data: Measurements, problem: Problem) -> Caution | None:
    if fit.refusal or not fit.varies or (fit.r2_unseen or 0) >= GOOD:
        return None
    known = _linear_terms(fit)
    candidates = list(_candidates(fit, data, problem, known))
    explaining = []
    for name, terms in candidates:
        improvement = _improvement(known, terms, fit.measured)
        if improvement and improvement.share >= LEAST_SHARE and improvement.p * len(candidates) < BY_CHANCE:
            explaining.append((improvement.share, name))
    if not explaining:
        return None

    share, name = max(explaining)
    advice = "make it a factor"
    if data.as_typed and data.as_typed.how_to_make_a_factor:
        advice += " " + data.as_typed.how_to_make_a_factor.replace("{}", name)
    return Caution(
        f"'{name:.40}' explains {phrases.chance(share)} of the scatter about a linear model, so runs that differ in it "
        f"are no repeats. If you set it yourself, {advice}.",
        Remedy(f"Make {name:.40} a factor", {"factor": name}),
        code="lost-setting",
        column=name,
        share=float(share),
    )


def shift_p_value(fit: Fit, labels: Sequence[str]) -> float:
    """The p-value of the shift between runs with different labels, about a linear model."""
    improvement = _improvement(_linear_terms(fit), _indicators([labels[at] for at in fit.positions]), fit.measured)
    return improvement.p if improvement else 1.0


def _improvement(known: Floats, terms: Floats, y: Floats) -> _Improvement | None:
    """The F test of adding `terms` to the `known` ones. None if the runs cannot test them."""
    error, df = _residual(known, y)
    error_after, df_after = _residual(np.hstack([known, terms]), y)
    if df_after < FEWEST_SPARE_RUNS or df_after == df or error <= 1e-12 * y.var() * len(y):
        return None
    share = 1 - (error_after / df_after) / (error / df)
    f = (error - error_after) / (df - df_after) / max(error_after / df_after, 1e-300)
    return _Improvement(share, float(fdtrc(df - df_after, df_after, f)))


def _linear_terms(fit: Fit) -> Floats:
    observed = fit.observed
    terms = [np.ones((len(observed.y), 1)), observed.rows[:, : observed.factors.first]]
    for factor, settings in zip(observed.factors, observed.factors.settings_in(observed.rows).T, strict=True):
        terms.append(_indicators(settings.tolist()) if factor.levels else _trend(settings))
    return np.hstack(terms)


def _residual(terms: Floats, y: Floats) -> tuple[float, int]:
    """The sum of squares, and its degrees of freedom."""
    weights, _, rank, _ = np.linalg.lstsq(terms, y, 1e-9)
    return float(np.sum((y - terms @ weights) ** 2)), len(y) - int(rank)


def _indicators(levels: Sequence[object]) -> Floats:
    return np.array([[run_level == level for level in dict.fromkeys(levels)] for run_level in levels], float)


def _trend(values: Floats) -> Floats:
    coded = (values - values.mean()) / (values.std() or 1)
    return np.column_stack([coded, coded**2])


def _candidates(fit: Fit, data: Measurements, problem: Problem, known: Floats) -> Iterator[tuple[str, Floats]]:
    """The columns and responses that may be settings, each with its terms. Every run of the fit must have a value."""
    other_columns = data.as_typed.other_columns if data.as_typed else {}
    for title, column in other_columns.items():
        texts = [name_key(column[run]) for run in fit.positions]
        if not all(texts):
            continue
        numbers = _numbers(texts)
        if numbers is not None:
            yield title, _trend(numbers)
        elif len(set(texts)) <= min(limits.MAX_LEVELS, len(texts) / 3):
            yield title, _indicators(texts)
    for other in problem.responses:
        if other.name not in data.values or other.name == fit.response.name:
            continue
        values = data.values[other.name][fit.positions]
        is_a_source = other.name in (fit.response.learns_from or ())
        if other.goal or is_a_source or other.value_kind.is_chance or np.isnan(values).any() or not np.ptp(values):
            continue
        error, df = _residual(known, values)
        if df and 1 - error / df / values.var(ddof=1) <= MOST_BY_THE_BLEND:
            yield other.name, _trend(values)


def _numbers(texts: Sequence[str]) -> Floats | None:
    try:
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None
