"""Sentences about effects, the best blend and its confirmation runs."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.effects import suggested_balance
from mixdesign.analysis.fitting.fits import FAIR, FEWEST_DIGITS, Fit
from mixdesign.analysis.models.polynomials.selection import SIGNIFICANT
from mixdesign.analysis.optimising.best import BestBlend, conflict_sentence
from mixdesign.analysis.optimising.best_run import missed_specs
from mixdesign.analysis.optimising.confirmation import judge
from mixdesign.analysis.optimising.desirability import SAFE, Aim, aims_of, specs_among
from mixdesign.analysis.optimising.tradeoff import Front
from mixdesign.problem import measures, phrases
from mixdesign.problem.kinds import KINDS
from mixdesign.problem.notes import Caution, Note, Remedy, Severity, cautions_among
from mixdesign.problem.process import setting_text, settings_words
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.views.control import relative_limits_words

CLEAR_MOVE = 0.05  # of a column's range in the runs
SHARE_DIGITS = 5
STATED_DIGITS = 10  # enough to repeat a limit as it was typed
NONE_IS_SURER = "No blend was found near the runs that is much surer. Plan next runs, or ease a spec."
PUT_THE_CHANCE_FIRST = Remedy("Put the chance of passing first", {"assurance": "auto"})


def interval_words(ends: Sequence[float | None] | None, words: Callable[[float], str]) -> str:
    if ends is None:
        return "unknown"
    return " to ".join("no limit" if end is None else words(end) for end in ends)


def _limits_words(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"{phrases.number(low, STATED_DIGITS)} to {phrases.number(high, STATED_DIGITS)}"
    if low is not None:
        return f"at least {phrases.number(low, STATED_DIGITS)}"
    if high is not None:
        return f"at most {phrases.number(high, STATED_DIGITS)}"
    return ""


def goal_words(aim: Aim) -> str:
    """Such as 'Maximise (at least 55)'."""
    response = aim.predictor.response
    limits = _limits_words(*response.spec)
    if response.goal == "target":
        goal = f"target {phrases.number(response.target or 0, STATED_DIGITS)}"
    elif response.goal == "within":
        goal = "" if limits else "within the runs"
    else:
        goal = str(response.goal)
    words = f"{goal} ({limits})" if goal and limits else goal or limits
    reference = aim.predictor.reference if isinstance(aim.predictor, Fit | Computed) else None
    against_control = relative_limits_words(reference) if reference else ""
    if against_control:
        return f"{words.capitalize()} ({against_control})"
    return words.capitalize()


def front_sentence(front: Front) -> str:
    kept = f" that keeps the limits on {phrases.listing(front.limits)}" if front.limits else ""
    if not len(front.rows):
        return f"No blend was found near the runs{kept}."
    pair = phrases.listing(aim.name for aim in front.aims)
    if front.is_complete:
        return f"No blend near the runs{kept} is predicted to beat these on both {pair}."
    return f"The search found no blend near the runs{kept} that is predicted to beat these on both {pair}."


def signed(change: float, fit: Fit) -> str:
    """A change with its sign, to the decimals that show three digits of the fit's largest effect."""
    largest = abs(fit.effects[0].effect) or 1
    decimals = 2 - math.floor(math.log10(largest))
    rounded = round(change, decimals)
    if rounded == 0:  # one digit is kept, to show the sign
        rounded = float(f"{change:.1g}")
    plus = "+" if change > 0 else ""
    return f"{plus}{phrases.number(rounded, 4)}"


def effects_sentence(fit: Fit, most: int = 6, opening: str = "Clear effects, largest first:") -> str | None:
    if not fit.effects or fit.effects[0].interval is None or not fit.varies:
        return None
    model_test = fit.polynomial.model_test if fit.polynomial else None
    if model_test and model_test.p >= SIGNIFICANT:
        return "No effect is clear yet: the differences between the runs could be noise."
    if fit.polynomial and fit.polynomial.was_selected and (fit.r2_unseen or 0) < FAIR:
        return "Do not rely on these effects: the data chose the terms, and the model predicts new blends poorly."
    sure = [f"{effect.name} ({signed(effect.effect, fit)})" for effect in fit.effects if effect.is_sure]
    if not sure:
        return "No effect is clear yet: every 95 % interval includes 0."
    return f"{opening} {phrases.listing(phrases.first(sure, most))}."


def room_sentence(fit: Fit, how_to_choose: str = "") -> str:
    """Says how the other ingredients make room for an effect, and suggests a balance if one is obvious."""
    problem = fit.problem
    rules = ", as far as the equalities allow" if len(fit.space.region.flats) else ""
    opening = "As one ingredient changes,"
    if any(not share.bottom[at] for at, share in enumerate(measures.shares(problem))):
        return f"{opening} the others keep their {problem.stated_in}, but those of the base make room for each other."
    if fit.balance == UNUSED:
        return f"{opening} the others keep their amounts{rules}."
    if fit.balance:
        return f"{opening} {fit.balance} makes up the rest{rules}."
    words = f"{opening} the others make room in proportion to what they hold above their minimums{rules}."
    balance = suggested_balance(fit)
    if balance is None:
        return words
    name = problem.names[balance]
    offer = f"If you top up with {name}, make it the balance{how_to_choose.format(name)}: effects may then change sign."
    return Note(f"{words} {offer}", Remedy(f"Make {name} the balance", {"balance": name}))


