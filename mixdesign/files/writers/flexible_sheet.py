"""The flexible model as a sheet of formulas: the same kernels and weights, so the same prediction."""

import math
from collections.abc import Sequence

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

FIRST_COLUMN = 4  # of the three groups that have a cell for each coded column
SHARE_ROW, BLEND_ROW, FIRST_RUN_ROW = 2, 3, 4
POINTS_OF_A_COPY = 150


def _number(value: float) -> str:
    return f"({float(value)!r})".upper()


def clipped(formula: str, link: Power) -> str:
    formula = f"MAX({formula},{_number(link.lowest)})" if math.isfinite(link.lowest) else formula
    return f"MIN({formula},{_number(link.highest)})" if math.isfinite(link.highest) else formula


def _back(link: Power, latent: str) -> str:
    g = f"({link.sign:g}*({latent}*{_number(link.scale)}+{_number(link.centre)}))"
    if link.power == 1:
        t = g
    elif link.span < math.inf:
        t = f"{_number(link.span)}/(1+EXP(MIN(-{g},700)))"
    else:
        knee, slope = _number(float(link.raised(np.array(link.turn)))), _number(link.turn ** (1 - link.power))
        bent = f"MAX({link.power:g}*MIN({g},{knee}),0)^({1 / link.power:g})" if link.power else f"EXP(MIN({g},{knee}))"
        t = f"({bent}+MAX({g}-{knee},0)*{slope})"
    return clipped(f"{_number(link.origin)}+({link.sign:g})*{t}", link)


def _typical_spreads(process: GaussianProcess) -> np.ndarray:
    """A chance, or an expected grade, depends on the model's uncertainty at the blend: too long a sum for a sheet."""
    return process.at(process.observed.as_fitted(process.observed.rows[:200])).run.spreads.mean(1)


def _among_the_runs(fit: Fit) -> Floats:
    geometry = fit.space.geometry
    rows = fit.region.factors.spread_over(np.vstack([geometry.outline[:200], geometry.samples[:500]]))
    return np.vstack([fit.support.treatments[:200], rows[fit.support.holds(rows)]])


def close_copy(fit: Fit, blend: Floats) -> GaussianProcess:
    """A model with sources is too long a sum for a sheet. This one has none, and is fitted to its predictions."""
    others = np.random.default_rng(0).permutation(np.unique(_among_the_runs(fit), axis=0))
    rows = fit.observed.as_fitted(np.vstack([blend, others[:POINTS_OF_A_COPY]]))
    observed = Observations.of(rows, fit.value(rows), fit.region, may_be_copies=False)
    return fit_process(observed, fit.ends, None)


def _rounded_up(error: float) -> str:
    step = 10.0 ** (math.floor(math.log10(max(error, 1e-300))) - 1)
    return phrases.number(math.ceil(error / step) * step, 3)


def exactness(fit: Fit, process: GaussianProcess) -> str:
    """Of `process` in a sheet, as against the fit."""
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
    error, moved = np.abs(in_the_sheet - process.value(rows)).max(), fit.response.value_kind.predicted
    return (
        "the flexible model with its uncertainty taken as even: "
        f"at {len(rows)} blends among the runs, that moved the {moved} by at most {math.ceil(100 * error) / 100:g}"
    )


def _values(process: GaussianProcess, first_row: int) -> list[str]:
    """Each part's prediction, from the latent value in its row."""
    cells = [f"C{first_row + part}" for part in range(len(process.links))]
    if not isinstance(process, GradedGaussianProcess):
        return [_back(link, cell) for link, cell in zip(process.links, cells, strict=True) if isinstance(link, Power)]
    return [
        "+".join([str(process.grades.lowest), *(f"NORMSDIST(({cell}-{_number(x)})/{_number(spread)})" for x in cuts)])
        for cell, cuts, spread in zip(cells, process.grades.cuts, _typical_spreads(process), strict=True)
    ]


