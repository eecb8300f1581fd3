"""Lets a borrowed study's model plan the next runs while a response has too few runs of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.flexible.gaussian_process import GaussianProcess
from mixdesign.analysis.models.flexible.learning import FEWEST_RUNS, Benefit, Related
from mixdesign.analysis.models.links import Link
from mixdesign.analysis.models.posterior import Belief, HeldOut, Posterior
from mixdesign.caching import cached_property
from mixdesign.region.arrays import Floats, Ints
from mixdesign.region.control import control_row

PROBES = 200
# How this study may differ, as standard deviations on the other's latent scale: by a shift, by a factor on all its
# effects, and by a trend of its own.
SHIFT, STRETCH, TREND = 0.4, 0.3, 0.4


@dataclass(frozen=True, eq=False)
class _BorrowedPosterior(Posterior):
    process: GaussianProcess
    translate: Callable[[Floats], Floats]
    probes: Floats  # treatments from all over this study's region
    links: Sequence[Link]

    def _theirs(self, rows: Floats) -> Floats:
        return self.process.observed.as_fitted(self.translate(rows))

    def centres(self, rows: Floats) -> Floats:
        return self.process.centres(self._theirs(rows))

    def value(self, rows: Floats) -> Floats:
        return self.process.value(self._theirs(rows))

    def value_in(self, belief: Belief) -> Floats:
        return self.process.value_in(belief)

    def at(self, rows: Floats) -> Belief:
        belief = self.process.at(self._theirs(rows))
        varied = np.ptp(self.probes, axis=0) > 1e-9
        columns = (rows - self.probes.mean(0))[:, varied] / self.probes[:, varied].std(0)
        trends = TREND * np.clip(columns, -3, 3) / np.sqrt(varied.sum())
        stretch = STRETCH * belief.truth.centres.mean(0)
        return belief.widened(np.column_stack([np.full(len(rows), SHIFT), stretch, trends]))

    @property
    def held_out(self) -> HeldOut:
        return HeldOut(np.zeros(1), np.full(1, np.nan))

    @property
    def outliers(self) -> Ints:
        return np.zeros(0, np.int64)

    @property
    def latent_spread(self) -> float:
        return 1.0

    @property
    def block_variance(self) -> Floats | float:
        return self.process.block_variance


@dataclass(frozen=True, eq=False)
class StandIn(Fit):
    """A fit whose readings are the borrowed model's predictions over the region, which give the goals their ranges."""

    borrowed: Posterior = field(kw_only=True)

    @cached_property
    def posterior(self) -> Posterior:
        return self.borrowed

    @property
    def benefits(self) -> list[Benefit]:
        return []

    @property
    def related_treatments(self) -> Floats:
        return self.readings.treatments

    @cached_property
    def r2_unseen(self) -> None:
        return None


def study_to_start_from(fit: Fit) -> Related | None:
    """If the response has too few runs for a model: the largest borrowed study that measured it on the same scale."""
    if len(fit.readings.y) >= FEWEST_RUNS or fit.flexible is not fit:
        return None
    studies = [source for source in fit.related if source.has_the_same_scale]
    return max(studies, key=lambda study: len(study.observed.y), default=None)


def stand_in_for(fit: Fit, study: Related) -> StandIn:
    assert study.translate is not None
    samples = fit.space.geometry.samples
    blends = np.vstack([fit.space.geometry.outline[: PROBES // 2], samples[:: max(len(samples) // PROBES, 1)]])
    probes = fit.region.factors.spread_over(blends)
    posterior = _BorrowedPosterior(study.process, study.translate, probes, study.process.links)
    if fit.problem.control:
        probes = np.vstack([probes, control_row(fit.problem)[: probes.shape[1]]])
    readings = Observations.of(probes, posterior.value(probes), fit.region, may_be_copies=False)
    return StandIn(fit.response, readings, fit.problem, fit.region, fit.space, (study,), borrowed=posterior)
