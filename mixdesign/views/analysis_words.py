"""What effects, a best blend and its confirmation mean, in a formulator's words."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.effects import plain_balance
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
from mixdesign.views.control import limits_words

CLEAR_MOVE = 0.05  # of a column's range in the runs
SHARE_DIGITS, STATED_DIGITS = 5, 10
NONE_IS_SURER = "No blend was found near the runs that is much surer. Plan next runs, or ease a spec."
PUT_THE_CHANCE_FIRST = Remedy("Put the chance of passing first", {"assurance": "auto"})


def interval_words(ends: Sequence[float | None] | None, words: Callable[[float], str]) -> str:
    if ends is None:
        return "unknown"
    return " to ".join("no limit" if x is None else words(x) for x in ends)


def goal_words(aim: Aim) -> str:
    response, (low, high) = (
        aim.predictor.response,
        (x if x is None else phrases.number(x, STATED_DIGITS) for x in aim.predictor.response.spec),
    )
    limits = f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}" if high else ""
    wish = {
        "target": f"target {phrases.number(response.target or 0, STATED_DIGITS)}",
        "within": "" if limits else "within the runs",
    }
    goal = wish.get(str(response.goal), str(response.goal))
    words = (f"{goal} ({limits})" if goal and limits else goal or limits).capitalize()
    reference = aim.predictor.reference if isinstance(aim.predictor, Fit | Computed) else None
    stated = limits_words(reference) if reference else ""
    return f"{words} ({stated})" if stated else words


def front_sentence(front: Front) -> str:
    kept = f" that keeps the limits on {phrases.listing(front.limits)}" if front.limits else ""
    if not len(front.rows):
        return f"No blend was found near the runs{kept}."
    other = "No blend near the runs" if front.is_complete else "The search found no blend near the runs"
    pair = phrases.listing(aim.name for aim in front.aims)
    return f"{other}{kept} {'is' if front.is_complete else 'that is'} predicted to beat these on both {pair}."


def signed(change: float, fit: Fit) -> str:
    """To the decimals that show three digits of the fit's largest effect, or further to show its sign."""
    decimals = 2 - math.floor(math.log10(abs(fit.effects[0].effect) or 1))
    return f"{'+' * (change > 0)}{phrases.number(round(change, decimals) or float(f'{change:.1g}'), 4)}"


def effects_sentence(fit: Fit, most: int = 6, opening: str = "Clear effects, largest first:") -> str | None:
    if not fit.effects or fit.effects[0].interval is None or not fit.varies:
        return None
    if fit.polynomial and (test := fit.polynomial.model_test) and test.p >= SIGNIFICANT:
        return "No effect is clear yet: the differences between the runs could be noise."
    if fit.polynomial and fit.polynomial.was_selected and (fit.r2_unseen or 0) < FAIR:
        return "Do not rely on these effects: the data chose the terms, and the model predicts new blends poorly."
    if not (sure := [f"{each.name} ({signed(each.effect, fit)})" for each in fit.effects if each.is_sure]):
        return "No effect is clear yet: every 95 % interval includes 0."
    return f"{opening} {phrases.listing(phrases.first(sure, most))}."


def room_sentence(fit: Fit, how_to_choose: str = "") -> str:
    """Which way the other ingredients are moved for an effect. It offers an ingredient that is plainly the balance."""
    problem, rules = fit.problem, ", as far as the equalities allow" if len(fit.space.region.flats) else ""
    opening = "As one ingredient changes,"
    if any(not each.bottom[at] for at, each in enumerate(measures.shares(problem))):
        return f"{opening} the others keep their {problem.stated_in}, but those of the base make room for each other."
    if fit.balance == UNUSED:
        return f"{opening} the others keep their amounts{rules}."
    if fit.balance:
        return f"{opening} {fit.balance} makes up the rest{rules}."
    words = f"{opening} the others make room in proportion to what they hold above their minimums{rules}."
    if (at := plain_balance(fit)) is None:
        return words
    name = problem.names[at]
    offer = f"If you top up with {name}, make it the balance{how_to_choose.format(name)}: effects may then change sign."
    return Note(f"{words} {offer}", Remedy(f"Make {name} the balance", {"balance": name}))


