"""Tables of a fitted model, of its predictions and of the best blend."""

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
    """The response's name, with its unit if it has one."""
    return f"{response.name} ({response.unit})" if response.unit else response.name


def prediction_title(response: Response) -> str:
    predicted = response.value_kind.predicted
    return f"{titled(response)}, {predicted}" if predicted else titled(response)


def _number_cell(value: float | None, digits: int = 5) -> Value:
    return None if value is None or not math.isfinite(value) else phrases.number(value, digits)


def _r2_cell(value: float | None) -> Value:
    """Below -1 no figure is shown, since its size then depends on a single run."""
    if value is None:
        return None
    return "below 0" if value < -1 else Fixed(value, 4)


def _test_cells(test: FTest | None) -> list[Value]:
    """F and p."""
    if test is None:
        return [None, None]
    return [_number_cell(test.f, 4), p_value(test.p)]


def figures_table(fit: Fit) -> Table:
    figures = fit.to_dict()
    cells: dict[str, Value] = {}
    if fit.polynomial:
        cells["Scatter (RMSE)"] = _number_cell(figures["rmse"], 4)
        cells["R²"] = _r2_cell(figures["r2"])
        cells["Adjusted R²"] = _r2_cell(figures["r2_adjusted"])
        cells["Predicted R²"] = _r2_cell(figures["r2_predicted"])
    elif not fit.response.value_kind.is_graded:
        cells["Scatter of a run (SD)"] = _number_cell(figures["rmse"], 4)
    cells["Cross-validated R²"] = _r2_cell(fit.r2_unseen)
    for name, variance in (figures.get("variances") or {}).items():
        cells[f"Variance of {name}s"] = _number_cell(variance, 4)
    return Table(list(cells), [list(cells.values())])


def effects_table(fit: Fit) -> Table:
    factors = {factor.name: factor for factor in fit.problem.factors}
    shares = {measure.name: measure for measure in measures.shares(fit.problem)}

    def level_words(name: str, row: Floats) -> str:
        if name in shares:
            return shares[name].words(float(shares[name].of(row)), 3)
        column = len(shares) + list(factors).index(name)
        setting = factors[name].setting_at(row[column])
        if isinstance(setting, str):
            return setting
        return f"{phrases.number(setting, 4)} {factors[name].unit or ''}".strip()

    rows: list[list[Value]] = []
    for effect in fit.effects:
        start = level_words(effect.name, effect.start)
        end = level_words(effect.name, effect.end)
        interval = "unknown" if effect.interval is None else " to ".join(signed(x, fit) for x in effect.interval)
        rows.append([effect.name, start, end, signed(effect.effect, fit), interval])
    return Table(["Changing", "From", "To", f"Effect on {titled(fit.response)}", "95 % interval"], rows)


def statistics_tables(fit: Fit) -> list[Table]:
    """A polynomial has its coefficients, and an ANOVA unless the data chose its terms."""
    polynomial = fit.polynomial
    if polynomial is None:
        return [figures_table(fit)]
    tables = [coefficients_table(polynomial)]
    if polynomial.solution.df_error:
        tables.append(figures_table(fit))
        if not polynomial.was_selected:
            tables.append(anova_table(polynomial))
    return tables


def method_sentences(fit: Fit) -> list[str]:
    polynomial = fit.polynomial
    if polynomial is None:
        return [
            "The flexible model (a Gaussian process) is nearly linear on few runs, and bends as far as the data "
            "show. There are no coefficients or p-values: for an ANOVA, choose a polynomial."
        ]
    sentences = ["Sums of squares and R² are corrected for the mean."]
    if isinstance(polynomial.solution, MixedFit):
        sentences = ["The variances are by REML, and the tests by Satterthwaite. R² allows for the blocks."]
    if polynomial.solution.terms.has_settings:
        sentences.append("Factors are coded from −1 to 1, and the last level as −1.")
    if polynomial.was_selected:
        sentences.append(
            "The data chose these terms, so there is no ANOVA: its p-values would be too small. Choose the order "
            "yourself to get one. Predicted R² and the intervals are optimistic. Cross-validated R² is not."
        )
    if hint := box_cox_hint(fit):
        sentences.append(hint)
    return sentences


def orders_table(fit: Polynomial) -> Table:
    rows: list[list[Value]] = [
        [
            model_words(model),
            len(solution.terms),
            p_value(sequential_test.p) if sequential_test else None,
            p_value(solution.lack_of_fit.p) if solution.lack_of_fit else None,
            _r2_cell(solution.r2_adjusted),
            _r2_cell(solution.r2_predicted),
            _number_cell(aicc_of(solution), 4),
        ]
        for model, solution, sequential_test in fit.orders
    ]
    return Table(["Order", "Terms", "Sequential p", "Lack-of-fit p", "Adjusted R²", "Predicted R²", "AICc"], rows)


