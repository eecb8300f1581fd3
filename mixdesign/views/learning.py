"""What a response learns from related data, how a borrowed study was matched, and the forecasts of awaited results."""

from collections.abc import Sequence

from mixdesign.analysis.data.matching import Matching
from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.fitting.awaited import AwaitedResult
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.flexible.learning import FEWEST_BLENDS_TO_TELL, Benefit
from mixdesign.problem import phrases
from mixdesign.problem.measured_units import Conversion, conversion
from mixdesign.problem.notes import Caution, use_flexible
from mixdesign.problem.process import Factor, setting_text
from mixdesign.views.tables import Table, Value


def benefit_sentences(fit: Fit) -> list[str]:
    if fit.related and fit.polynomial:
        names = phrases.listing(each.name for each in fit.related)
        words = f"A polynomial cannot learn from {names}. The flexible model can: choose that."
        return [Caution(words, use_flexible(fit.response.name), code="polynomial-cannot-learn")]
    if fit.refusal or not fit.varies:
        return []
    return [_benefit_sentence(fit, benefit) for benefit in fit.benefits]


def _r2_words(r2: float) -> str:
    return f"{int(100 * r2) / 100:.2f}" if r2 >= 0 else "below 0"


def _benefit_sentence(fit: Fit, benefit: Benefit) -> str:
    name = benefit.related.name
    if benefit.r2_with is None or benefit.r2_without is None:
        cause = "the runs cannot be cross-validated"
        if fit.observed.blend_count < FEWEST_BLENDS_TO_TELL:
            cause = f"that takes {FEWEST_BLENDS_TO_TELL} different blends with {fit.response.name}"
        return f"There is no telling yet whether {name} helps: {cause}. It counts as far as the runs agree with it."
    subject = "cross-validated R²" if benefit.related.is_a_study else "for a run that has it, cross-validated R²"
    figures = f"{subject} is {_r2_words(benefit.r2_with)} with it and {_r2_words(benefit.r2_without)} without"
    if benefit.helps:
        return f"{name} helps: {figures}."
    if benefit.is_used:
        return f"{name} brings no clear gain so far: {figures}. The runs do follow its pattern, so it is kept."
    if benefit.r2_with > benefit.r2_without:
        return f"{name} is not seen to help, so it is left out: {figures}, but that may well be luck."
    return f"{name} does not help, so it is left out: {figures}."


def matching_table(matching: Matching) -> Table:
    """A row for each ingredient, factor and response of either study."""
    own, theirs, names = matching.problem, matching.study.problem, matching.their_names
    rows: list[list[Value]] = []
    for at in own.weighed:
        name = own.names[at]
        rows.append([name, names.get(name), None if name in names else "Taken to be 0 there"])
    for at, factor in enumerate(own.factors):
        if at in matching.factors:
            other = theirs.factors[matching.factors[at]]
            rows.append([factor.name, other.name, _on_units(other.unit, factor.unit) or _on_levels(other, factor)])
        else:
            rows.append([factor.name, None, "Learnt from your own runs alone"])
    for response in (each for each in own.responses if not each.is_computed):
        if same := matching.responses.get(response.name):
            rows.append([response.name, same.name, _on_units(same.unit, response.unit)])
        else:
            rows.append([response.name, None, "Learnt from your own runs alone"])
    unmatched = {theirs.names[at]: "Taken to be 0 here" for at in theirs.weighed}
    unmatched |= dict.fromkeys(theirs.factor_names, "Taken to be at its usual setting here")
    rows += [[None, name, remark] for name, remark in unmatched.items() if name not in names.values()]
    return Table(["In this study", "In the other", "Remark"], sorted(rows, key=lambda row: row[2] is None))


def _on_units(theirs: str | None, own: str | None) -> str | None:
    converted = conversion(theirs, own)
    if converted is None:
        return f"In {theirs}, so only its pattern is used"
    return None if converted == Conversion() else f"Converted from {theirs} to {own}"


def _on_levels(theirs: Factor, own: Factor) -> str | None:
    untried = [setting_text(level) for level in own.levels or () if not theirs.has_level(level)]
    return f"It has no {phrases.listing(untried, 'or')}" if untried else None


def awaited_sentence(fit: Fit, awaited: Sequence[AwaitedResult]) -> str:
    runs, verb = phrases.count(len(awaited), "run"), "awaits" if len(awaited) == 1 else "await"
    return f"Forecasts for {runs} that {verb} {fit.response.name}. They are not measurements."


def awaited_table(fit: Fit, awaited: Sequence[AwaitedResult]) -> Table:
    rows: list[list[Value]] = []
    for run, value, low, high in awaited:
        ends = dict.fromkeys(fit.reading_words(Reading(end)) for end in (low, high))
        rows.append([run, fit.prediction_words(value), " to ".join(ends)])
    return Table(["Run", f"Forecast of {fit.response.name}", "95 % interval"], rows)
