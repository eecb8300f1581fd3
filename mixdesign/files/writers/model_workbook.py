"""Writes the fitted models as a workbook that predicts any blend typed into it."""

import itertools
from collections.abc import Sequence

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.control import ChangeFromControl
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.flexible.gaussian_process import GaussianProcess
from mixdesign.analysis.models.polynomials.polynomial import Polynomial
from mixdesign.files.writers.flexible_sheet import clipped, close_copy, exactness, flexible_sheet
from mixdesign.files.writers.spreadsheet import Formula, xlsx_bytes
from mixdesign.problem.measures import Measure, amounts
from mixdesign.problem.process import setting_text
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.factors import Factors
from mixdesign.views.analysis_tables import data_table, titled
from mixdesign.views.tables import Table, Value

_INVERSE_TRANSFORMS = {None: "{}", "log": "EXP({})", "sqrt": "MAX({},0)^2", "inverse": "1/{}"}


def model_workbook(analysis: Analysis, blend: Sequence[float]) -> bytes:
    """`blend`, followed by a value for each factor, is what the workbook opens on."""
    size = len(analysis.problem.names)
    region = analysis.space.region
    fits = [fit for fit in analysis.fits.values() if not fit.refusal]
    # The ingredients whose typed amounts count. The others are fixed.
    live = np.any([region.upper > region.lower, *(fit.observed.varied[:size] for fit in fits)], axis=0)
    inputs = [*_ingredient_rows(analysis, blend, live), *_setting_rows(region.factors, blend[size:])]
    terms: list[list[Value]] = []
    sheets: dict[str, Table] = {}
    outputs: list[list[Value]] = []
    for fit in fits:
        if output := _output_row(fit, blend, live, terms, sheets):
            outputs.append(output)
    for computed in analysis.computed.values():
        value = float(computed.value(np.array([blend]))[0])
        outputs.append([titled(computed.response), Formula(_computed(computed.measure), value), None])
    rows: list[list[Value]] = [*inputs, [None] * 3, ["Response", "Predicted", "Fitted through"], *outputs]
    header = ["Ingredient", "Type an amount or a percentage", "Proportion"]
    if region.factors:
        header = ["Ingredient or factor", "Type an amount, a percentage or a setting", "Proportion, or coded"]
    workbook = {"Predict": Table(header, rows)}
    if terms:
        workbook["Terms"] = Table(["Response", "Term", "Coefficient in real proportions", "Value at the blend"], terms)
    return xlsx_bytes({**workbook, **sheets, "Data": data_table(analysis, 10)})


def _ingredient_rows(analysis: Analysis, blend: Sequence[float], live: Bools) -> list[list[Value]]:
    """For each ingredient its name, the cell to type in, and its proportion."""
    problem = analysis.problem
    lower = analysis.space.region.lower
    total = "+".join(f"B{at + 2}" for at in np.flatnonzero(live))
    share = 1 - float(lower[~live].sum())
    rows: list[list[Value]] = []
    for at, name in enumerate(problem.names):
        proportion = Formula(f"=B{at + 2}/({total})*{share!r}", blend[at]) if live[at] else float(lower[at])
        rows.append([name, 100 * blend[at], proportion])
    if problem.has_free_total:  # amounts are typed, and the unused room is what they leave of the batch
        weighed = "+".join(f"B{at + 2}" for at in problem.weighed)
        for at, (row, measure) in enumerate(zip(rows, amounts(problem), strict=True)):
            batch = float(measure.top.max())
            amount = batch * blend[at]
            row[0] = measure.title
            row[1] = amount if at in problem.weighed else Formula(f"={batch!r}-({weighed})", amount)
    return rows


def _output_row(
    fit: Fit, blend: Sequence[float], live: Bools, terms: list[list[Value]], sheets: dict[str, Table]
) -> list[Value] | None:
    """A response's name, its prediction and a remark. It adds what the formula refers to to `terms` or `sheets`."""
    title = titled(fit.response)
    value = float(fit.value(np.array([blend]))[0])
    formula = _polynomial(fit, fit.polynomial, live, terms) if fit.polynomial else None
    if formula:
        return [title, Formula(f"={formula}", value), fit.response.transform]
    process = fit.posterior
    if not isinstance(process, GaussianProcess):
        return None
    if not len(process.coding.sources):
        return [title, value, "a constant: nothing varied"]
    sheet = f"Flexible{len(sheets) + 1}"
    noun = "run"
    if process.borrowings:
        process = close_copy(fit, np.array(blend))
        noun = "point"
        value = float(process.value(process.observed.as_fitted(np.array([blend])))[0])
    sheets[sheet], formula = flexible_sheet(process, _treatment(process, live), sheet, noun)
    return [title, Formula(f"={formula}", value), exactness(fit, process)]


