"""What a batch of next runs is expected to do for the advice, in figures and in words."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.next_runs.knowledge_gradient import AdvisedBlends
from mixdesign.analysis.next_runs.utility import Goals
from mixdesign.analysis.optimising.best import WORTH_TRYING
from mixdesign.analysis.optimising.desirability import Aim
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution, Severity
from mixdesign.region.arrays import Floats

UNLIKELY, HOPELESS = 0.1, 0.01
CLEARLY_SURER = 0.05


class ExpectedGain(NamedTuple):
    """The advice without the batch and with it, draw by draw."""

    goals: Goals
    before: AdvisedBlends
    after: AdvisedBlends

    @property
    def chance(self) -> float:
        return float(np.mean(self.after.chance - self.before.chance))

    @property
    def values(self) -> dict[str, float]:
        return {name: float(np.mean(after - self.before.values[name])) for name, after in self.after.values.items()}

    def _score(self, advice: AdvisedBlends) -> Floats:
        """The chance of passing, and once that is high enough, the utility of the wishes on top of it."""
        if not self.goals.wishes:
            return advice.chance
        return np.where(advice.chance >= self.goals.required, self.goals.required + advice.wish_utility, advice.chance)

    @property
    def scores(self) -> Floats:
        """The gain in each draw."""
        return self._score(self.after) - self._score(self.before)

    def to_dict(self) -> dict[str, Any]:
        return {"score": float(self.scores.mean()), "chance": self.chance, "values": self.values}

    def sentences(self) -> Iterator[str]:
        wishes = self.goals.wishes
        is_safe = np.mean(self.before.chance >= self.goals.required) > 0.5
        if not (wishes and is_safe):
            if self.chance >= CLEARLY_SURER:
                yield (
                    "By the models, these runs should raise the best blend's chance of meeting the specs by about "
                    f"{5 * round(20 * self.chance)} points."
                )
            return
        wish = wishes[0]
        is_one_way = len(wishes) == 1 and len(wish.lines) == 1
        slope = wish.lines[0].slope
        chance = float(np.mean(self.scores > WORTH_TRYING))
        if chance < UNLIKELY:
            margin = f"{WORTH_TRYING} in desirability"
            if is_one_way:
                margin = f"{phrases.number(WORTH_TRYING / abs(slope), 2)} in {wish.name}"
            yield (
                "Further runs are unlikely to pay. By the models, the chance that these improve the best blend by "
                f"{margin} is {phrases.chance(chance)}."
            )
            return
        change = self.values[wish.name]
        if is_one_way and change * slope > 0:
            verb = "raise" if change > 0 else "lower"
            to_one_digit = float(f"{abs(change):.1g}")
            yield (
                f"By the models, these runs should {verb} the best blend's {wish.name} "
                f"by about {phrases.number(to_one_digit)}, on average."
            )


def out_of_reach(aims: Sequence[Aim], best_chances: Floats) -> Iterator[str]:
    for aim, chance in zip(aims, best_chances, strict=True):
        if not aim.is_spec or chance >= HOPELESS:
            continue
        runs = ""
        fit = aim.predictor
        if isinstance(fit, Fit) and fit.varies:
            ends = (fit.measured.argmin(), fit.measured.argmax())
            low, high = (fit.reading_words(Reading(fit.measured[at], fit.observed.sides[at])) for at in ends)
            runs = f" The runs gave {low} to {high}."
        yield Caution(
            f"The spec on {aim.name} looks out of reach: no blend was found within a step of the runs that has a "
            f"chance of {phrases.percent(HOPELESS)}.{runs} These runs only go towards it. Check the limit, or ease it.",
            code="spec-out-of-reach",
            severity=Severity.FAULT,
            response=aim.name,
        )
