"""The knowledge gradient, which values a run by what its result is expected to do to the advice.

Each response is taken to be normal on its latent scale. A run then shifts every row's mean along one column of the
covariance, by an amount that is drawn, and narrows every row's variance by an amount that is known.
"""

import copy
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.posterior import Belief
from mixdesign.analysis.next_runs.utility import Goals, NormalApproximation, antithetic_scores, belief_of
from mixdesign.analysis.optimising.desirability import acquisition_utility
from mixdesign.region.arrays import Bools, Floats, Ints

DRAWS, FEWEST_DRAWS = 288, 96  # the fitted responses share the former
FIRST_SHARE, FINALISTS = 8, 30  # every candidate gets one in so many of the draws, and the best of them get all
CHUNK = 60_000  # utilities at a time
ROWS_AT_A_TIME = 100


class AdvisedBlends(NamedTuple):
    """The blend that would be advised, in each draw."""

    chance: Floats
    wish_utility: Floats
    values: dict[str, Floats]  # of the wishes


class _Uncertainty:
    """What is not known of one response, as runs are taken. Draws come in pairs that share their past results."""

    def __init__(
        self, belief: Belief, approximation: NormalApproximation, runs: Ints, draws: int, rng: np.random.Generator
    ) -> None:
        # The mean of the components' covariances, and the covariance of their means. In parts, to spare memory.
        chunks = np.array_split(runs, 1 + len(runs) // ROWS_AT_A_TIME)
        parts = [belief.covariances(chunk).mean(0) for chunk in chunks]
        disagreements = belief.truth.disagreements()
        between_components = disagreements[:, runs].T @ disagreements / len(disagreements)
        self._covariances = np.hstack(parts).T + between_components  # [run, row]
        self._variances = approximation.variance
        self._noise = approximation.noise
        self._runs = runs
        self._rng = rng
        self._next_results = antithetic_scores(draws, rng)
        self.shifts = np.zeros((draws // 2, len(approximation.variance)))

    def _columns(self, runs: Ints, rows: Ints) -> Floats:
        """How far each row's latent mean shifts when a run's result is one standard deviation above its mean."""
        spreads = np.sqrt(self._variances[runs] + self._noise)
        return np.asarray(self._covariances[runs[:, None] - self._runs[0], rows] / spreads[:, None])

    def after(self, rows: Ints, runs: Ints | None, draws: Ints) -> tuple[Floats, Floats]:
        """The shifts of the latent means, and the variances that are left."""
        shifts = self.shifts[draws // 2][:, rows]
        variances = self._variances[rows]
        if runs is None:
            return shifts, variances
        columns = self._columns(runs, rows)
        return shifts + self._next_results[draws, None, None] * columns, np.maximum(variances - columns**2, 0)

    def take(self, run: int) -> None:
        column = self._columns(np.array([run]), np.arange(len(self._variances))[None])[0]
        self.shifts += np.outer(antithetic_scores(len(self.shifts), self._rng), column)
        self._covariances -= np.outer(column[self._runs], column)
        self._variances = np.maximum(self._variances - column**2, 0)


class KnowledgeGradient:
    """The advice is one of the `options`, or a blend that has been made by then.

    `made` has the runs to beat, and `planned` those whose results are still to come.
    """

    def __init__(
        self,
        goals: Goals,
        seed: int,
        options: Floats,
        made: Floats,
        planned: Floats,
        candidates: Floats,
        draws: int | None = None,
    ) -> None:
        fitted = sum(isinstance(aim.predictor, Fit) for aim in goals.aims)
        draws = draws or max(DRAWS // max(fitted, 1), FEWEST_DRAWS)
        rows = np.vstack([options, made, planned, candidates])
        rng = np.random.default_rng(seed)
        self._goals = goals
        self._draws = draws
        # Positions among the rows.
        self._first_candidate = len(rows) - len(candidates)
        first_planned = self._first_candidate - len(planned)
        self._options = np.arange(len(options))
        self._made = np.arange(len(options), first_planned)
        runs = np.arange(first_planned, len(rows))

        self._approximations: list[NormalApproximation] = []
        self._uncertainties: list[_Uncertainty | None] = []
        ramps = []
        for aim in goals.aims:
            belief = belief_of(aim, rows)
            approximation = NormalApproximation.of(aim, rows, belief)
            self._approximations.append(approximation)
            self._uncertainties.append(
                None if belief is None else _Uncertainty(belief, approximation, runs, draws, rng)
            )
            ramps.append(aim.ramp(approximation.value))
        self._tie_break = 1e-9 * (1 + acquisition_utility(goals.aims, ramps))[self._first_candidate :]
        for row in range(first_planned, self._first_candidate):
            self._take_row(row)

    def copy(self) -> "KnowledgeGradient":
        """A copy that can take other runs with the same draws. That is far quicker than new covariances."""
        twin = copy.copy(self)
        twin._uncertainties = copy.deepcopy(self._uncertainties)
        return twin

    def _assess(self, rows: Ints, runs: Ints | None, draws: Ints) -> tuple[Floats, Floats]:
        """`Goals.assess` as [draw, run, row], after each run with its own `rows`. None is for no further run."""
        shifts, variances = [], []
        for uncertainty in self._uncertainties:
            shift, variance = (
                (np.zeros(1), np.zeros(1)) if uncertainty is None else uncertainty.after(rows, runs, draws)
            )
            shifts.append(shift)
            variances.append(variance)
        chance, wish_utility = self._goals.assess(self._approximations, rows, shifts, variances)
        shape = (len(draws), *rows.shape)
        return np.broadcast_to(chance, shape), np.broadcast_to(wish_utility, shape)

    def _value_of(self, utilities: Floats) -> Floats:
        """The expected utility of the advice, for each run. The rows are the options and then the blends made."""
        advised = utilities.max(2)
        made = utilities[:, :, len(self._options) :].max(2, initial=-1)
        return np.asarray((advised + self._goals.made_share * (made - advised)).mean(0))

    def _gains_of(self, runs: Ints, draws: Ints) -> Floats:
        known = np.append(self._options, self._made)
        before = self._value_of(self._goals.utility(*self._assess(known[None], None, draws)))
        after = []
        chunk_count = min(1 + len(runs) * len(draws) * len(known) // CHUNK, len(runs))
        for chunk in np.array_split(runs, chunk_count):
            rows = np.column_stack([np.tile(known, (len(chunk), 1)), chunk])
            after.append(self._value_of(self._goals.utility(*self._assess(rows, chunk, draws))))
        return np.concatenate(after) - before

    def gains(self, allowed: Bools) -> Floats:
        gains = np.zeros(len(allowed))
        runs = np.flatnonzero(allowed)
        rough = (
            self._gains_of(self._first_candidate + runs, np.arange(self._draws // FIRST_SHARE)) + self._tie_break[runs]
        )
        order = np.argsort(-rough, kind="stable")
        finalists = runs[order[:FINALISTS]]
        gains[finalists] = np.maximum(self._gains_of(self._first_candidate + finalists, np.arange(self._draws)), 0)
        gains[finalists] += self._tie_break[finalists]
        return gains

    def take(self, candidate: int) -> None:
        self._take_row(self._first_candidate + candidate)

    def _take_row(self, row: int) -> None:
        self._made = np.append(self._made, row)
        for uncertainty in self._uncertainties:
            if uncertainty is not None:
                uncertainty.take(row)

    def advice(self) -> AdvisedBlends:
        """What would be advised once the results of all runs taken so far are in."""
        rows = np.append(self._options, self._made)
        draws = np.arange(0, self._draws, 2)
        chance, wish_utility = (part[:, 0] for part in self._assess(rows[None], None, draws))
        scores = chance
        if self._goals.wishes:  # any safe blend ranks above all that are not
            scores = np.where(chance >= self._goals.required, 2 + wish_utility, chance)
        chosen = scores.argmax(1)

        advised = rows[chosen]
        pairs = np.arange(len(draws))
        values = {}
        for aim, approximation, uncertainty in zip(
            self._goals.aims, self._approximations, self._uncertainties, strict=True
        ):
            if aim.weight:
                shift = 0 if uncertainty is None else uncertainty.shifts[pairs, advised]
                values[aim.name] = approximation.value[advised] + approximation.slope[advised] * shift
        return AdvisedBlends(chance[pairs, chosen], wish_utility[pairs, chosen], values)
