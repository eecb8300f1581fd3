"""Sentences and tables about learning from related data: what it gains, how studies match, and forecasts."""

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
        names = phrases.listing(source.name for source in fit.related)
        words = f"A polynomial cannot learn from {names}. The flexible model can: choose that."
        return [Caution(words, use_flexible(fit.response.name), code="polynomial-cannot-learn")]
    if fit.refusal or not fit.varies:
        return []
    return [_benefit_sentence(fit, benefit) for benefit in fit.benefits]


def _r2_words(r2: float) -> str:
    return phrases.r2(r2) if r2 >= 0 else "below 0"


def _benefit_sentence(fit: Fit, benefit: Benefit) -> str:
    name = benefit.related.name
    if not benefit.is_used and benefit.helps is not False:
        return f"{name} is left out for now, since every run that has it has {fit.response.name} too."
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
    ours = matching.problem
    theirs = matching.study.problem
    their_names = matching.their_names
    rows: list[list[Value]] = []
    for at in ours.weighed:
        name = ours.names[at]
        rows.append([name, their_names.get(name), None if name in their_names else "Taken to be 0 there"])
    for at, factor in enumerate(ours.factors):
        if at in matching.factors:
            other = theirs.factors[matching.factors[at]]
            remark = _units_remark(other.unit, factor.unit) or _levels_remark(other, factor)
            rows.append([factor.name, other.name, remark])
        else:
            rows.append([factor.name, None, "Learnt from your own runs alone"])
    for response in ours.responses:
        if response.is_computed:
            continue
        if same := matching.responses.get(response.name):
            rows.append([response.name, same.name, _units_remark(same.unit, response.unit)])
        else:
            rows.append([response.name, None, "Learnt from your own runs alone"])
    unmatched = {theirs.names[at]: "Taken to be 0 here" for at in theirs.weighed}
    unmatched |= dict.fromkeys(theirs.factor_names, "Taken to be at its usual setting here")
    rows += [[None, name, remark] for name, remark in unmatched.items() if name not in their_names.values()]
    remarks_first = sorted(rows, key=lambda row: row[2] is None)
    return Table(["In this study", "In the other", "Remark"], remarks_first)


def _units_remark(theirs: str | None, ours: str | None) -> str | None:
    converted = conversion(theirs, ours)
    if converted is None:
        return f"In {theirs}, so only its pattern is used"
    return None if converted == Conversion() else f"Converted from {theirs} to {ours}"


def _levels_remark(theirs: Factor, ours: Factor) -> str | None:
    untried = [setting_text(level) for level in ours.levels or () if not theirs.has_level(level)]
    return f"It has no {phrases.listing(untried, 'or')}" if untried else None


def awaited_sentence(fit: Fit, awaited: Sequence[AwaitedResult]) -> str:
    runs = phrases.count(len(awaited), "run")
    verb = "awaits" if len(awaited) == 1 else "await"
    return f"Forecasts for {runs} that {verb} {fit.response.name}. They are not measurements."


def awaited_table(fit: Fit, awaited: Sequence[AwaitedResult]) -> Table:
    rows: list[list[Value]] = []
    for run, value, low, high in awaited:
        ends = dict.fromkeys(fit.reading_words(Reading(end)) for end in (low, high))
        rows.append([run, fit.prediction_words(value), " to ".join(ends)])
    return Table(["Run", f"Forecast of {fit.response.name}", "95 % interval"], rows)
