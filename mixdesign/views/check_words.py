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


class CheckAnswer(NamedTuple):
    question: str
    grade: Grade
    reason: str
    brief: str  # the whole answer in a few words
    failing: str  # what a design that fails cannot do
    remedy: tuple[str, float]  # the requirement that would pass it

    def __str__(self) -> str:
        return f"{self.question} {self.grade.capitalize()}: {self.reason}."


def _grade(spare_runs: int) -> Grade:
    if spare_runs >= ENOUGH_SPARE_RUNS:
        return "yes"
    return "barely" if spare_runs else "no"


def essential_words(design: Design) -> str:
    """The runs that must not fail."""
    if design.runs > 1 and len(design.essential) == design.runs:
        return "any one of the runs"
    numbers = [str(blend + 1) for blend in design.essential]
    return f"the run of {row_noun(design.problem)} {phrases.listing(numbers, 'or')}" if numbers else ""


def check_answers(design: Design) -> list[CheckAnswer]:
    if not design.estimable:
        return []
    return [_noise_answer(design), _lack_of_fit_answer(design), _failed_run_answer(design)]


def _noise_answer(design: Design) -> CheckAnswer:
    repeats = design.checks.replicates
    alike = " at the same settings" if design.problem.factors else ""
    if repeats:
        reason = phrases.count(repeats, "repeat") + alike
        brief = f"{phrases.count(repeats, 'repeat')} to measure the noise"
    else:
        reason = f"no blend is repeated{alike}"
        brief = "No repeats to measure the noise"
    if 0 < repeats < ENOUGH_SPARE_RUNS:
        reason += USUAL
    return CheckAnswer(
        question="Can the design measure the noise?",
        grade=_grade(repeats),
        reason=reason,
        brief=brief,
        failing="measure the noise",
        remedy=("replicates", ENOUGH_SPARE_RUNS),
    )


def _lack_of_fit_answer(design: Design) -> CheckAnswer:
    """Only blends that are far from each other test the fit, though all count as degrees of freedom."""
    repeats = design.checks.replicates
    apart = design.checks.lack_of_fit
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
    reason = brief
    grade = _grade(apart)
    if apart and not repeats:
        reason += ", but no repeats to compare with"
        grade = "barely"
    elif grade == "barely":
        reason += USUAL
    flaw = "curves" if design.space.prior else "lack of fit"
    remedy = ("lack_of_fit" if apart < ENOUGH_SPARE_RUNS else "replicates", ENOUGH_SPARE_RUNS)
    return CheckAnswer(f"Can it show {flaw}?", grade, reason, brief.capitalize(), f"show {flaw}", remedy)


def _failed_run_answer(design: Design) -> CheckAnswer:
    leverage = design.checks.max_leverage
    is_flexible = bool(design.space.prior)
    grade: Grade
    if design.essential:
        grade = "no"
        reason = f"the model cannot be fitted if {essential_words(design)} fails"
    elif leverage > ESSENTIAL:
        grade = "barely"
        reason = "any new run may fail, but the model depends on one that is already made"
    elif leverage > SAFE_LEVERAGE + 1e-9 and not is_flexible:
        grade = "barely"
        reason = f"losing one of the runs would raise the variance at its blend {1 / (1 - leverage):,.0f}-fold"
    else:
        grade = "yes"
        reason = "the model can be fitted whichever run is lost"
    brief = {"yes": "Survives a failed run", "barely": "Barely survives a failed run", "no": "A failed run can ruin it"}
    return CheckAnswer(
        question="Does it survive a failed run?",
        grade=grade,
        reason=reason,
        brief=brief[grade],
        failing="be sure to survive a failed run",
        remedy=("max_leverage", SAFE_WITH_A_PRIOR if is_flexible else SAFE_LEVERAGE),
    )
