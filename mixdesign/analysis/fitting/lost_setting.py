"""A setting that was not taken for one: an unused column, or another response, that explains a response's scatter."""

import contextlib
from collections.abc import Iterator, Sequence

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
BY_CHANCE = 0.002  # that any of a response's candidates is named in vain
MOST_BY_THE_BLEND = 0.3  # in R², for a response that may have been set
FEWEST_SPARE_RUNS = 4


def lost_setting(fit: Fit, data: Measurements, problem: Problem) -> Caution | None:
    if fit.refusal or not fit.varies or (fit.r2_unseen or 0) >= GOOD:
        return None
    known, y = _linear_terms(fit), fit.measured
    error, spare = _residual(known, y)
    candidates, found = list(_candidates(fit, data, problem, known)), []
    for name, terms in candidates:
        left, still_spare = _residual(np.hstack([known, terms]), y)
        if still_spare < FEWEST_SPARE_RUNS or still_spare == spare or error <= 1e-12 * y.var() * len(y):
            continue
        share = 1 - (left / still_spare) / (error / spare)
        f = (error - left) / (spare - still_spare) / max(left / still_spare, 1e-300)
        if share >= LEAST_SHARE and fdtrc(spare - still_spare, still_spare, f) * len(candidates) < BY_CHANCE:
            found.append((share, name))
    if not found:
        return None
    share, name = max(found)
    how = data.as_typed.how_to_make_a_factor.replace("{}", name) if data.as_typed else ""
    return Caution(
        f"'{name:.40}' explains {phrases.chance(share)} of the scatter about a linear model, so runs that differ in it "
        f"are no repeats. If you set it yourself, make it a factor{f' {how}' if how else ''}.",
        Remedy(f"Make {name:.40} a factor", {"factor": name}),
        code="lost-setting",
        column=name,
        share=float(share),
    )


def chance_of_such_a_shift(fit: Fit, labels: Sequence[str]) -> float:
    """Between the runs with different labels, about a linear model, if the labels meant nothing."""
    known, y = _linear_terms(fit), fit.measured
    error, spare = _residual(known, y)
    left, still_spare = _residual(np.hstack([known, _indicators([labels[at] for at in fit.positions])]), y)
    if still_spare < FEWEST_SPARE_RUNS or still_spare == spare or error <= 1e-12 * y.var() * len(y):
        return 1.0
    f = (error - left) / (spare - still_spare) / max(left / still_spare, 1e-300)
    return float(fdtrc(spare - still_spare, still_spare, f))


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
    return np.array([[own == level for level in dict.fromkeys(levels)] for own in levels], float)


def _trend(values: Floats) -> Floats:
    coded = (values - values.mean()) / (values.std() or 1)
    return np.column_stack([coded, coded**2])


def _candidates(fit: Fit, data: Measurements, problem: Problem, known: Floats) -> Iterator[tuple[str, Floats]]:
    """Each with its terms, for the runs of the fit. It must be known for all of them."""
    for title, column in (data.as_typed.other_columns if data.as_typed else {}).items():
        texts = [name_key(column[run]) for run in fit.positions]
        if not all(texts):
            continue
        if (numbers := _numbers(texts)) is not None:
            yield title, _trend(numbers)
        elif len(set(texts)) <= min(limits.MAX_LEVELS, len(texts) / 3):
            yield title, _indicators(texts)
    for other in (x for x in problem.responses if x.name in data.values and x.name != fit.response.name):
        values = data.values[other.name][fit.positions]
        is_a_source = other.name in (fit.response.learns_from or ())
        if other.goal or is_a_source or other.value_kind.is_chance or np.isnan(values).any() or not np.ptp(values):
            continue
        error, spare = _residual(known, values)
        if spare and 1 - error / spare / values.var(ddof=1) <= MOST_BY_THE_BLEND:
            yield other.name, _trend(values)


def _numbers(texts: Sequence[str]) -> Floats | None:
    with contextlib.suppress(ValueError):
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
        return numbers if np.isfinite(numbers).all() else None
    return None
