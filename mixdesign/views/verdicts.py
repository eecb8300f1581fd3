"""How far a model can be trusted, in a formulator's words, and what would help."""

import math
from collections.abc import Iterator

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import FAIR, FEWEST_BLENDS_TO_JUDGE, GOOD, Fit
from mixdesign.analysis.models.links import POWERS
from mixdesign.analysis.models.polynomials.mixed import MixedFit
from mixdesign.analysis.models.polynomials.polynomial import Polynomial
from mixdesign.analysis.models.polynomials.selection import SIGNIFICANT
from mixdesign.analysis.optimising.doubts import impossible_among, with_remedy
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution, Note, Remedy, Severity, cautions_among, remedies_of, use_flexible
from mixdesign.problem.options import model_words
from mixdesign.views.learning import benefit_sentences

LONE_LEVERAGE = 0.9  # a blend with more is alone in its part of the region
CLEARLY_BETTER = 0.1  # in R²
BLENDS_PER_COLUMN = 4  # usual for each ingredient or factor that varies
ENOUGH_BLENDS = 9  # with fewer, a fair R² could be luck
TRANSFORM_WORDS = {"log": "logarithm", "sqrt": "square root", "inverse": "inverse"}


def model_sentence(fit: Fit) -> str:
    of_transform = f" of the {TRANSFORM_WORDS[fit.response.transform]}" if fit.response.transform else ""
    runs = phrases.count(len(fit.measured), "run")
    blends = phrases.count(fit.observed.blend_count, "blend")
    if polynomial := fit.polynomial:
        terms = phrases.count(len(polynomial.solution.terms), "term")
        reduced = "reduced " if polynomial.is_reduced else ""
        return f"A {reduced}{model_words(fit.model)} model{of_transform} with {terms}, from {runs}."
    if predicted := fit.response.value_kind.predicted:
        return f"A flexible model of the {predicted}, from {runs} of {blends}."
    sentence = f"A flexible model{of_transform}, from {runs} of {blends}."
    if censored := int(np.count_nonzero(fit.observed.sides)):
        sentence += f" {censored} of them {'give' if censored > 1 else 'gives'} only a limit."
    if fit.response.lowest is None and fit.ends[0] == 0:
        sentence += " Predictions are kept at 0 or above, like the measurements."
    return sentence


def verdict(fit: Fit, lost_setting: Caution | None = None) -> list[str]:
    """First how well it predicts and what would help; then what else is wrong; and what it learns from others."""
    return [*_model_verdict(fit, lost_setting), *benefit_sentences(fit)]


def _model_verdict(fit: Fit, lost_setting: Caution | None) -> list[str]:
    if fit.refusal:
        return [_refusal(fit)]
    if not fit.varies:
        return [Caution("Every run has the same value, so there is nothing to model.", code="never-varied")]
    polynomial = fit.polynomial
    if polynomial is None:
        sentences = [_prediction_sentence(fit, lost_setting), *_impossible_predictions(fit)]
        if not fit.response.value_kind.is_chance:
            sentences.append(_outliers_sentence(fit))
        return sentences
    solution = polynomial.solution
    if not solution.df_error:
        return [
            Caution(
                "The model has as many terms as there are runs, so it fits them exactly whatever they are. "
                "There is no telling how well it predicts. Measure more runs, or choose the flexible model.",
                use_flexible(fit.response.name),
                code="saturated",
                severity=Severity.FAULT,
            )
        ]
    if solution.is_exact and (fit.r2_unseen or 0) > GOOD:
        return ["The model fits every run to within rounding, as if this response had been calculated from the blend."]
    sentences = [_prediction_sentence(fit, lost_setting)]
    if not polynomial.was_selected and not lost_setting:
        sentences.append(_lack_of_fit_sentence(polynomial))
    sentences += _impossible_predictions(fit)
    sentences.append(_outliers_sentence(fit))
    if isinstance(solution, MixedFit):
        sentences.append(_blocks_sentence(solution))
    return sentences


def refusals(analysis: Analysis) -> list[Caution]:
    """Why some responses have no model."""
    return [_refusal(fit) for fit in analysis.fits.values() if fit.refusal]


def _refusal(fit: Fit) -> Caution:
    return Caution(fit.refusal or "", code="cannot-be-fitted", severity=Severity.FAULT, response=fit.response.name)


def doubts(analysis: Analysis) -> list[Caution]:
    """What is wrong with the models on which a best blend rests."""
    cautions = []
    for name, fit in analysis.fits.items():
        if fit.response.goal:
            cautions += [caution.about(name) for caution in cautions_among(verdict(fit, analysis.lost_setting(name)))]
    return cautions


def _grade(r2: float) -> str:
    if r2 >= GOOD:
        return "well"
    return "fairly well" if r2 >= FAIR else "poorly"