def flexible_sheet(process: GaussianProcess, sources: Sequence[str], sheet: str, noun: str) -> tuple[Table, str]:
    """`sources` are formulas for the columns of a treatment, and `noun` is what the process was fitted to.

    Also returns the formula of the prediction.
    """
    from xlsxwriter.utility import xl_rowcol_to_cell

    coding, kernels, width = process.coding, process.kernels, len(process.coding.sources)

    def cell(group: int, row: int, column: int) -> str:
        return str(xl_rowcol_to_cell(row - 1, FIRST_COLUMN - 1 + group * width + column))

    def span(group: int, row: int) -> str:
        return f"{cell(group, row, 0)}:{cell(group, row, width - 1)}"

    shares, plain, logarithmic = [], [], []
    for at, (source, level) in enumerate(zip(coding.sources, coding.levels, strict=True)):
        raw, t = cell(0, SHARE_ROW, at), cell(1, SHARE_ROW, at)
        numeric = f"({sources[source]}-{_number(coding.lowest[at])})/{_number(coding.widths[at])}"
        past = f"LN(1+2*MAX({raw}-{1 + STRAIGHT},0))/2-LN(1+2*MAX(-{raw}-{STRAIGHT},0))/2"
        shares.append(
            (
                numeric if np.isnan(level) else f"IF({sources[source]}={level:g},1,0)",
                f"MIN(MAX({raw},-{STRAIGHT}),{1 + STRAIGHT})+{past}",
            )
        )
        bent = f"LN(1+MAX({t},0)/{FIRST_SHARE})-LN(1-{BELOW}*MIN({t},0)/{FIRST_SHARE})/{BELOW}"
        bent = f"({bent})/LN(1+1/{FIRST_SHARE})"
        plain.append(f"({t}-{_number(coding.means[0, at])})/{_number(coding.spreads[0, at])}")
        logarithmic.append(f"({bent}-{_number(coding.means[1, at])})/{_number(coding.spreads[1, at])}")
    rows: list[list[Value]] = [
        [
            "The blend, in the runs' ranges",
            None,
            None,
            *(Formula(f"={x}") for group in zip(*shares, strict=True) for x in group),
        ],
        ["The blend, coded", None, None, *(Formula(f"={x}") for x in (*plain, *logarithmic))],
    ]
    run_rows = range(FIRST_RUN_ROW, FIRST_RUN_ROW + len(process.observed.y))
    for row, position, u, v in zip(run_rows, process.observed.positions, *process.runs, strict=True):
        gaps = (f"SQRT(3)*ABS({cell(1, row, at)}-{cell(1, BLEND_ROW, at)})/{CURVE_LENGTH}" for at in range(width))
        rows.append(
            [
                f"{noun.capitalize()} {position + 1}",
                None,
                None,
                *u.tolist(),
                *v.tolist(),
                *(Formula(f"=(1+{r})*EXP(-{r})") for r in gaps),
            ]
        )
    for part, value in enumerate(_values(process, run_rows.stop)):
        row = run_rows.stop + part
        linear, pairs, curves, joint, _, length, _, bend = (_number(field[part, 0]) for field in kernels[:-1])
        blend = (
            f"={cell(0, BLEND_ROW, at)}+{bend}*({cell(1, BLEND_ROW, at)}-{cell(0, BLEND_ROW, at)})"
            for at in range(width)
        )
        terms, w, a = [], span(0, row), span(1, row)
        for run, weight in zip(run_rows, process.weights[part], strict=True):
            b = f"({span(0, run)}+{bend}*({span(1, run)}-{span(0, run)}))"
            g, r = f"SUMPRODUCT({w}*{a}*{b})", f"SQRT(3*SUMPRODUCT({w}*({a}-{b})^2)/{length})"
            trend, own = f"{LEVEL}+{g}*({linear}+{pairs}*{g})", f"{curves}*SUMPRODUCT({w},{span(2, run)})"
            terms.append(Formula(f"={_number(weight)}*({trend}+{own}+{joint}*(1+{r})*EXP(-{r}))"))
        latent = Formula(f"=SUM({cell(3, row, 0)}:{cell(3, row, len(terms) - 1)})")
        rows.append(
            [
                f"Part {part + 1}",
                Formula(f"={value}"),
                latent,
                *kernels.relevances[part].tolist(),
                *map(Formula, blend),
                *[None] * width,
                *terms,
            ]
        )
    header = ["The prediction is the mean of the parts", "Value", "Latent value"]
    header += [
        f"{title} {at + 1}"
        for title in ("Plain, or relevance", "Logarithmic, or blend", "Likeness")
        for at in range(width)
    ]
    header += [f"From {noun} {position + 1}" for position in process.observed.positions]
    return Table(header, rows), f"AVERAGE({sheet}!B{run_rows.stop}:B{run_rows.stop + len(process.links) - 1})"