def anova_table(fit: Polynomial) -> Table:
    """Linear coefficients are tested for being equal, never against 0."""
    solution = fit.solution
    if isinstance(solution, MixedFit) or solution.terms.has_settings:
        return _tests_table(fit)
    linear = fit.orders[0].fit
    ss_error, df_error = solution.ss_error, solution.df_error
    ss_pure, df_pure = solution.pure_error

    def row(source: str, ss: float, df: int, test: FTest | None) -> list[Value]:
        mean_square = _number_cell(ss / df) if df else None
        return [source, _number_cell(ss), df, mean_square, *_test_cells(test)]

    def tested_row(source: str, ss: float, df: int) -> list[Value]:
        return row(source, ss, df, f_test(ss, df, ss_error, df_error))

    rows = [tested_row("Model", solution.ss_total - ss_error, len(solution.terms) - 1)]
    if len(solution.terms) > len(linear.terms):
        rows.append(tested_row("· linear blending", solution.ss_total - linear.ss_error, len(linear.terms) - 1))
        rows.append(tested_row("· further terms", linear.ss_error - ss_error, linear.df_error - df_error))
    rows.append(row("Residual", ss_error, df_error, None))
    if 0 < df_pure < df_error:
        rows.append(row("· lack of fit", ss_error - ss_pure, df_error - df_pure, solution.lack_of_fit))
        rows.append(row("· pure error", ss_pure, df_pure, None))
    rows.append(["Total", _number_cell(solution.ss_total), len(solution.y) - 1, None, None, None])
    return Table(["Source", "Sum of squares", "df", "Mean square", "F", "p"], rows)


def _tests_table(fit: Polynomial) -> Table:
    """Tests each effect given all the others. With blocks, each test has its own degrees of freedom."""

    def row(source: str, test: FTest | None) -> list[Value]:
        if test is None:
            return [source, None, None, None, None]
        df, df_error = test.df
        return [source, df, _number_cell(df_error, 3), *_test_cells(test)]

    solution = fit.solution
    rows = [row("Model", solution.model_test)]
    for terms, test in effect_tests(solution):
        names = phrases.first([term.name(fit.names) for term in terms], 3)
        rows.append(row(f"· {', '.join(names)}", test))
    if solution.lack_of_fit:
        rows.append(row("Lack of fit", solution.lack_of_fit))
    return Table(["Source", "df", "df of error", "F", "p"], rows)


def coefficients_table(fit: Polynomial) -> Table:
    solution = fit.solution
    region = solution.space.region
    codings: dict[str, Any] = {"Real proportions": np.asarray}
    if region.span < 1:
        codings["Pseudocomponents"] = region.pseudocomponents
    header = ["Term"]
    columns: list[list[Value]] = [list(solution.terms.names(fit.names))]
    for title, code in codings.items():
        coefficients = solution.coefficients(code)
        if coefficients is None:
            continue
        estimates, errors = coefficients
        header.append(title)
        columns.append([_number_cell(estimate, 6) for estimate in estimates])
        if errors is not None:
            header.append("Standard error")
            columns.append([_number_cell(error, 4) for error in errors])
    return Table(header, [list(row) for row in zip(*columns, strict=True)])


def predicted_words(predictor: Fit | Computed, value: float | None) -> str | None:
    return None if value is None or not math.isfinite(value) else predictor.prediction_words(value)


def run_interval_words(predictor: Fit | Computed, prediction: Mapping[str, Any]) -> str | None:
    """The interval for a new run. A computed response has none, and nor has a pass or fail."""
    if isinstance(predictor, Computed) or predictor.response.value_kind.is_chance:
        return None
    return interval_words(prediction["prediction"], predictor.prediction_words)


def predictions_table(analysis: Analysis, predictions: Mapping[str, Mapping[str, Any]]) -> Table:
    rows: list[list[Value]] = []
    for name, prediction in predictions.items():
        predictor = analysis.predictors[name]
        value = predicted_words(predictor, prediction["value"])
        confidence = None
        if isinstance(predictor, Fit):
            confidence = interval_words(prediction["confidence"], predictor.prediction_words)
        run_interval = run_interval_words(predictor, prediction)
        rows.append([prediction_title(predictor.response), value, confidence, run_interval])
    return Table(["Response", "Predicted", "95 % confidence interval", "95 % prediction interval"], rows)


