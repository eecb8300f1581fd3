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

LONE = 0.9  # in leverage
CLEARLY_BETTER = 0.1  # in R²
BLENDS_PER_COLUMN, ENOUGH_BLENDS = 4, 9
TRANSFORM_WORDS = {"log": "logarithm", "sqrt": "square root", "inverse": "inverse"}


def model_sentence(fit: Fit) -> str:
    of = f" of the {TRANSFORM_WORDS[fit.response.transform]}" if fit.response.transform else ""
    runs, blends = phrases.count(len(fit.measured), "run"), phrases.count(fit.observed.blend_count, "blend")
    if polynomial := fit.polynomial:
        terms = phrases.count(len(polynomial.solution.terms), "term")
        kind = f"{'reduced ' * polynomial.is_reduced}{model_words(fit.model)}"
        return f"A {kind} model{of} with {terms}, from {runs}."
    if predicted := fit.response.value_kind.predicted:
        return f"A flexible model of the {predicted}, from {runs} of {blends}."
    limits = int(np.count_nonzero(fit.observed.sides))
    censored = f" {limits} of them {'give' if limits > 1 else 'gives'} only a limit." if limits else ""
    assumed = " Predictions are kept at 0 or above, like the measurements." * (
        fit.response.lowest is None and fit.ends[0] == 0
    )
    return f"A flexible model{of}, from {runs} of {blends}.{censored}{assumed}"


def verdict(fit: Fit, lost_setting: Caution | None = None) -> list[str]:
    """First how well it predicts and what would help; then what else is wrong; and what it learns from others."""
    return [*_on_the_model(fit, lost_setting), *benefit_sentences(fit)]


def _on_the_model(fit: Fit, lost_setting: Caution | None) -> list[str]:
    if fit.refusal:
        return [_refusal(fit)]
    if not fit.varies:
        return [Caution("Every run has the same value, so there is nothing to model.", code="never-varied")]
    if (polynomial := fit.polynomial) is None:
        return [
            _prediction(fit, lost_setting),
            *_impossible(fit),
            *([] if fit.response.value_kind.is_chance else [_suspects(fit)]),
        ]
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
    lack = [] if polynomial.was_selected or lost_setting else [_lack_of_fit(polynomial)]
    blocks = [_blocks(solution)] if isinstance(solution, MixedFit) else []
    return [_prediction(fit, lost_setting), *lack, *_impossible(fit), _suspects(fit), *blocks]


def refusals(analysis: Analysis) -> list[Caution]:
    """Why some responses have no model."""
    return [_refusal(fit) for fit in analysis.fits.values() if fit.refusal]


def _refusal(fit: Fit) -> Caution:
    return Caution(fit.refusal or "", code="cannot-be-fitted", severity=Severity.FAULT, response=fit.response.name)


def doubts(analysis: Analysis) -> list[Caution]:
    """What is wrong with the models on which a best blend rests."""
    found = []
    for name, fit in analysis.fits.items():
        if fit.response.goal:
            found += [caution.about(name) for caution in cautions_among(verdict(fit, analysis.lost_setting(name)))]
    return found


def _grade(unseen: float) -> str:
    return "well" if unseen >= GOOD else "fairly well" if unseen >= FAIR else "poorly"


def _explained(unseen: float) -> str:
    return f"{int(100 * unseen) / 100:.2f}"


def _prediction(fit: Fit, lost_setting: Caution | None) -> str:
    unseen, polynomial = fit.r2_unseen, fit.polynomial
    if polynomial and (test := polynomial.model_test) and test.p >= SIGNIFICANT:
        sentence = f"The model predicts poorly: the differences between the blends could be noise (p = {test.p:.2f})."
    elif polynomial and (apart := _but_for_lone_runs(fit, polynomial)):
        return apart
    elif unseen is None:
        few = fit.observed.blend_count < FEWEST_BLENDS_TO_JUDGE
        cause = f"that takes {FEWEST_BLENDS_TO_JUDGE} different blends" if few else "it needs every one of the blends"
        return Caution(
            f"The model cannot be cross-validated: {cause}.{_at_its_blends(fit)} Measure some new blends.",
            code="no-cross-validation",
            blends=fit.observed.blend_count,
        )
    elif unseen < 0.01:
        sentence = "The model predicts poorly: for a new blend it is no better than the average."
    else:
        share = f"cross-validated R² {_explained(unseen)}"
        sentence = f"The model predicts {_grade(unseen)} ({share})."
        if FAIR <= unseen < GOOD and (blends := fit.observed.blend_count) < ENOUGH_BLENDS:
            sentence = f"The model looks promising ({share}), but with {blends} blends that could be luck."
        elif unseen >= FAIR and not lost_setting:
            return sentence
    advice = lost_setting or _help(fit)
    return Caution(f"{sentence}{_at_its_blends(fit)} {advice}", *remedies_of(advice), code="weak-model", r2=unseen)


def _at_its_blends(fit: Fit) -> str:
    """A few blends, each run several times, may be known well though others are not."""
    observed, polynomial = fit.observed, fit.polynomial
    untied = len(np.unique(np.column_stack([observed.blends, observed.y]), axis=0))
    if not polynomial or polynomial.was_selected or untied < 2 * observed.blend_count:
        return ""
    share = polynomial.solution.r2_predicted or 0
    return f" For repeats of the measured blends, R² is {_explained(share)}." * (share >= FAIR)


