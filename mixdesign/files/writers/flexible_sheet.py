"""Writes the flexible model as a sheet of formulas, with the same kernels and weights and so the same prediction."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.models.flexible.fitting import fit_process
from mixdesign.analysis.models.flexible.gaussian_process import GaussianProcess, GradedGaussianProcess
from mixdesign.analysis.models.flexible.kernel import BELOW, CURVE_LENGTH, FIRST_SHARE, LEVEL, STRAIGHT
from mixdesign.analysis.models.links import Power
from mixdesign.files.writers.spreadsheet import Formula
from mixdesign.problem import phrases
from mixdesign.region.arrays import Floats
from mixdesign.views.tables import Table, Value

FIRST_COLUMN = 4  # of the groups of columns. Each of the first three has a cell for each coded column
SHARE_ROW = 2
BLEND_ROW = 3
FIRST_RUN_ROW = 4
POINTS_OF_A_COPY = 150  # blends to which a close copy is fitted


def _number(value: float) -> str:
    return f"({float(value)!r})".upper()


def clipped(formula: str, link: Power) -> str:
    formula = f"MAX({formula},{_number(link.lowest)})" if math.isfinite(link.lowest) else formula
    return f"MIN({formula},{_number(link.highest)})" if math.isfinite(link.highest) else formula


def _inverse_link(link: Power, latent: str) -> str:
    """The formula of the response, from that of its latent value."""
    linked = f"({link.sign:g}*({latent}*{_number(link.scale)}+{_number(link.centre)}))"
    if link.power == 1:
        from_origin = linked
    elif link.span < math.inf:
        from_origin = f"{_number(link.span)}/(1+EXP(MIN(-{linked},700)))"
    else:
        # Curved up to the knee, and straight beyond it.
        knee = _number(float(link.raised(np.array(link.turn))))
        slope = _number(link.turn ** (1 - link.power))
        if link.power:
            curved = f"MAX({link.power:g}*MIN({linked},{knee}),0)^({1 / link.power:g})"
        else:
            curved = f"EXP(MIN({linked},{knee}))"
        from_origin = f"({curved}+MAX({linked}-{knee},0)*{slope})"
    return clipped(f"{_number(link.origin)}+({link.sign:g})*{from_origin}", link)


def _typical_spreads(process: GaussianProcess) -> np.ndarray:
    """Each part's mean uncertainty at the runs.

    A chance or an expected grade depends on the uncertainty at the blend, which is too long a sum for a sheet.
    """
    return process.at(process.observed.as_fitted(process.observed.rows[:200])).run.spreads.mean(1)


def _among_the_runs(fit: Fit) -> Floats:
    geometry = fit.space.geometry
    rows = fit.region.factors.spread_over(np.vstack([geometry.outline[:200], geometry.samples[:500]]))
    return np.vstack([fit.support.treatments[:200], rows[fit.support.holds(rows)]])


def close_copy(fit: Fit, blend: Floats) -> GaussianProcess:
    """A model fitted to the fit's predictions. One that learns from related runs is too long a sum for a sheet."""
    others = np.random.default_rng(0).permutation(np.unique(_among_the_runs(fit), axis=0))
    rows = fit.observed.as_fitted(np.vstack([blend, others[:POINTS_OF_A_COPY]]))
    observed = Observations.of(rows, fit.value(rows), fit.region, may_be_copies=False)
    return fit_process(observed, fit.ends, None)


def _rounded_up(error: float) -> str:
    step = 10.0 ** (math.floor(math.log10(max(error, 1e-300))) - 1)
    return phrases.number(math.ceil(error / step) * step, 3)


def exactness(fit: Fit, process: GaussianProcess) -> str:
    """In words, how closely `process` in a sheet agrees with the fit."""
    if process is fit.posterior and not isinstance(process, GradedGaussianProcess):
        return "the flexible model itself"
    rows = fit.observed.as_fitted(_among_the_runs(fit))
    if not isinstance(process, GradedGaussianProcess):
        error = np.abs(process.value(process.observed.as_fitted(rows)) - fit.value(rows)).max()
        return (
            "a close copy of the flexible model, which also learns from related runs: "
            f"at {len(rows)} blends among the runs, they differ by up to {_rounded_up(float(error))}"
        )
    in_the_sheet = process.grades.given(process.centres(rows), _typical_spreads(process)[:, None]).mean(0)
    error = np.abs(in_the_sheet - process.value(rows)).max()
    moved = fit.response.value_kind.predicted
    return (
        "the flexible model with its uncertainty taken as even: "
        f"at {len(rows)} blends among the runs, that moved the {moved} by at most {math.ceil(100 * error) / 100:g}"
    )


def _values(process: GaussianProcess, first_row: int) -> list[str]:
    """Each part's prediction, from the latent value in its row."""
    cells = [f"C{first_row + part}" for part in range(len(process.links))]
    if not isinstance(process, GradedGaussianProcess):
        return [
            _inverse_link(link, cell)
            for link, cell in zip(process.links, cells, strict=True)
            if isinstance(link, Power)
        ]
    return [
        "+".join(
            [str(process.grades.lowest), *(f"NORMSDIST(({cell}-{_number(cut)})/{_number(spread)})" for cut in cuts)]
        )
        for cell, cuts, spread in zip(cells, process.grades.cuts, _typical_spreads(process), strict=True)
    ]