def recipe_words(problem: Problem, row: Sequence[float]) -> str:
    shares = measures.shares(problem)
    digits = 4 if measures.are_ratios(problem) else SHARE_DIGITS
    present = [shares[at] for at in problem.weighed if row[at] > 0]
    parts = [f"{share.words(float(share.of(np.array(row))), digits)} {share.name}" for share in present]
    recipe = phrases.listing(parts or ["nothing added"])
    if problem.factors:
        recipe += f", made with {settings_words(problem.factors, row[len(problem.names) :])}"
    return recipe


def is_likely_to_pass(analysis: Analysis, best: BestBlend) -> bool:
    """Whether the blend is likely to meet the specs, or has none to fail."""
    if best.conflict:
        return False
    return not specs_among(aims_of(analysis)) or (best.chance is not None and best.chance >= SAFE)


def conflict_caution(best: BestBlend) -> Caution:
    words = conflict_sentence(best.conflict)
    return Caution(words, code="conflict", severity=Severity.FAULT, responses=list(best.conflict))


def best_sentences(analysis: Analysis, best: BestBlend) -> list[str]:
    """The blend, its chance, what speaks against it, and the best measured run."""
    recipe = recipe_words(analysis.problem, best.row)
    chance = list(chance_sentences(analysis, best))
    if best.conflict:
        opening = [conflict_caution(best), f"The blend that comes nearest is {recipe}.", *chance]
    elif is_likely_to_pass(analysis, best):
        desirability = f"Desirability {best.desirability:.2f} (1 is ideal)."
        opening = [" ".join([f"By the fitted models, the best blend is {recipe}.", *chance, desirability])]
    elif best.chance is not None and analysis.problem.assurance == "auto":
        opening = [f"By the fitted models, the surest blend is {recipe}.", *chance]
    elif best.chance is not None and analysis.problem.assurance:
        opening = [f"By the fitted models, the best blend with that assurance is {recipe}.", *chance]
    else:
        opening = [f"By the predicted values alone, the best blend is {recipe}.", *chance]
    return [*opening, *best.warnings, *measured_sentences(analysis, best)]


def best_cautions(analysis: Analysis, best: BestBlend) -> list[Caution]:
    """Only the warnings, for a page that shows the recipe and its chance itself."""
    cautions = [conflict_caution(best)] if best.conflict else []
    if best.safer and best.chance is not None:
        chance = phrases.chance(best.chance)
        safer_chance = phrases.chance(best.safer.chance or 0)
        advice = NONE_IS_SURER if chance == safer_chance else f"Another blend has {safer_chance}."
        words = f"A new run of this blend meets the specs with a chance of only {chance}. {advice}"
        values: dict[str, Any] = {"chance": best.chance, "safer": best.safer.chance}
        cautions.append(Caution(words, PUT_THE_CHANCE_FIRST, code="low-chance", severity=Severity.FAULT, **values))
    return cautions + cautions_among(best.warnings)


def spec_words(aim: Aim) -> str:
    kind = aim.predictor.response.value_kind
    if kind.is_chance:
        return f"{aim.name}: {kind.ticks[0 if kind.passing[0] is None else 1]}"
    low, high = (None if end is None else phrases.number(end, STATED_DIGITS) for end in kind.passing)
    if low and high:
        return f"{aim.name} between {low} and {high}"
    return f"{aim.name} at least {low}" if low else f"{aim.name} at most {high}"


def chance_sentences(analysis: Analysis, best: BestBlend) -> Iterator[str]:
    """The chance of meeting the specs. Without specs there is none: it would only be that of beating the worst run."""
    specs = specs_among(aims_of(analysis))
    if not specs:
        return
    if best.chance is None:
        yield "The chance of meeting the specs is unknown, since a model has no interval."
        return
    wanted = phrases.listing(map(spec_words, specs))
    sentence = f"Chance that a new run of this blend meets the specs: {phrases.chance(best.chance)} ({wanted})."
    if best.safer:
        yield Caution(
            f"{sentence} {_safer_sentence(analysis, best, best.safer)}",
            PUT_THE_CHANCE_FIRST,
            code="low-chance",
            severity=Severity.FAULT,
            chance=best.chance,
        )
    elif best.chance < 0.5 and analysis.problem.assurance != "auto":
        yield Caution(sentence, code="low-chance", severity=Severity.FAULT, chance=best.chance)
    else:
        yield sentence


def _safer_sentence(analysis: Analysis, best: BestBlend, safer: BestBlend) -> str:
    chance = phrases.chance(safer.chance or 0)
    if chance == phrases.chance(best.chance or 0):
        return NONE_IS_SURER
    recipe = recipe_words(analysis.problem, safer.row)
    if (safer.chance or 0) < SAFE:
        return f"The surest blend found has {chance}: {recipe}."
    return f"A safer blend has {chance}: {recipe}."


