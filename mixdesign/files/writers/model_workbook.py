"""The fitted models as a workbook that predicts any blend typed into it."""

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
from mixdesign.region.arrays import Bools
from mixdesign.region.factors import Factors
from mixdesign.views.analysis_tables import data_table, titled
from mixdesign.views.tables import Table, Value

_BACK = {None: "{}", "log": "EXP({})", "sqrt": "MAX({},0)^2", "inverse": "1/{}"}


def model_workbook(analysis: Analysis, blend: Sequence[float]) -> bytes:
    """`blend`, followed by a value for each factor, is what the workbook opens on."""
    names, region, fits = (
        analysis.problem.names,
        analysis.space.region,
        [x for x in analysis.fits.values() if not x.refusal],
    )
    live = np.any([region.upper > region.lower, *(fit.observed.varied[: len(names)] for fit in fits)], axis=0)
    total, share = "+".join(f"B{at + 2}" for at in np.flatnonzero(live)), 1 - float(region.lower[~live].sum())
    inputs: list[list[Value]] = [
        [
            name,
            100 * blend[at],
            Formula(f"=B{at + 2}/({total})*{share!r}", blend[at]) if live[at] else float(region.lower[at]),
        ]
        for at, name in enumerate(names)
    ]
    if analysis.problem.has_free_total:
        real = "+".join(f"B{at + 2}" for at in analysis.problem.weighed)
        for at, (row, amount) in enumerate(zip(inputs, amounts(analysis.problem), strict=True)):
            batch = float(amount.top.max())
            row[:2] = (
                amount.title,
                batch * blend[at]
                if at in analysis.problem.weighed
                else Formula(f"={batch!r}-({real})", batch * blend[at]),
            )
    inputs += _setting_rows(region.factors, blend[len(names) :])
    terms: list[list[Value]] = []
    outputs: list[list[Value]] = []
    sheets: dict[str, Table] = {}
    for fit in fits:
        value = float(fit.value(np.array([blend]))[0])
        if fit.polynomial and (formula := _polynomial(fit, fit.polynomial, live, terms)):
            outputs.append([titled(fit.response), Formula(f"={formula}", value), fit.response.transform])
        elif isinstance(process := fit.posterior, GaussianProcess) and not len(process.coding.sources):
            outputs.append([titled(fit.response), value, "a constant: nothing varied"])
        elif isinstance(process, GaussianProcess):
            sheet = f"Flexible{len(sheets) + 1}"
            noun = "run"
            if process.borrowings:
                process, noun = close_copy(fit, np.array(blend)), "point"
                value = float(process.value(process.observed.as_fitted(np.array([blend])))[0])
            sheets[sheet], formula = flexible_sheet(process, _treatment(process, live), sheet, noun)
            outputs.append([titled(fit.response), Formula(f"={formula}", value), exactness(fit, process)])
    for each in analysis.computed.values():
        value = float(each.value(np.array([blend]))[0])
        outputs.append([titled(each.response), Formula(_computed(each.measure), value), None])
    rows: list[list[Value]] = [*inputs, [None] * 3, ["Response", "Predicted", "Fitted through"], *outputs]
    header = ["Ingredient", "Type an amount or a percentage", "Proportion"]
    if region.factors:
        header = ["Ingredient or factor", "Type an amount, a percentage or a setting", "Proportion, or coded"]
    if terms:
        sheets = {
            "Terms": Table(["Response", "Term", "Coefficient in real proportions", "Value at the blend"], terms)
        } | sheets
    return xlsx_bytes({"Predict": Table(header, rows), **sheets, "Data": data_table(analysis, 10)})


def _computed(measure: Measure | ChangeFromControl) -> str:
    if isinstance(measure, ChangeFromControl):
        gaps = "+".join(f"ABS(C{at + 2}-{x!r})" for at, x in enumerate(measure.control.tolist()))
        return f"={measure.whole}*({gaps})/2"
    top, bottom = ("+".join(f"{x!r}*C{at + 2}" for at, x in enumerate(part.tolist())) for part in measure[2:])
    return f"=({top})/({bottom})"


def _proportions(fitted: Bools, total: float, live: Bools) -> list[str]:
    """A model that knows only some of the ingredients goes by their ratios."""
    cells = [f"Predict!C{at + 2}" for at in range(len(live))]
    rest = "+".join(itertools.compress(cells, fitted))
    return cells if fitted.all() and live.all() else [f"({cell}*{total!r}/({rest}))" for cell in cells]


def _treatment(process: GaussianProcess, live: Bools) -> list[str]:
    """The proportions, and each factor's value."""
    varied, factors = process.observed.varied[: len(live)], process.observed.factors
    total = float(process.observed.treatments.mean(0)[: len(live)] @ varied)
    settings = [
        f"(Predict!B{span[0] + 2}{'-1' * bool(x.levels)})" for x, span in zip(factors, factors.spans, strict=True)
    ]
    return [*_proportions(varied, total, live), *settings]


def _polynomial(fit: Fit, polynomial: Polynomial, live: Bools, terms: list[list[Value]]) -> str | None:
    """Adds its rows to `terms`."""
    if (real := polynomial.solution.coefficients(np.asarray)) is None:
        return None
    region, first = fit.space.region, len(terms) + 2
    varying = region.upper > region.lower
    cells = _proportions(varying, 1 - float(region.lower[~varying].sum()), live)
    cells += [f"Predict!C{column + 2}" for span in region.factors.spans for column in span]
    for term, coefficient in zip(polynomial.solution.terms, real[0].tolist(), strict=True):
        own = [cells[column] for column in term.columns]
        product = "*".join(own) + (f"*({own[0]}-{own[1]})" if term.odd else "")
        terms.append([fit.response.name, term.name(polynomial.names), coefficient, Formula(f"={product}")])
    linear = f"SUMPRODUCT(Terms!C{first}:C{len(terms) + 1},Terms!D{first}:D{len(terms) + 1})"
    return clipped(_BACK[fit.response.transform].format(linear), polynomial.link)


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
            rows.append([name, None, coding] if at else [f"{factor.name}: {key}", round(value) + 1, coding])
    return rows
