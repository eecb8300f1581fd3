"""A fit and a best blend as tables."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.polynomials.least_squares import FTest, f_test
from mixdesign.analysis.models.polynomials.mixed import MixedFit
from mixdesign.analysis.models.polynomials.polynomial import Polynomial
from mixdesign.analysis.models.polynomials.selection import aicc_of, effect_tests
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.analysis.optimising.desirability import aims_of, specs_among
from mixdesign.problem import measures, phrases
from mixdesign.problem.derived import derived_measures
from mixdesign.problem.measures import Measure
from mixdesign.problem.options import model_words
from mixdesign.problem.process import Setting
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats
from mixdesign.views.analysis_words import SHARE_DIGITS, interval_words, reading_words, signed
from mixdesign.views.tables import (
    Fixed,
    Table,
    Value,
    blend_table,
    measure_table,
    process_table,
    setting_cell,
    without_empty_columns,
)
from mixdesign.views.verdicts import box_cox_hint, p_value


def titled(response: Response) -> str:
    return f"{response.name} ({response.unit})" if response.unit else response.name


def prediction_title(response: Response) -> str:
    predicted = response.value_kind.predicted
    return f"{titled(response)}, {predicted}" if predicted else titled(response)


def _number(value: float | None, digits: int = 5) -> Value:
    return None if value is None or not math.isfinite(value) else phrases.number(value, digits)


def _share(value: float | None) -> Value:
    """How far an R² is below -1 depends on a single run, and says no more."""
    if value is None:
        return None
    return "below 0" if value < -1 else Fixed(value, 4)


def _test(test: FTest | None) -> list[Value]:
    return [None, None] if test is None else [_number(test.f, 4), p_value(test.p)]


def figures_table(fit: Fit) -> Table:
    figures = fit.to_dict()
    cells = {} if fit.response.value_kind.is_graded else {"Scatter of a run (SD)": _number(figures["rmse"], 4)}
    if fit.polynomial:
        titles = {"R²": "r2", "Adjusted R²": "r2_adjusted", "Predicted R²": "r2_predicted"}
        cells = {"Scatter (RMSE)": _number(figures["rmse"], 4)} | {x: _share(figures[key]) for x, key in titles.items()}
    cells["Cross-validated R²"] = _share(fit.r2_unseen)
    for name, variance in (figures.get("variances") or {}).items():
        cells[f"Variance of {name}s"] = _number(variance, 4)
    return Table(list(cells), [list(cells.values())])


def effects_table(fit: Fit) -> Table:
    factors = {factor.name: factor for factor in fit.problem.factors}

    stated = {each.name: each for each in measures.shares(fit.problem)}

    def level(name: str, row: Floats) -> str:
        if name in stated:
            return stated[name].words(float(stated[name].of(row)), 3)
        setting = factors[name].setting_at(row[len(stated) + list(factors).index(name)])
        return (
            setting if isinstance(setting, str) else f"{phrases.number(setting, 4)} {factors[name].unit or ''}".strip()
        )

    rows: list[list[Value]] = [
        [
            each.name,
            level(each.name, each.start),
            level(each.name, each.end),
            signed(each.effect, fit),
            "unknown" if each.interval is None else " to ".join(signed(end, fit) for end in each.interval),
        ]
        for each in fit.effects
    ]
    return Table(["Changing", "From", "To", f"Effect on {titled(fit.response)}", "95 % interval"], rows)


def statistics_tables(fit: Fit) -> list[Table]:
    """A polynomial has its coefficients, and an ANOVA unless the data chose its terms."""
    if (polynomial := fit.polynomial) is None:
        return [figures_table(fit)]
    spare = bool(polynomial.solution.df_error)
    anova = [anova_table(polynomial)] if spare and not polynomial.was_selected else []
    return [coefficients_table(polynomial), *([figures_table(fit)] if spare else []), *anova]


def method_sentences(fit: Fit) -> list[str]:
    if (polynomial := fit.polynomial) is None:
        return [
            "The flexible model (a Gaussian process) is nearly linear on few runs, and bends as far as the data "
            "show. There are no coefficients or p-values: for an ANOVA, choose a polynomial."
        ]
    sentences = ["Sums of squares and R² are corrected for the mean."]
    if isinstance(polynomial.solution, MixedFit):
        sentences = ["The variances are by REML, and the tests by Satterthwaite. R² allows for the blocks."]
    sentences += ["Factors are coded from −1 to 1, and the last level as −1."] * polynomial.solution.terms.has_settings
    if polynomial.was_selected:
        sentences.append(
            "The data chose these terms, so there is no ANOVA: its p-values would be too small. Choose the order "
            "yourself to get one. Predicted R² and the intervals are optimistic. Cross-validated R² is not."
        )
    return sentences + list(filter(None, [box_cox_hint(fit)]))


def orders_table(fit: Polynomial) -> Table:
    rows: list[list[Value]] = [
        [
            model_words(model),
            len(each.terms),
            _test(step)[1],
            _test(each.lack_of_fit)[1],
            *map(_share, (each.r2_adjusted, each.r2_predicted)),
            _number(aicc_of(each), 4),
        ]
        for model, each, step in fit.orders
    ]
    return Table(["Order", "Terms", "Sequential p", "Lack-of-fit p", "Adjusted R²", "Predicted R²", "AICc"], rows)


def anova_table(fit: Polynomial) -> Table:
    """Linear coefficients are tested for being equal, never against 0."""
    solution = fit.solution
    if isinstance(solution, MixedFit) or solution.terms.has_settings:
        return _tests_table(fit)
    linear = fit.orders[0].fit
    error, df, (pure, repeats) = solution.ss_error, solution.df_error, solution.pure_error
    parts = [("Model", solution.ss_total - error, len(solution.terms) - 1)]
    if len(solution.terms) > len(linear.terms):
        parts += [("· linear blending", solution.ss_total - linear.ss_error, len(linear.terms) - 1)]
        parts += [("· further terms", linear.ss_error - error, linear.df_error - df)]
    lines = [(*part, f_test(part[1], part[2], error, df)) for part in parts] + [("Residual", error, df, None)]
    if 0 < repeats < df:
        lines += [
            ("· lack of fit", error - pure, df - repeats, solution.lack_of_fit),
            ("· pure error", pure, repeats, None),
        ]
    rows: list[list[Value]] = [
        [name, _number(ss), count, _number(ss / count) if count else None, *_test(test)]
        for name, ss, count, test in lines
    ]
    rows.append(["Total", _number(solution.ss_total), len(solution.y) - 1, None, None, None])
    return Table(["Source", "Sum of squares", "df", "Mean square", "F", "p"], rows)


def _tests_table(fit: Polynomial) -> Table:
    """Each effect given all the others. With blocks, each test has degrees of freedom of its own."""
    solution = fit.solution
    lines = [("Model", solution.model_test)]
    for terms, test in effect_tests(solution):
        lines.append((f"· {', '.join(phrases.first([term.name(fit.names) for term in terms], 3))}", test))
    lines += [("Lack of fit", solution.lack_of_fit)] * bool(solution.lack_of_fit)
    rows: list[list[Value]] = [
        [name, test and test.df[0], test and _number(test.df[1], 3), *_test(test)] for name, test in lines
    ]
    return Table(["Source", "df", "df of error", "F", "p"], rows)


def coefficients_table(fit: Polynomial) -> Table:
    solution, region = fit.solution, fit.solution.space.region
    codings: dict[str, Any] = {"Real proportions": np.asarray}
    codings |= {"Pseudocomponents": region.pseudocomponents} if region.span < 1 else {}
    header, columns = ["Term"], [list[Value](solution.terms.names(fit.names))]
    for title, code in codings.items():
        if found := solution.coefficients(code):
            header += [title, *["Standard error"] * (found[1] is not None)]
            columns += [
                [_number(x, 6 - 2 * at) for x in column] for at, column in enumerate(found) if column is not None
            ]
    return Table(header, [list(row) for row in zip(*columns, strict=True)])


def predicted_words(predictor: Fit | Computed, value: float | None) -> str | None:
    return None if value is None or not math.isfinite(value) else predictor.prediction_words(value)


def run_interval_words(predictor: Fit | Computed, found: Mapping[str, Any]) -> str | None:
    """A computed response has no scatter, and an outcome is a pass or a fail anyway."""
    if isinstance(predictor, Computed) or predictor.response.value_kind.is_chance:
        return None
    return interval_words(found["prediction"], predictor.prediction_words)


def predictions_table(analysis: Analysis, predictions: Mapping[str, Mapping[str, Any]]) -> Table:
    rows: list[list[Value]] = []
    for name, found in predictions.items():
        each = analysis.predictors[name]
        confidence = interval_words(found["confidence"], each.prediction_words) if isinstance(each, Fit) else None
        value = predicted_words(each, found["value"])
        rows.append([prediction_title(each.response), value, confidence, run_interval_words(each, found)])
    return Table(["Response", "Predicted", "95 % confidence interval", "95 % prediction interval"], rows)


def candidates_table(analysis: Analysis, best: BestBlend) -> Table:
    rows = [_predicted_row(analysis, "Nearest" if best.conflict else "Best", best)]
    if best.safer and best.safer.row != best.row:
        rows.append(_predicted_row(analysis, "Safer", best.safer))
    if run := best.best_measured:
        values: list[Value] = [reading_words(analysis, name, run["run"] - 1) for name in best.predictions]
        blend = _blend_cells(analysis, run["proportions"], run["settings"])
        typed = analysis.stated_amounts[run["run"] - 1, analysis.problem.weighed]
        blend[: len(typed)] = [float(f"{x:.{SHARE_DIGITS + 1}g}") for x in typed]
        rows.append([f"Run {run['run']}, as measured", *blend, *values, Fixed(run["desirability"], 3), None])
    rows += [_predicted_row(analysis, f"Runner-up {rank}", each) for rank, each in enumerate(best.runners_up, 1)]
    if best.beyond:
        rows.append(_predicted_row(analysis, "Beyond the runs", replace(best.beyond, chance=None)))
    return _with_header(analysis, rows)


def blends_compared(analysis: Analysis, blends: Mapping[str, BestBlend]) -> Table:
    """By their labels."""
    return _with_header(analysis, [_predicted_row(analysis, label, each) for label, each in blends.items()])


def _derived(analysis: Analysis) -> list[Measure]:
    return [each for each in derived_measures(analysis.problem) if each.name not in analysis.predictors]


def _blend_cells(analysis: Analysis, proportions: list[float], settings: Iterable[Setting]) -> list[Value]:
    blend = np.array([proportions])
    shares = blend_table(analysis.problem, blend).rows[0]
    shown = (float(f"{x:.{SHARE_DIGITS}g}") if isinstance(x, float) else x for x in shares)
    return [*shown, *measure_table(_derived(analysis), blend).rows[0], *map(setting_cell, settings)]


def _predicted_row(analysis: Analysis, label: str, blend: BestBlend) -> list[Value]:
    values = [predicted_words(analysis.predictors[name], found["value"]) for name, found in blend.predictions.items()]
    chance = phrases.chance(blend.chance) if blend.chance is not None and specs_among(aims_of(analysis)) else None
    cells = _blend_cells(analysis, blend.proportions, blend.settings)
    return [label, *cells, *values, Fixed(blend.desirability, 3), chance]


def _with_header(analysis: Analysis, rows: list[list[Value]]) -> Table:
    problem = analysis.problem
    shares = blend_table(problem, analysis.space.typical[None, : len(problem.names)]).header
    others = [each.title for each in _derived(analysis)] + [factor.title for factor in problem.factors]
    header = ["Blend", *shares, *others, *analysis.predictors, "Desirability", "Chance"]
    return without_empty_columns(header, rows, len(header) - 1)


def data_table(analysis: Analysis, decimals: int = 3) -> Table:
    """It can be read back as the same measurements."""
    data, runs = analysis.data, analysis.runs

    def cell(name: str, run: int) -> Value:
        if name in data.typed and data.typed[name][run]:
            return data.typed[name][run]
        if run in data.failures.get(name, ()):
            return "failed"
        if math.isnan(value := float(data.values[name][run])):
            has_a_limit = any(texts[run] for texts in data.typed.values())
            return "excluded" if run in data.excluded and not has_a_limit else None
        return analysis.fits[name].response.value_kind.ticks.get(value, value)

    process, stated = process_table(analysis.problem, runs), measures.shares(analysis.problem)
    shown = [stated[at] for at in analysis.problem.weighed]
    rows: list[list[Value]] = [
        [str(at + 1), *blend, *process.rows[at], *(cell(name, at) for name in analysis.fits)]
        for at, blend in enumerate(analysis.stated_amounts[:, analysis.problem.weighed].round(decimals).tolist())
        if at not in data.vacant
    ]
    shares = (each.title for each in shown)
    header = ["Run", *shares, *process.header, *(titled(fit.response) for fit in analysis.fits.values())]
    remarks = {"Label": data.as_typed.labels, "Note": data.as_typed.comments} if data.as_typed else {}
    for title, texts in remarks.items():
        if any(texts):
            header.append(title)
            rows = [[*row, texts[int(str(row[0])) - 1] or None] for row in rows]
    return Table(header, rows)