def measured_sentences(analysis: Analysis, best: BestBlend) -> Iterator[str]:
    run = best.best_measured
    if not run:
        return
    position = run["run"] - 1
    aims = aims_of(analysis)
    values = [f"{aim.name} {reading_words(analysis, aim.name, position)}" for aim in aims]
    label = f" ({run['label']:.40})" if run["label"] else ""
    sentence = f"The best measured run is run {run['run']}{label}, with {phrases.listing(values)}."
    if missed := missed_specs(analysis, aims, position):
        sentence += f" Its readings do not meet the spec for {phrases.listing(missed)}."
    if run["comment"]:
        sentence += f" Its comment: '{run['comment']:.200}'."
    if not analysis.allows(analysis.data.rows[[position]])[0]:
        sentence += " Today's limits rule that one out."
    yield sentence


def reading_words(analysis: Analysis, name: str, run: int) -> str | None:
    """The reading of a response in a run, which is counted from 0."""
    predictor = analysis.predictors.get(name) or analysis.fits[name]
    reading = (
        analysis.data.reading(name, run) if isinstance(predictor, Fit) else Reading(float(predictor.measured[run]))
    )
    return None if math.isnan(reading.value) else predictor.reading_words(reading)


def beyond_sentence(analysis: Analysis, best: BestBlend, where: str = "") -> str | None:
    """Suggests the better blend that lies beyond the runs. `where` tells the reader where its recipe is shown."""
    if not best.beyond:
        return None
    moves = _clear_moves(analysis, best, best.beyond)
    direction = ""
    if moves:
        largest = sorted(moves, key=lambda words: moves[words])[-3:]
        mainly = "mainly " if len(moves) > 3 else ""
        direction = f", {mainly}with {phrases.listing([words for words in moves if words in largest])}"
    if where:
        blend = where
    elif len(best.ingredients) <= 4:
        blend = recipe_words(analysis.problem, best.beyond.row)
    else:
        blend = "the table's last blend"
    return (
        f"The models expect better beyond the runs{direction}, but no run shows that yet. "
        f"To find out, try {blend} as a next run."
    )


def _clear_moves(analysis: Analysis, start: BestBlend, end: BestBlend) -> dict[str, float]:
    """Words such as 'more Oil', each with the size of that move as a share of the runs' range."""
    measured = analysis.data.rows[analysis.data.measured]
    ingredient_count = len(start.ingredients)
    names = start.ingredients + analysis.problem.factor_names
    moves: dict[str, float] = {}
    for at, (name, before, after) in enumerate(zip(names, start.row, end.row, strict=True)):
        factor = start.factors[at - ingredient_count] if at >= ingredient_count else None
        if factor and factor.levels:
            if before != after:
                moves[f"{name} {setting_text(factor.setting_at(after))}"] = 1
            continue
        size = abs(after - before) / (np.ptp(measured[:, at]) + 1e-8)
        if name != UNUSED and size > CLEAR_MOVE:
            down, up = ("lower", "higher") if factor else ("less", "more")
            moves[f"{up if after > before else down} {name}"] = size
    return moves


def confirmation_sentence(name: str, expected: Mapping[str, Any], results: Sequence[Reading]) -> str:
    judged = judge(expected, results)
    digits = expected.get("digits", FEWEST_DIGITS)
    if judged.interval is None:
        return Caution(f"{name} cannot be judged, since its model has no interval.", code="no-interval", response=name)
    if KINDS[expected.get("kind")].is_chance:
        passes = sum(result.value for result in results)
        sentence = (
            f"{name}: {passes:.0f} of {phrases.count(len(results), 'run')} passed, where the predicted chance "
            f"was {phrases.chance(expected['value'])}. "
            f"That {'agrees' if judged.confirmed else 'does not agree'} with the model."
        )
        if judged.confirmed and passes == len(results):
            return sentence
        return Caution(sentence, code="not-confirmed", severity=Severity.FAULT, response=name)

    def words(reading: Reading) -> str:
        return reading.sign + phrases.number(reading.value, digits)

    predicted = f"the predicted {interval_words(judged.interval, lambda end: phrases.number(end, digits))}"
    if judged.of_the_mean and judged.mean:
        subject = f"the mean of {judged.runs} runs, {words(judged.mean)}, is"
    elif judged.missed:
        verb = "are" if len(judged.missed) > 1 else "is"
        subject = f"{phrases.listing(map(words, judged.missed))} {verb}"
    else:
        subject = "the run is" if len(results) == 1 else f"all {len(results)} runs are"
    if judged.confirmed:
        relation = "in keeping with" if any(result.side for result in results) else "within"
        return f"{name} is confirmed: {subject} {relation} {predicted}."
    return Caution(
        f"{name} is not confirmed: {subject} outside {predicted}. By chance, that happens one time in twenty.",
        code="not-confirmed",
        severity=Severity.FAULT,
        response=name,
    )