def _prediction_sentence(fit: Fit, lost_setting: Caution | None) -> str:
    r2 = fit.r2_unseen
    blends = fit.observed.blend_count
    test = fit.polynomial.model_test if fit.polynomial else None
    if test and test.p >= SIGNIFICANT:
        sentence = f"The model predicts poorly: the differences between the blends could be noise (p = {test.p:.2f})."
    elif caution := _lone_runs_caution(fit):
        return caution
    elif r2 is None:
        cause = "it needs every one of the blends"
        if blends < FEWEST_BLENDS_TO_JUDGE:
            cause = f"that takes {FEWEST_BLENDS_TO_JUDGE} different blends"
        return Caution(
            f"The model cannot be cross-validated: {cause}.{_repeats_remark(fit)} Measure some new blends.",
            code="no-cross-validation",
            blends=blends,
        )
    elif r2 < 0.01:
        sentence = "The model predicts poorly: for a new blend it is no better than the average."
    else:
        figure = f"cross-validated R² {phrases.r2(r2)}"
        sentence = f"The model predicts {_grade(r2)} ({figure})."
        if FAIR <= r2 < GOOD and blends < ENOUGH_BLENDS:
            sentence = f"The model looks promising ({figure}), but with {blends} blends that could be luck."
        elif r2 >= FAIR and not lost_setting:
            return sentence
    advice = lost_setting or _advice(fit)
    return Caution(f"{sentence}{_repeats_remark(fit)} {advice}", *remedies_of(advice), code="weak-model", r2=r2)


def _repeats_remark(fit: Fit) -> str:
    """A few blends, each run several times, may be known well though others are not."""
    observed = fit.observed
    polynomial = fit.polynomial
    distinct_readings = len(np.unique(np.column_stack([observed.blends, observed.y]), axis=0))
    if not polynomial or polynomial.was_selected or distinct_readings < 2 * observed.blend_count:
        return ""
    r2 = polynomial.solution.r2_predicted or 0
    return f" For repeats of the measured blends, R² is {phrases.r2(r2)}." if r2 >= FAIR else ""


def _lone_runs_caution(fit: Fit) -> str | None:
    """Scarce stock often leaves one blend alone in a corner, and that one then decides the R²."""
    polynomial = fit.polynomial
    if polynomial is None:
        return None
    blends = fit.observed.blends
    r2_all = fit.r2_unseen
    lone = np.bincount(blends, polynomial.solution.leverages)[blends] > LONE_LEVERAGE
    if polynomial.solution.terms.has_settings or not 0 < lone.sum() < len(lone) / 2:
        return None
    if len(np.unique(blends[~lone])) < 2 * FEWEST_BLENDS_TO_JUDGE:  # or noise would often pass
        return None
    r2_others = polynomial.held_out.r2(~lone)
    if r2_others is None or r2_others < FAIR or (r2_all is not None and _grade(r2_all) == _grade(r2_others)):
        return None
    lone_runs = phrases.runs(fit.positions[lone])
    return Caution(
        f"The model predicts {_grade(r2_others)}, except perhaps near {lone_runs}, which the other "
        f"runs can hardly check. For the others, cross-validated R² is {phrases.r2(r2_others)}.",
        code="lone-runs",
        r2=r2_others,
    )


def _advice(fit: Fit) -> str:
    """What would help a model that predicts poorly."""
    flexible_r2 = fit.flexible.r2_unseen
    if flexible_r2 is not None and flexible_r2 >= max(fit.r2_unseen or 0, FAIR / 2) + CLEARLY_BETTER:
        words = f"The flexible model reaches {phrases.r2(flexible_r2)}: choose that."
        return Note(words, use_flexible(fit.response.name))
    observed = fit.observed
    repeat_variance, repeats = _repeat_variance(fit)
    total_variance = observed.y.var(ddof=1)
    exact_repeats = len(observed.y) - len(np.unique(observed.treatments.round(9), axis=0))
    are_exact = exact_repeats >= repeats
    if repeat_variance > (1 - FAIR) * total_variance:
        subject = "Repeats of one blend" if are_exact else "Nearly equal blends"
        within = phrases.number(float(repeat_variance) ** 0.5, 2)
        overall = phrases.number(float(total_variance) ** 0.5, 2)
        return (
            f"{subject} scatter by {within}, and all runs by {overall}. "
            "Measure more precisely, average several readings, or widen the ranges."
        )
    if 0 < repeat_variance < (1 - GOOD) * total_variance:
        subject = "Repeats" if are_exact else "Nearly equal blends"
        blends = len(np.unique(observed.rows[:, : observed.factors.first].round(9), axis=0))
        return (
            f"{subject} agree, so the differences are real, but the "
            f"{blends} blends are too far apart to predict one from the others. Measure some in between."
        )
    and_repeat = ", and repeat two or three to see how much of this is scatter" if repeats < 2 else ""
    usual = BLENDS_PER_COLUMN * int(observed.varied.sum())
    if observed.blend_count < usual:
        return f"There are {observed.blend_count} different blends; about {usual} is usual. Measure more{and_repeat}."
    return f"Look for something else that changed between the runs{and_repeat}."