def recipe_words(problem: Problem, row: Sequence[float]) -> str:
    stated = measures.shares(problem)
    digits = 4 if measures.are_ratios(problem) else SHARE_DIGITS
    held = (stated[at] for at in problem.weighed if row[at] > 0)
    recipe = phrases.listing(
        [f"{x.words(float(x.of(np.array(row))), digits)} {x.name}" for x in held] or ["nothing added"]
    )
    return recipe + (
        f", made with {settings_words(problem.factors, row[len(problem.names) :])}" if problem.factors else ""
    )


def is_likely_to_pass(analysis: Analysis, best: BestBlend) -> bool:
    """Or has no spec to fail."""
    if best.conflict:
        return False
    return not specs_among(aims_of(analysis)) or (best.chance is not None and best.chance >= SAFE)


def conflict_caution(best: BestBlend) -> Caution:
    words = conflict_sentence(best.conflict)
    return Caution(words, code="conflict", severity=Severity.FAULT, responses=list(best.conflict))


def best_sentences(analysis: Analysis, best: BestBlend) -> list[str]:
    """The blend, its chance, what speaks against it, and the best measured run."""
    recipe, chance = recipe_words(analysis.problem, best.row), list(chance_sentences(analysis, best))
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
    """For a page that shows the recipe and its chance itself."""
    cautions = [conflict_caution(best)] if best.conflict else []
    if best.safer and best.chance is not None:
        own, safer = phrases.chance(best.chance), phrases.chance(best.safer.chance or 0)
        advice = NONE_IS_SURER if own == safer else f"Another blend has {safer}."
        words = f"A new run of this blend meets the specs with a chance of only {own}. {advice}"
        values: dict[str, Any] = {"chance": best.chance, "safer": best.safer.chance}
        cautions.append(Caution(words, PUT_THE_CHANCE_FIRST, code="low-chance", severity=Severity.FAULT, **values))
    return cautions + cautions_among(best.warnings)


def spec_words(aim: Aim) -> str:
    kind = aim.predictor.response.value_kind
    if kind.is_chance:
        return f"{aim.name}: {kind.ticks[0 if kind.passing[0] is None else 1]}"
    low, high = (x if x is None else phrases.number(x, STATED_DIGITS) for x in kind.passing)
    if low and high:
        return f"{aim.name} between {low} and {high}"
    return f"{aim.name} at least {low}" if low else f"{aim.name} at most {high}"


def chance_sentences(analysis: Analysis, best: BestBlend) -> Iterator[str]:
    """Without a spec, it would only be the chance of beating the worst run."""
    if not (specs := specs_among(aims_of(analysis))):
        return
    if best.chance is None:
        yield "The chance of meeting the specs is unknown, since a model has no interval."
        return
    wanted = phrases.listing(map(spec_words, specs))
    sentence = f"Chance that a new run of this blend meets the specs: {phrases.chance(best.chance)} ({wanted})."
    if best.safer:
        yield Caution(
            f"{sentence} {_safer(analysis, best, best.safer)}",
            PUT_THE_CHANCE_FIRST,
            code="low-chance",
            severity=Severity.FAULT,
            chance=best.chance,
        )
    else:
        yield (
            Caution(sentence, code="low-chance", severity=Severity.FAULT, chance=best.chance)
            if best.chance < 0.5 and analysis.problem.assurance != "auto"
            else sentence
        )


def _safer(analysis: Analysis, best: BestBlend, safer: BestBlend) -> str:
    chance = phrases.chance(safer.chance or 0)
    if chance == phrases.chance(best.chance or 0):
        return NONE_IS_SURER
    recipe = recipe_words(analysis.problem, safer.row)
    if (safer.chance or 0) < SAFE:
        return f"The surest blend found has {chance}: {recipe}."
    return f"A safer blend has {chance}: {recipe}."