def candidates_table(analysis: Analysis, best: BestBlend) -> Table:
    rows = [_predicted_row(analysis, "Nearest" if best.conflict else "Best", best)]
    if best.safer and best.safer.row != best.row:
        rows.append(_predicted_row(analysis, "Safer", best.safer))
    if run := best.best_measured:
        values: list[Value] = [reading_words(analysis, name, run["run"] - 1) for name in best.predictions]
        cells = _blend_cells(analysis, run["proportions"], run["settings"])
        typed = analysis.stated_amounts[run["run"] - 1, analysis.problem.weighed]
        cells[: len(typed)] = [float(f"{amount:.{SHARE_DIGITS + 1}g}") for amount in typed]
        rows.append([f"Run {run['run']}, as measured", *cells, *values, Fixed(run["desirability"], 3), None])
    rows += [
        _predicted_row(analysis, f"Runner-up {rank}", runner_up) for rank, runner_up in enumerate(best.runners_up, 1)
    ]
    if best.beyond:
        rows.append(_predicted_row(analysis, "Beyond the runs", replace(best.beyond, chance=None)))
    return _blend_comparison(analysis, rows)


def blends_compared(analysis: Analysis, blends: Mapping[str, BestBlend]) -> Table:
    """One row for each blend, under its label."""
    return _blend_comparison(analysis, [_predicted_row(analysis, label, blend) for label, blend in blends.items()])


def _unpredicted_measures(analysis: Analysis) -> list[Measure]:
    return [measure for measure in derived_measures(analysis.problem) if measure.name not in analysis.predictors]


def _blend_cells(analysis: Analysis, proportions: list[float], settings: Iterable[Setting]) -> list[Value]:
    blend = np.array([proportions])
    shares = blend_table(analysis.problem, blend).rows[0]
    shown = (float(f"{x:.{SHARE_DIGITS}g}") if isinstance(x, float) else x for x in shares)
    return [*shown, *measure_table(_unpredicted_measures(analysis), blend).rows[0], *map(setting_cell, settings)]


def _predicted_row(analysis: Analysis, label: str, blend: BestBlend) -> list[Value]:
    values = [
        predicted_words(analysis.predictors[name], prediction["value"])
        for name, prediction in blend.predictions.items()
    ]
    chance = None
    if blend.chance is not None and specs_among(aims_of(analysis)):
        chance = phrases.chance(blend.chance)
    cells = _blend_cells(analysis, blend.proportions, blend.settings)
    return [label, *cells, *values, Fixed(blend.desirability, 3), chance]


def _blend_comparison(analysis: Analysis, rows: list[list[Value]]) -> Table:
    problem = analysis.problem
    shares = blend_table(problem, analysis.space.typical[None, : len(problem.names)]).header
    others = [measure.title for measure in _unpredicted_measures(analysis)] + [
        factor.title for factor in problem.factors
    ]
    header = ["Blend", *shares, *others, *analysis.predictors, "Desirability", "Chance"]
    return without_empty_columns(header, rows, kept=len(header) - 1)


def data_table(analysis: Analysis, decimals: int = 3) -> Table:
    """The runs and their readings, in a form that can be read back as the same measurements."""
    problem, data = analysis.problem, analysis.data
    process = process_table(problem, analysis.runs)
    shares = measures.shares(problem)
    remarks = {}
    if data.as_typed:
        remarks = {"Label": data.as_typed.labels, "Note": data.as_typed.comments}
    remarks = {title: texts for title, texts in remarks.items() if any(texts)}

    rows: list[list[Value]] = []
    for run, blend in enumerate(analysis.stated_amounts[:, problem.weighed].round(decimals).tolist()):
        if run in data.vacant:
            continue
        readings = [_reading_cell(analysis, name, run) for name in analysis.fits]
        remark_cells = [texts[run] or None for texts in remarks.values()]
        rows.append([str(run + 1), *blend, *process.rows[run], *readings, *remark_cells])
    ingredients = [shares[at].title for at in problem.weighed]
    responses = [titled(fit.response) for fit in analysis.fits.values()]
    return Table(["Run", *ingredients, *process.header, *responses, *remarks], rows)


def _reading_cell(analysis: Analysis, name: str, run: int) -> Value:
    data = analysis.data
    if name in data.typed and data.typed[name][run]:
        return data.typed[name][run]
    if run in data.failures.get(name, ()):
        return "failed"
    value = float(data.values[name][run])
    if math.isnan(value):
        has_a_limit = any(texts[run] for texts in data.typed.values())
        return "excluded" if run in data.excluded and not has_a_limit else None
    return analysis.fits[name].response.value_kind.ticks.get(value, value)