def _repeat_variance(fit: Fit) -> tuple[float, int]:
    """The variance among runs of nearly equal blends at equal settings, or NaN, and its degrees of freedom."""
    observed = fit.observed
    runs = np.column_stack([observed.blends, observed.rows[:, observed.factors.first :]])
    _, groups, sizes = np.unique(runs, axis=0, return_inverse=True, return_counts=True)
    groups = groups.ravel()
    repeats = len(runs) - len(sizes)
    if repeats < 2 or fit.response.value_kind.is_chance or observed.sides.any():
        return math.nan, repeats
    means = np.bincount(groups, observed.y) / sizes
    deviations = observed.y - means[groups]
    return float(deviations @ deviations / repeats), repeats


def _impossible_predictions(fit: Fit) -> Iterator[str]:
    geometry = fit.space.geometry
    factors = fit.region.factors
    rows = factors.spread_over(np.vstack([geometry.outline[:300], geometry.face_points[::10], geometry.samples[:200]]))
    rows = np.vstack([fit.observed.treatments[:300], rows[fit.support.holds(rows)]])
    if words := impossible_among(fit, fit.value(rows)):
        yield with_remedy(f"For some blends among the runs, the model predicts {words}.", fit, "impossible-prediction")


def _outliers_sentence(fit: Fit) -> str:
    spare_runs = fit.polynomial.solution.df_error if fit.polynomial else len(fit.measured) - FEWEST_BLENDS_TO_JUDGE
    if spare_runs < 2:
        return "There are too few runs to spot an outlier."
    runs = fit.positions[fit.posterior.outliers]
    if not len(runs):
        return "No run looks suspect."
    subject = f"{phrases.runs(runs).capitalize()} {'look' if len(runs) > 1 else 'looks'}"
    return Caution(
        f"{subject} suspect: far from what the others predict. Check the lab's notes before excluding any.",
        code="suspect-runs",
        runs=[int(at) + 1 for at in runs],
    )


def _blocks_sentence(solution: MixedFit) -> str:
    variances = solution.variances
    if variances is None:
        return Caution(
            "These runs cannot tell the scatter between blocks from that between runs. The fit takes the variance "
            "ratio of the set-up, and gives no intervals.",
            code="block-variance-unknown",
        )
    between, within = (phrases.number(variance**0.5, 3) for variance in variances.values())
    sentence = f"Blocks scatter by {between}, and runs within a block by {within}."
    if not variances["block"]:
        sentence = "The blocks differ no more than runs do, so their own variance is estimated as 0."
    if solution.df_blocks < 3:
        return Caution(
            f"{sentence} That is rough, since it rests on only {phrases.count(solution.df_blocks, 'spare block')}.",
            code="few-blocks",
            severity=Severity.REMARK,
            spare=int(solution.df_blocks),
        )
    return sentence


def _lack_of_fit_sentence(polynomial: Polynomial) -> str:
    solution = polynomial.solution
    test = solution.lack_of_fit
    if test is None:
        _, df_pure = solution.pure_error
        _, df_runs = solution.run_error
        if df_pure == df_runs:
            cause = "there are no more different runs than terms"
        elif df_pure:
            cause = "repeated runs do not differ"
        elif isinstance(solution, MixedFit):
            cause = "no repeated run shows the scatter within a block"
        else:
            cause = "no run was repeated"
        return f"Lack of fit cannot be tested: {cause}."
    if test.p < SIGNIFICANT:
        return Caution(
            f"There is lack of fit: the model misses the runs by more than repeats differ (p = {p_value(test.p)}).",
            code="lack-of-fit",
            p=float(test.p),
        )
    return f"There is no sign of lack of fit (p = {p_value(test.p)})."


def p_value(p: float) -> str:
    return f"{p:.2g}" if p >= 1e-4 else f"{p:.0e}"


def box_cox_hint(fit: Fit) -> str | None:
    polynomial = fit.polynomial
    if not polynomial or fit.response.transform or fit.refusal:
        return None
    powers = polynomial.solution.box_cox()
    if powers is None:
        return None
    low, best, high = powers
    estimate = f"Box-Cox: the likeliest power from −2 to 2 is {best:g} (95 % interval {low:g} to {high:g})"
    if low <= 1 <= high:
        return f"{estimate}, so no transform is called for."
    nearest = min(POWERS, key=lambda name: abs(POWERS[name] - best))
    if nearest is None:
        return f"{estimate}. None of the transforms is nearer to that than no transform."
    remedy = Remedy(f"Fit the {TRANSFORM_WORDS[nearest]}", {"transform": nearest}, fit.response.name)
    return Note(f"{estimate}. Try the {TRANSFORM_WORDS[nearest]} (the transform {nearest}).", remedy)