def measured_sentences(analysis: Analysis, best: BestBlend) -> Iterator[str]:
    if run := best.best_measured:
        values = [f"{x.name} {reading_words(analysis, x.name, run['run'] - 1)}" for x in aims_of(analysis)]
        allowed = analysis.allows(analysis.data.rows[[run["run"] - 1]])[0]
        label = f" ({run['label']:.40})" if run["label"] else ""
        sentence = f"The best measured run is run {run['run']}{label}, with {phrases.listing(values)}."
        if missed := missed_specs(analysis, aims_of(analysis), run["run"] - 1):
            sentence += f" Its readings do not meet the spec for {phrases.listing(missed)}."
        if run["comment"]:
            sentence += f" Its comment: '{run['comment']:.200}'."
        yield sentence if allowed else f"{sentence} Today's limits rule that one out."


def reading_words(analysis: Analysis, name: str, run: int) -> str | None:
    """What a run, counted from 0, gave."""
    each = analysis.predictors.get(name) or analysis.fits[name]
    reading = analysis.data.reading(name, run) if isinstance(each, Fit) else Reading(float(each.measured[run]))
    return None if math.isnan(reading.value) else each.reading_words(reading)


def beyond_sentence(analysis: Analysis, best: BestBlend, where: str = "") -> str | None:
    """`where` names the place of its recipe."""
    if not (beyond := best.beyond):
        return None
    measured, size = analysis.data.rows[analysis.data.measured], len(best.ingredients)
    ways: dict[str, float] = {}
    for at, (name, here, there) in enumerate(
        zip(best.ingredients + analysis.problem.factor_names, best.row, beyond.row, strict=True)
    ):
        if at >= size and (factor := best.factors[at - size]).levels:
            ways |= {f"{name} {setting_text(factor.setting_at(there))}": 1} if here != there else {}
        elif name != UNUSED and (move := abs(there - here) / (np.ptp(measured[:, at]) + 1e-8)) > CLEAR_MOVE:
            words = ("less", "more") if at < size else ("lower", "higher")
            ways[f"{words[there > here]} {name}"] = move
    largest = [way for way in ways if way in sorted(ways, key=ways.__getitem__)[-3:]]
    way = f", {'mainly ' * (len(ways) > 3)}with {phrases.listing(largest)}" if ways else ""
    blend = where or (recipe_words(analysis.problem, beyond.row) if size <= 4 else "the table's last blend")
    return (
        f"The models expect better beyond the runs{way}, but no run shows that yet. "
        f"To find out, try {blend} as a next run."
    )


def confirmation_sentence(name: str, expected: Mapping[str, Any], results: Sequence[Reading]) -> str:
    found, digits = judge(expected, results), expected.get("digits", FEWEST_DIGITS)
    if found.interval is None:
        return Caution(f"{name} cannot be judged, since its model has no interval.", code="no-interval", response=name)
    if KINDS[expected.get("kind")].is_chance:
        passes = sum(each.value for each in results)
        sentence = (
            f"{name}: {passes:.0f} of {phrases.count(len(results), 'run')} passed, where the predicted chance "
            f"was {phrases.chance(expected['value'])}. "
            f"That {'agrees' if found.confirmed else 'does not agree'} with the model."
        )
        return (
            sentence
            if found.confirmed and passes == len(results)
            else Caution(sentence, code="not-confirmed", severity=Severity.FAULT, response=name)
        )

    def words(reading: Reading) -> str:
        return reading.sign + phrases.number(reading.value, digits)

    predicted = f"the predicted {interval_words(found.interval, lambda end: phrases.number(end, digits))}"
    if found.of_the_mean and found.mean:
        subject = f"the mean of {found.runs} runs, {words(found.mean)}, is"
    elif found.missed:
        subject = f"{phrases.listing(map(words, found.missed))} {'are' if found.missed[1:] else 'is'}"
    else:
        subject = "the run is" if len(results) == 1 else f"all {len(results)} runs are"
    if found.confirmed:
        relation = "in keeping with" if any(each.side for each in results) else "within"
        return f"{name} is confirmed: {subject} {relation} {predicted}."
    return Caution(
        f"{name} is not confirmed: {subject} outside {predicted}. By chance, that happens one time in twenty.",
        code="not-confirmed",
        severity=Severity.FAULT,
        response=name,
    )
