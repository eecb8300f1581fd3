"""The sentences that summarise an experiment: the blend, how sure it is, what matters and what to do next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import FAIR
from mixdesign.analysis.optimising.best import BestBlend, conflict_sentence
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution, Severity
from mixdesign.region.arrays import Floats
from mixdesign.views import analysis_words, verdicts

SAME_BLEND = 1e-5  # as a share of the batch


class ConfirmationFindings(NamedTuple):
    runs: str  # such as 'runs 16 to 18'
    recipe: str
    blend: Floats
    verdicts: list[str]  # against what was predicted
    cautions: list[str]  # against today's limits
    unjudged: list[str]  # the responses with a goal of which a run gives no value, or a limit that settles nothing
    is_complete: bool  # whether every run is made, and every response with a goal is read

    @property
    def agrees(self) -> bool:
        return bool(self.verdicts) and not any(isinstance(verdict, Caution) for verdict in self.verdicts)

    @property
    def is_a_success(self) -> bool:
        """Whether all its runs are measured, agree with the predictions and keep today's limits."""
        return self.is_complete and self.agrees and not self.cautions and not self.unjudged

    @property
    def sentences(self) -> list[str]:
        gaps = [
            Caution(
                f"{name}: a run gives no number that can be judged. Check it yourself.", code="unjudged", response=name
            )
            for name in self.unjudged
        ]
        return [*self.verdicts, *gaps, *self.cautions]


def relation_sentence(confirmation: ConfirmationFindings, best: BestBlend) -> str:
    gaps = np.abs(confirmation.blend - best.proportions)
    if gaps.max() <= SAME_BLEND:
        return "These are the proportions that the models rank first today."
    most = f"{phrases.number(100 * gaps.max(), 2)} % of the batch"
    return f"This is not the blend that the models rank first today: they differ by up to {most}."


def confirmation_sentences(confirmation: ConfirmationFindings, best: BestBlend | None) -> Iterator[str]:
    yield f"The blend of {confirmation.runs} is {confirmation.recipe}."
    if best:
        yield relation_sentence(confirmation, best)
    if not (confirmation.verdicts or confirmation.unjudged):
        yield "It has no results yet."
    yield from confirmation.sentences


def blend_sentences(analysis: Analysis, best: BestBlend) -> Iterator[str]:
    runs = phrases.count(int(analysis.data.measured.sum()), "measured run")
    if best.conflict:
        yield Caution(
            f"{conflict_sentence(best.conflict)} The blend below comes nearest.",
            code="conflict",
            severity=Severity.FAULT,
            responses=list(best.conflict),
        )
    elif analysis_words.is_likely_to_pass(analysis, best) or best.chance is None:
        yield f"Models fitted to {runs} predict that this blend meets the goals best."
    else:
        yield Caution(
            f"By models fitted to {runs}, this blend is not safe yet: its chance of meeting the specs is "
            f"{phrases.chance(best.chance)}.",
            code="low-chance",
            severity=Severity.FAULT,
            chance=best.chance,
        )


def certainty_sentences(analysis: Analysis, best: BestBlend | None) -> Iterator[str]:
    if best:
        yield from analysis_words.chance_sentences(analysis, best)
        yield from best.warnings
    for name, fit in analysis.fits.items():
        first = verdicts.verdict(fit, analysis.lost_setting(name))[0]
        yield first.about(name) if isinstance(first, Caution) else f"{name}: {first}"


def what_matters(analysis: Analysis) -> list[str]:
    sentences = []
    for name, fit in analysis.fits.items():
        if sentence := analysis_words.effects_sentence(fit, 3, f"{name} depends most on"):
            sentences.append(sentence if sentence.startswith(name) else f"{name}: {sentence}")
    if any(" depends most on " in sentence for sentence in sentences):
        first_with_effects = next(fit for fit in analysis.fits.values() if fit.effects)
        room = analysis_words.room_sentence(first_with_effects)
        sentences.append(f"In brackets is the change as each goes across its range. {room}")
    return sentences or ["The runs do not show that yet."]


def next_step(analysis: Analysis, best: BestBlend | None, confirmation: ConfirmationFindings | None) -> str:
    """`confirmation` is the latest."""
    fits_with_goals = [fit for fit in analysis.fits.values() if fit.response.goal]
    if confirmation and not confirmation.cautions:
        if confirmation.verdicts and not confirmation.agrees:
            return f"The results of {confirmation.runs} do not confirm their blend. Plan next runs."
        if not confirmation.is_complete:
            return f"Finish the confirmation: make and measure {confirmation.runs}."
        if confirmation.agrees and confirmation.unjudged:
            names = phrases.listing(confirmation.unjudged)
            return f"The blend of {confirmation.runs} is confirmed, but for {names}. Check those readings, and decide."
        if confirmation.is_a_success:
            return (
                f"The blend of {confirmation.runs} is confirmed, and keeps today's limits. "
                "Decide whether it is good enough."
            )
    if not any(response.goal for response in analysis.problem.responses):
        return "Say what is wanted of each response, to get a recommended blend."
    if weak := [fit.response.name for fit in fits_with_goals if (fit.r2_unseen or 0) < FAIR]:
        return (
            f"Plan another round of runs before deciding: predictions of {phrases.listing(weak)} are not yet reliable."
        )
    if best is None or best.conflict:
        return "Ease a goal, or plan another round of runs to look further."
    if best.safer and analysis_words.is_likely_to_pass(analysis, best.safer):
        return "Make the safer blend three times from scratch, to confirm the predictions."
    if best.chance is not None and not analysis_words.is_likely_to_pass(analysis, best):
        return "A new run may well miss a spec. Plan another round, or ease a spec."
    further = " The models expect better beyond the runs, so a further round may pay." if best.beyond else ""
    return f"Make the recommended blend three times from scratch, to confirm the predictions.{further}"