def flexible_sheet(process: GaussianProcess, sources: Sequence[str], sheet: str, noun: str) -> tuple[Table, str]:
    """The sheet, and the formula of its prediction.

    `sources` are formulas for the columns of a treatment, and `noun` is what the process was fitted to.
    """
    layout = _Layout(len(process.coding.sources), range(FIRST_RUN_ROW, FIRST_RUN_ROW + len(process.observed.y)))
    first_part = layout.run_rows.stop
    rows = [*_blend_rows(process, sources, layout), *_run_rows(process, noun, layout)]
    rows += [_part_row(process, part, value, layout) for part, value in enumerate(_values(process, first_part))]
    header = ["The prediction is the mean of the parts", "Value", "Latent value"]
    for title in ("Plain, or relevance", "Logarithmic, or blend", "Likeness"):
        header += [f"{title} {at + 1}" for at in range(layout.width)]
    header += [f"From {noun} {position + 1}" for position in process.observed.positions]
    return Table(header, rows), f"AVERAGE({sheet}!B{first_part}:B{first_part + len(process.links) - 1})"


class _Layout(NamedTuple):
    """Where the sheet's cells are. Rows count from 1, and groups of columns from 0."""

    width: int  # of a group: the number of coded columns
    run_rows: range  # a row for each part follows these

    def cell(self, group: int, row: int, column: int) -> str:
        from xlsxwriter.utility import xl_rowcol_to_cell

        return str(xl_rowcol_to_cell(row - 1, FIRST_COLUMN - 1 + group * self.width + column))

    def span(self, group: int, row: int) -> str:
        return f"{self.cell(group, row, 0)}:{self.cell(group, row, self.width - 1)}"


def _formulas(texts: Iterable[str]) -> list[Formula]:
    return [Formula(f"={text}") for text in texts]


def _blend_rows(process: GaussianProcess, sources: Sequence[str], layout: _Layout) -> list[list[Value]]:
    """The typed blend as shares of the runs' ranges, and then in the plain and the logarithmic coding."""
    coding = process.coding
    shares, damped_shares, plain, logarithmic = [], [], [], []
    for at, (source, level) in enumerate(zip(coding.sources, coding.levels, strict=True)):
        if np.isnan(level):
            shares.append(f"({sources[source]}-{_number(coding.lowest[at])})/{_number(coding.widths[at])}")
        else:
            shares.append(f"IF({sources[source]}={level:g},1,0)")
        share = layout.cell(0, SHARE_ROW, at)
        beyond = f"LN(1+2*MAX({share}-{1 + STRAIGHT},0))/2-LN(1+2*MAX(-{share}-{STRAIGHT},0))/2"
        damped_shares.append(f"MIN(MAX({share},-{STRAIGHT}),{1 + STRAIGHT})+{beyond}")
        damped = layout.cell(1, SHARE_ROW, at)
        bent = f"LN(1+MAX({damped},0)/{FIRST_SHARE})-LN(1-{BELOW}*MIN({damped},0)/{FIRST_SHARE})/{BELOW}"
        bent = f"({bent})/LN(1+1/{FIRST_SHARE})"
        plain.append(f"({damped}-{_number(coding.means[0, at])})/{_number(coding.spreads[0, at])}")
        logarithmic.append(f"({bent}-{_number(coding.means[1, at])})/{_number(coding.spreads[1, at])}")
    return [
        ["The blend, in the runs' ranges", None, None, *_formulas(shares), *_formulas(damped_shares)],
        ["The blend, coded", None, None, *_formulas(plain), *_formulas(logarithmic)],
    ]


def _run_rows(process: GaussianProcess, noun: str, layout: _Layout) -> list[list[Value]]:
    """Each run in both codings, and how like the blend it is in each coded column."""
    rows: list[list[Value]] = []
    runs = zip(layout.run_rows, process.observed.positions, *process.runs, strict=True)
    for row, position, plain, logarithmic in runs:
        distances = (
            f"SQRT(3)*ABS({layout.cell(1, row, at)}-{layout.cell(1, BLEND_ROW, at)})/{CURVE_LENGTH}"
            for at in range(layout.width)
        )
        likenesses = _formulas(f"(1+{distance})*EXP(-{distance})" for distance in distances)
        title = f"{noun.capitalize()} {position + 1}"
        rows.append([title, None, None, *plain.tolist(), *logarithmic.tolist(), *likenesses])
    return rows


def _part_row(process: GaussianProcess, part: int, value: str, layout: _Layout) -> list[Value]:
    """One part's prediction and latent value, its relevances, the blend in its coding, and each run's term."""
    cell = layout.cell
    span = layout.span
    row = layout.run_rows.stop + part
    linear, pairs, curves, joint, _, length, _, bend = (_number(field[part, 0]) for field in process.kernels[:-1])
    coded_blend = _formulas(
        f"{cell(0, BLEND_ROW, at)}+{bend}*({cell(1, BLEND_ROW, at)}-{cell(0, BLEND_ROW, at)})"
        for at in range(layout.width)
    )
    relevances = span(0, row)
    blend = span(1, row)
    terms = []
    for run_row, weight in zip(layout.run_rows, process.weights[part], strict=True):
        run = f"({span(0, run_row)}+{bend}*({span(1, run_row)}-{span(0, run_row)}))"
        product = f"SUMPRODUCT({relevances}*{blend}*{run})"
        distance = f"SQRT(3*SUMPRODUCT({relevances}*({blend}-{run})^2)/{length})"
        trend = f"{LEVEL}+{product}*({linear}+{pairs}*{product})"
        additive = f"{curves}*SUMPRODUCT({relevances},{span(2, run_row)})"
        terms.append(Formula(f"={_number(weight)}*({trend}+{additive}+{joint}*(1+{distance})*EXP(-{distance}))"))
    return [
        f"Part {part + 1}",
        Formula(f"={value}"),
        Formula(f"=SUM({cell(3, row, 0)}:{cell(3, row, len(terms) - 1)})"),
        *process.kernels.relevances[part].tolist(),
        *coded_blend,
        *[None] * layout.width,
        *terms,
    ]