def _computed(measure: Measure | ChangeFromControl) -> str:
    if isinstance(measure, ChangeFromControl):
        gaps = "+".join(f"ABS(C{at + 2}-{share!r})" for at, share in enumerate(measure.control.tolist()))
        return f"={measure.whole}*({gaps})/2"
    return f"=({_weighted_sum(measure.top)})/({_weighted_sum(measure.bottom)})"


def _weighted_sum(weights: Floats) -> str:
    return "+".join(f"{weight!r}*C{at + 2}" for at, weight in enumerate(weights.tolist()))


def _proportions(fitted: Bools, total: float, live: Bools) -> list[str]:
    """Formulas for the proportions. A model that knows only some of the ingredients goes by their ratios."""
    cells = [f"Predict!C{at + 2}" for at in range(len(live))]
    rest = "+".join(itertools.compress(cells, fitted))
    return cells if fitted.all() and live.all() else [f"({cell}*{total!r}/({rest}))" for cell in cells]


def _treatment(process: GaussianProcess, live: Bools) -> list[str]:
    """Formulas for the proportions, and for each factor's value."""
    varied = process.observed.varied[: len(live)]
    factors = process.observed.factors
    total = float(process.observed.treatments.mean(0)[: len(live)] @ varied)
    settings = []
    for factor, span in zip(factors, factors.spans, strict=True):
        cell = f"Predict!B{span[0] + 2}"
        settings.append(f"({cell}-1)" if factor.levels else f"({cell})")  # levels are typed from 1
    return [*_proportions(varied, total, live), *settings]


def _polynomial(fit: Fit, polynomial: Polynomial, live: Bools, terms: list[list[Value]]) -> str | None:
    """The formula of the prediction, if the model has coefficients in real proportions. It adds its rows to `terms`."""
    real = polynomial.solution.coefficients(np.asarray)
    if real is None:
        return None
    region = fit.space.region
    first = len(terms) + 2
    varying = region.upper > region.lower
    cells = _proportions(varying, 1 - float(region.lower[~varying].sum()), live)
    cells += [f"Predict!C{column + 2}" for span in region.factors.spans for column in span]
    for term, coefficient in zip(polynomial.solution.terms, real[0].tolist(), strict=True):
        operands = [cells[column] for column in term.columns]
        product = "*".join(operands)
        if term.odd:
            product += f"*({operands[0]}-{operands[1]})"
        terms.append([fit.response.name, term.name(polynomial.names), coefficient, Formula(f"={product}")])
    linear = f"SUMPRODUCT(Terms!C{first}:C{len(terms) + 1},Terms!D{first}:D{len(terms) + 1})"
    return clipped(_INVERSE_TRANSFORMS[fit.response.transform].format(linear), polynomial.link)


def _setting_rows(factors: Factors, values: Sequence[float]) -> list[list[Value]]:
    """A row for each coded column. A level is typed by its number, in the first of its factor's rows."""
    rows: list[list[Value]] = []
    for factor, span, value in zip(factors, factors.spans, values, strict=True):
        cell = f"B{span[0] + 2}"
        if not factor.levels:
            coded = 2 * (value - factor.ends[0]) / factor.width - 1
            rows.append([factor.title, value, Formula(f"=2*({cell}-({factor.ends[0]!r}))/{factor.width!r}-1", coded)])
            continue
        key = ", ".join(f"{number} for {setting_text(level)}" for number, level in enumerate(factor.levels, 1))
        for at, name in enumerate(factors.column_names[span[0] - factors.first :][: len(span)]):
            coded = {at: 1, factor.count - 1: -1}.get(round(value), 0)
            coding = Formula(f"=IF({cell}={at + 1},1,0)-IF({cell}={factor.count},1,0)", coded)
            if at == 0:
                rows.append([f"{factor.name}: {key}", round(value) + 1, coding])
            else:
                rows.append([name, None, coding])
    return rows
