"""A design's checks as answers to three plain questions."""

from typing import Literal, NamedTuple

from mixdesign.design.checks import ENOUGH_SPARE_RUNS, ESSENTIAL, SAFE_LEVERAGE
from mixdesign.design.faults import row_noun
from mixdesign.design.scores import Design
from mixdesign.problem import phrases

# With a prior, a leverage near 1 only means that a run tells much that the others do not.
SAFE_WITH_A_PRIOR = 0.999
Grade = Literal["yes", "barely", "no"]


class Answer(NamedTuple):
    question: str
    grade: Grade
    reason: str
    failing: str  # what a design that fails cannot do
    remedy: tuple[str, float]  # the requirement that would pass it

    def __str__(self) -> str:
        return f"{self.question} {self.grade.capitalize()}: {self.reason}."


def _grade(spare_runs: int) -> Grade:
    return "yes" if spare_runs >= ENOUGH_SPARE_RUNS else "barely" if spare_runs else "no"


def essential_words(design: Design) -> str:
    """The runs that must not fail."""
    if len(design.essential) == design.runs > 1:
        return "any one of the runs"
    numbers = [str(blend + 1) for blend in design.essential]
    return f"the run of {row_noun(design.problem)} {phrases.listing(numbers, 'or')}" if numbers else ""


def answers(design: Design) -> list[Answer]:
    if not design.estimable:
        return []
    replicates, lack_of_fit, leverage, _ = design.checks
    noun, alike = ("run", " at the same settings") if design.problem.factors else ("blend", "")
    usual = f"; {ENOUGH_SPARE_RUNS} or more is usual"
    noise = f"no blend is repeated{alike}"
    if replicates:
        noise = f"{phrases.count(replicates, 'repeat')}{alike}{usual * (replicates < ENOUGH_SPARE_RUNS)}"
    flexible = bool(design.space.prior)
    flaw, fit = "curves" if flexible else "lack of fit", f"no extra {noun} is left to test the fit"
    if lack_of_fit:
        fit = f"{phrases.count(lack_of_fit, f'extra {noun}')} to test the fit"
        fit += usual * (lack_of_fit < ENOUGH_SPARE_RUNS) if replicates else ", but no repeats to compare with"
    survival: tuple[Grade, str] = ("yes", "the model can be fitted whichever run is lost")
    if design.essential:
        survival = ("no", f"the model cannot be fitted if {essential_words(design)} fails")
    elif leverage > ESSENTIAL:
        survival = ("barely", "any new run may fail, but the model depends on one that is already made")
    elif leverage > SAFE_LEVERAGE + 1e-9 and not flexible:
        survival = (
            "barely",
            f"losing one of the runs would raise the variance at its blend {1 / (1 - leverage):,.0f}-fold",
        )
    return [
        Answer(
            "Can the design measure the noise?",
            _grade(replicates),
            noise,
            "measure the noise",
            ("replicates", ENOUGH_SPARE_RUNS),
        ),
        Answer(
            f"Can it show {flaw}?",
            _grade(lack_of_fit if replicates else min(lack_of_fit, 1)),
            fit,
            f"show {flaw}",
            ("lack_of_fit" if lack_of_fit < ENOUGH_SPARE_RUNS else "replicates", ENOUGH_SPARE_RUNS),
        ),
        Answer(
            "Does it survive a failed run?",
            *survival,
            "be sure to survive a failed run",
            ("max_leverage", SAFE_WITH_A_PRIOR if flexible else SAFE_LEVERAGE),
        ),
    ]
