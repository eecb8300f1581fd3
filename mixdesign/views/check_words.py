"""A design's checks as answers to three plain questions."""

from typing import Literal, NamedTuple

from mixdesign.design.checks import ENOUGH_SPARE_RUNS, ESSENTIAL, SAFE_LEVERAGE
from mixdesign.design.faults import row_noun
from mixdesign.design.scores import Design
from mixdesign.problem import phrases

# With a prior, a leverage near 1 only means that a run tells much that the others do not.
SAFE_WITH_A_PRIOR = 0.999
USUAL = f"; {ENOUGH_SPARE_RUNS} or more is usual"
Grade = Literal["yes", "barely", "no"]


class Answer(NamedTuple):
    question: str
    grade: Grade
    reason: str
    brief: str  # the whole answer in a few words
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
    return [_noise(design), _fit(design), _survival(design)] if design.estimable else []


def _noise(design: Design) -> Answer:
    repeats = design.checks.replicates
    alike = " at the same settings" if design.problem.factors else ""
    reason, brief = f"no blend is repeated{alike}", "No repeats to measure the noise"
    if repeats:
        reason = phrases.count(repeats, "repeat") + alike
        brief = f"{phrases.count(repeats, 'repeat')} to measure the noise"
    if 0 < repeats < ENOUGH_SPARE_RUNS:
        reason += USUAL
    question, remedy = "Can the design measure the noise?", ("replicates", ENOUGH_SPARE_RUNS)
    return Answer(question, _grade(repeats), reason, brief, "measure the noise", remedy)


def _fit(design: Design) -> Answer:
    """Only blends that are far from each other test the fit, though all count as degrees of freedom."""
    repeats, apart = design.checks.replicates, design.checks.lack_of_fit
    noun = "run" if design.problem.factors else "blend"
    extra = phrases.count(design.extra_blends, f"extra {noun}")
    if not design.extra_blends:
        brief = f"no extra {noun} is left to test the fit"
    elif not apart:
        brief = f"{extra}, too near others to test the fit"
    elif apart < design.extra_blends:
        brief = f"{extra} to test the fit, {apart} far apart"
    else:
        brief = f"{extra} to test the fit"
    reason, grade = brief, _grade(apart)
    if apart and not repeats:
        reason, grade = f"{brief}, but no repeats to compare with", "barely"
    elif grade == "barely":
        reason += USUAL
    flaw = "curves" if design.space.prior else "lack of fit"
    remedy = ("lack_of_fit" if apart < ENOUGH_SPARE_RUNS else "replicates", ENOUGH_SPARE_RUNS)
    return Answer(f"Can it show {flaw}?", grade, reason, brief.capitalize(), f"show {flaw}", remedy)


def _survival(design: Design) -> Answer:
    leverage, is_flexible = design.checks.max_leverage, bool(design.space.prior)
    grade: Grade = "barely"
    if design.essential:
        grade, reason = "no", f"the model cannot be fitted if {essential_words(design)} fails"
    elif leverage > ESSENTIAL:
        reason = "any new run may fail, but the model depends on one that is already made"
    elif leverage > SAFE_LEVERAGE + 1e-9 and not is_flexible:
        reason = f"losing one of the runs would raise the variance at its blend {1 / (1 - leverage):,.0f}-fold"
    else:
        grade, reason = "yes", "the model can be fitted whichever run is lost"
    brief = {"yes": "Survives a failed run", "barely": "Barely survives a failed run", "no": "A failed run can ruin it"}
    remedy = ("max_leverage", SAFE_WITH_A_PRIOR if is_flexible else SAFE_LEVERAGE)
    return Answer(
        "Does it survive a failed run?", grade, reason, brief[grade], "be sure to survive a failed run", remedy
    )
