"""Warnings about a prediction: it is impossible, a run contradicts it, or no run is near."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.data.observations import SAME_BLEND
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.drift import repeats_of
from mixdesign.analysis.fitting.fits import UNBOUNDED, Fit
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution, use_flexible
from mixdesign.region.arrays import Floats, Ints

NEARBY = 0.1  # as a share of each column's range in the runs
# A miss contradicts the model from these shares of the measurements' range, if it is outside the interval for a new
# run, or for the true mean. Smaller ones happen by chance to one run in twenty.
CLEAR_MISS, LARGE_MISS = 0.12, 0.2
FAR_OUT = 0.25  # of that range, past either end


def plausible_ends(fit: Fit) -> tuple[float, float]:
    """A percentage that was never measured past 100 is taken not to pass it."""
    unit = fit.response.unit or fit.response.name.rpartition("(")[2].rstrip(")")
    capped = unit.strip().endswith("%") and fit.response.highest is None and fit.measured.max() <= 100
    return fit.ends[0], 100.0 if capped else fit.ends[1]


def impossible_among(fit: Fit, values: Floats) -> str | None:
    """Says why some of these predictions cannot be, in words that follow 'it predicts'."""
    lowest, highest = plausible_ends(fit)
    slack = 1e-6 * np.ptp(fit.measured)
    if fit.response.value_kind.is_graded:
        return None
    if values.max() > UNBOUNDED:
        return "no value at all, since its inverse passes 0"
    for value, end, excess, stated, side in (
        (values.min(), lowest, lowest - values.min(), fit.response.lowest, "below"),
        (values.max(), highest, values.max() - highest, fit.response.highest, "above"),
    ):
        if excess > slack:
            return f"{phrases.number(value, fit.digits)}, which is probably impossible: no run is {side} {end:g}"
        if value == stated and not (fit.measured == stated).any() and not fit.observed.sides.any():
            return f"a value {side} the possible {end:g}, which is shown as {end:g}"
    return None


def is_possible(fit: Fit, row: Floats) -> bool:
    return impossible_among(fit, fit.value(row[None])) is None


def with_remedy(
    words: str, fit: Fit, code: str, if_flexible: str = "Enter the highest possible value of this response."
) -> Caution:
    if fit.flexible is fit:
        return Caution(f"{words} {if_flexible}", code=code, response=fit.response.name)
    return Caution(
        f"{words} Try the flexible model.", use_flexible(fit.response.name), code=code, response=fit.response.name
    )


def doubts_about(analysis: Analysis, row: Floats) -> Iterator[str]:
    usable = [fit for fit in analysis.fits.values() if not fit.refusal]
    aimed = [fit for fit in usable if fit.response.goal]
    far = [fit.response.name for fit in aimed if not fit.support.holds(row[None])[0] or fit.overreach(row[None])[0] > 0]
    if far:
        verb = "was" if len(far) == 1 else "were"
        yield Caution(
            f"This blend lies beyond the runs in which {phrases.listing(far)} {verb} "
            "measured: none was found within today's limits that they support. Measure it before you rely on it.",
            code="beyond-the-runs",
            responses=far,
        )
    if analysis.eased_rules and not analysis.space.region.contains(row[None, : len(analysis.problem.names)])[0]:
        yield (
            f"Too few blends that can be weighed meet {phrases.listing(analysis.eased_rules)} exactly. So that is "
            "eased: this blend meets it to within one weighing step."
        )
    for fit in usable:
        if fit.response.goal and not fit.varies:
            yield never_varied(fit)
        elif words := impossible_among(fit, fit.value(row[None])):
            yield with_remedy(f"For {fit.response.name} the model predicts {words}.", fit, "impossible-prediction")
        elif words := _far_out(fit, row):
            yield Caution(
                f"For {fit.response.name} the model predicts {words}. Do not rely on that until it is measured.",
                code="far-prediction",
                response=fit.response.name,
            )
        if coarse := _too_coarse_for_the_control(fit):
            yield coarse
        miss = contradiction(fit, row) if fit.response.goal else None
        if miss:
            yield miss.caution("This blend is", fit)


def _too_coarse_for_the_control(fit: Fit) -> Caution | None:
    """Rounding hides where in its step the control lies, and repeats that round alike do not average that out."""
    limited = fit.with_absolute_limits
    step = fit.observed.resolution
    if limited.reference is None or not step:
        return None
    near = [end for end in limited.response.spec if end is not None and abs(end - limited.reference.value) < step]
    repeats = repeats_of(fit)
    if not near or (repeats and repeats.scatter >= step):
        return None
    return Caution(
        f"{fit.response.name} is read in steps of {step:g}, and a limit lies less than one step from the control. "
        "The chance of meeting it may be too hopeful. Measure it more finely, or give it a plain limit.",
        code="coarse-against-control",
        response=fit.response.name,
    )


def never_varied(fit: Fit) -> str:
    value = fit.reading_words(Reading(fit.measured[0], fit.observed.sides[0]))
    return f"{fit.response.name} never varied: it is {value} in every run, so it cannot rank the blends."


def _far_out(fit: Fit, row: Floats) -> str | None:
    value = fit.value(row[None])[0]
    low, high = fit.measured.min(), fit.measured.max()
    below = 0 if (fit.observed.sides < 0).any() else low - value  # some runs lie past a limit too
    above = 0 if (fit.observed.sides > 0).any() else value - high
    if low == high or fit.response.value_kind.is_graded or max(below, above) <= FAR_OUT * (high - low):
        return None
    predicted, least, most = (phrases.number(number, fit.digits) for number in (value, low, high))
    return f"{predicted}, well outside the measured {least} to {most}"


class Contradiction(NamedTuple):
    runs: Ints  # among the fit's
    measured: float
    predicted: float

    def caution(self, subject: str, fit: Fit) -> Caution:
        measured, predicted = (phrases.number(value, fit.digits) for value in (self.measured, self.predicted))
        words = (
            f"{subject} at or next to {phrases.runs(fit.positions[self.runs])}, where the measurement contradicts the "
            f"model: {fit.response.name} was {measured}, and the model predicts {predicted}."
        )
        return with_remedy(words, fit, "contradicted", "Repeat that run to be sure.")


def contradiction(fit: Fit, row: Floats) -> Contradiction | None:
    """The runs at or next to this blend, if they look suspect or the model misses them by a lot."""
    gaps = fit.support.gaps(fit.observed.rows, row[None])[:, 0]
    if gaps.min() > NEARBY or fit.response.value_kind.is_graded or not np.ptp(fit.measured):
        return None
    nearest = fit.observed.rows[[gaps.argmin()]]
    runs = np.flatnonzero(fit.support.gaps(fit.observed.rows, nearest)[:, 0] < SAME_BLEND)
    runs = runs[fit.observed.sides[runs] == 0]
    if not len(runs):
        return None
    # The blocks' shifts are no fault of the model.
    measured = (fit.measured if fit.observed.blocks is None else fit.posterior.held_out.measured)[runs].mean()
    expected = fit.predict(nearest)
    predicted = expected.value[0]
    miss = abs(measured - predicted) / np.ptp(fit.measured)
    clear = miss > CLEAR_MISS and _is_outside(measured, expected.prediction[0])
    large = miss > LARGE_MISS and _is_outside(measured, expected.confidence[0])
    if np.isnan(predicted) or not (clear or large or np.isin(runs, fit.posterior.outliers).all()):
        return None
    return Contradiction(runs, float(fit.measured[runs].mean()), float(predicted))


def _is_outside(value: float, interval: Floats) -> bool:
    """False if the interval is unknown."""
    low, high = interval
    return bool(value < low or value > high)