def _but_for_lone_runs(fit: Fit, polynomial: Polynomial) -> str | None:
    """Scarce stock often leaves one blend alone in a corner, and that one then decides the R²."""
    blends, unseen = fit.observed.blends, fit.r2_unseen
    lone = np.bincount(blends, polynomial.solution.leverages)[blends] > LONE
    if polynomial.solution.terms.has_settings or not 0 < lone.sum() < len(lone) / 2:
        return None
    if len(np.unique(blends[~lone])) < 2 * FEWEST_BLENDS_TO_JUDGE:  # or noise would often pass
        return None
    rest = polynomial.held_out.r2(~lone)
    if rest is None or rest < FAIR or (unseen is not None and _grade(unseen) == _grade(rest)):
        return None
    return Caution(
        f"The model predicts {_grade(rest)}, except perhaps near {phrases.runs(fit.positions[lone])}, which the other "
        f"runs can hardly check. For the others, cross-validated R² is {_explained(rest)}.",
        code="lone-runs",
        r2=rest,
    )


def _help(fit: Fit) -> str:
    observed, other = fit.observed, fit.flexible.r2_unseen
    if other is not None and other >= max(fit.r2_unseen or 0, FAIR / 2) + CLEARLY_BETTER:
        return Note(f"The flexible model reaches {_explained(other)}: choose that.", use_flexible(fit.response.name))
    runs = np.column_stack([observed.blends, observed.rows[:, observed.factors.first :]])
    _, which, sizes = np.unique(runs, axis=0, return_inverse=True, return_counts=True)
    spare, misses = len(runs) - len(sizes), observed.y - (np.bincount(which.ravel(), observed.y) / sizes)[which.ravel()]
    is_measurable = spare > 1 and not fit.response.value_kind.is_chance and not observed.sides.any()
    scatter = misses @ misses / spare if is_measurable else math.nan
    are_repeats = len(runs) - len(np.unique(observed.treatments.round(9), axis=0)) >= spare
    if scatter > (1 - FAIR) * observed.y.var(ddof=1):
        repeats, overall = (phrases.number(float(x) ** 0.5, 2) for x in (scatter, observed.y.var(ddof=1)))
        return (
            f"{'Repeats of one blend' if are_repeats else 'Nearly equal blends'} scatter by {repeats}, and all runs by "
            f"{overall}. Measure more precisely, average several readings, or widen the ranges."
        )
    if 0 < scatter < (1 - GOOD) * observed.y.var(ddof=1):
        blends = len(np.unique(observed.rows[:, : observed.factors.first].round(9), axis=0))
        return (
            f"{'Repeats' if are_repeats else 'Nearly equal blends'} agree, so the differences are real, but the "
            f"{blends} blends are too far apart to predict one from the others. Measure some in between."
        )
    repeat = ", and repeat two or three to see how much of this is scatter" * (spare < 2)
    if observed.blend_count < (usual := BLENDS_PER_COLUMN * int(observed.varied.sum())):
        return f"There are {observed.blend_count} different blends; about {usual} is usual. Measure more{repeat}."
    return f"Look for something else that changed between the runs{repeat}."


def _impossible(fit: Fit) -> Iterator[str]:
    geometry, factors = fit.space.geometry, fit.region.factors
    rows = factors.spread_over(np.vstack([geometry.outline[:300], geometry.face_points[::10], geometry.samples[:200]]))
    rows = np.vstack([fit.observed.treatments[:300], rows[fit.support.holds(rows)]])
    if words := impossible_among(fit, fit.value(rows)):
        yield with_remedy(f"For some blends among the runs, the model predicts {words}.", fit, "impossible-prediction")


def _suspects(fit: Fit) -> str:
    if (fit.polynomial.solution.df_error if fit.polynomial else len(fit.measured) - FEWEST_BLENDS_TO_JUDGE) < 2:
        return "There are too few runs to spot an outlier."
    if not len(runs := fit.positions[fit.posterior.outliers]):
        return "No run looks suspect."
    subject = f"{phrases.runs(runs).capitalize()} {'look' if len(runs) > 1 else 'looks'}"
    return Caution(
        f"{subject} suspect: far from what the others predict. Check the lab's notes before excluding any.",
        code="suspect-runs",
        runs=[int(at) + 1 for at in runs],
    )


def _blocks(solution: MixedFit) -> str:
    if (variances := solution.variances) is None:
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


def _lack_of_fit(polynomial: Polynomial) -> str:
    test, (_, repeats) = polynomial.solution.lack_of_fit, polynomial.solution.pure_error
    if test is None:
        unrepeated = (
            "no repeated run shows the scatter within a block"
            if isinstance(polynomial.solution, MixedFit)
            else "no run was repeated"
        )
        cause = unrepeated if not repeats else "repeated runs do not differ"
        cause = "there are no more different runs than terms" if repeats == polynomial.solution.run_error[1] else cause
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
    if not polynomial or fit.response.transform or fit.refusal or (powers := polynomial.solution.box_cox()) is None:
        return None
    low, best, high = powers
    found = f"Box-Cox: the likeliest power from −2 to 2 is {best:g} (95 % interval {low:g} to {high:g})"
    if low <= 1 <= high:
        return f"{found}, so no transform is called for."
    if (nearest := min(POWERS, key=lambda name: abs(POWERS[name] - best))) is None:
        return f"{found}. None of the transforms is nearer to that than no transform."
    remedy = Remedy(f"Fit the {TRANSFORM_WORDS[nearest]}", {"transform": nearest}, fit.response.name)
    return Note(f"{found}. Try the {TRANSFORM_WORDS[nearest]} (the transform {nearest}).", remedy)
