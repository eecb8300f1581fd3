"""Designs as tables, the same for the terminal, the app, the workbook and the report."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.design.faults import row_noun
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.model.space import process_model
from mixdesign.problem import measures, phrases
from mixdesign.problem.measures import Measure
from mixdesign.problem.options import model_words
from mixdesign.problem.process import Setting
from mixdesign.problem.records import Point, Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.runs import Runs
from mixdesign.region.step import USUAL_DIVISIONS

Value = str | int | float | None


class Fixed(float):
    """A number that is shown with so many decimals, whatever the rest of its column has."""

    decimals: int

    def __new__(cls, value: float, decimals: int) -> "Fixed":
        number = super().__new__(cls, value)
        number.decimals = decimals
        return number


def as_money(value: float) -> Fixed:
    return Fixed(round(value + 1e-9, 2), 2)


def _decimals(values: Iterable[Value]) -> int:
    """Enough for each of the numbers to show six digits."""
    plain = (phrases.number(x) for x in values if isinstance(x, float) and not isinstance(x, Fixed))
    return max((len(text.partition(".")[2]) for text in plain), default=0)


def _aligned(values: Sequence[Value]) -> list[Value]:
    decimals = _decimals(values)
    return [Fixed(x, decimals) if isinstance(x, float) else x for x in values]


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Value]]

    def with_header(self) -> list[list[Value]]:
        return [[*self.header], *self.rows]

    def as_html(self) -> str:
        def row(tag: str, cells: Iterable[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(row("td", cells) for cells in self.as_text())
        return f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>"

    def as_text(self) -> list[list[str]]:
        """Each column's numbers have the same decimals, so that they line up."""
        places = [_decimals(column) for column in zip(*self.rows, strict=True)]
        return [
            [
                f"{x + 0.0:.{getattr(x, 'decimals', decimals)}f}"
                if isinstance(x, float)
                else ""
                if x is None
                else str(x)
                for x, decimals in zip(row, places, strict=True)
            ]
            for row in self.rows
        ]


def _lined_up(values: Floats) -> list[list[Value]]:
    """Thirds are cut off where a balance would."""
    values = values.round(max(6 - math.floor(math.log10(np.nanmax(values, initial=1e-9))), 0)) + 0.0
    aligned = _aligned([None if math.isnan(x) else x for x in values.ravel().tolist()])
    return [aligned[at : at + values.shape[1]] for at in range(0, len(aligned), values.shape[1])]


def share_cells(stated: Sequence[Measure], rows: Floats) -> list[list[Value]]:
    return _lined_up(measures.values_of(stated, rows))


def setting_cell(setting: Setting) -> Value:
    return setting if isinstance(setting, str) else float(setting)


def process_table(problem: Problem, runs: Runs) -> Table:
    """The settings and the block of each row, to stand beside its blend. It has no columns if there are none."""
    rows: list[list[Value]] = [
        [*map(setting_cell, point.get("settings", ())), *[point.get("block")] * bool(problem.blocks)]
        for point in runs.to_points()
    ]
    return Table([*(factor.title for factor in problem.factors), *["Block"] * bool(problem.blocks)], rows)


def design_table(design: Design, *, pseudocomponents: bool = True) -> Table:
    """Like the paper's Tables 3 to 11. Pseudocomponents are marked *, and left out where no minimum sets them apart."""
    problem, region, new = design.problem, design.space.region, design.new
    stated = measures.shares(problem)
    coded = region.varying if pseudocomponents and region.span < 1 else region.varying[:0]
    pseudo = region.pseudocomponents(new.blends)[:, coded].round(4) + 0.0
    process = process_table(problem, new)
    rows: list[list[Value]] = [
        [str(number), *blend, *stars.tolist(), *process.rows[number - 1], int(count), place]
        for number, (blend, stars, count, place) in enumerate(
            zip(
                share_cells(stated, new.blends),
                pseudo,
                new.replicates,
                region.places(new.blends, problem.step or 1 / USUAL_DIVISIONS),
                strict=True,
            ),
            1,
        )
    ]
    gap: list[Value] = [None] * (len(coded) + len(process.header))
    stock = ["unlimited" if item.stock is None else item.stock for item in problem.ingredients]
    totals = _aligned([*design.stock_used.tolist(), *stock])
    rows.append([f"Total ({problem.unit})", *totals[: len(stock)], *gap, design.runs, None])
    rows.append([f"Stock ({problem.unit})", *totals[len(stock) :], *gap, None, None])
    names = [*(each.title for each in stated), *(f"{problem.names[i]}*" for i in coded)]
    return Table([row_noun(problem).capitalize(), *names, *process.header, "Replicates", "Kind"], rows)


def blends_table(names: Sequence[str], points: Sequence[Point], factors: Sequence[str] = ()) -> Table:
    shares = _lined_up(100 * np.array([point.proportions for point in points]).reshape(-1, len(names)))
    blocked = any(point.block for point in points)
    rows: list[list[Value]] = [
        [*blend, *map(setting_cell, point.settings or ()), *[point.block] * blocked, point.replicates]
        for blend, point in zip(shares, points, strict=True)
    ]
    return Table([*(f"{name} (%)" for name in names), *factors, *["Block"] * blocked, "Replicates"], rows)


def stock_table(design: Design) -> Table:
    rows: list[list[Value]] = []
    for item, used in zip(design.problem.ingredients, design.stock_used.tolist(), strict=True):
        stock, left = ("unlimited", None) if item.stock is None else (item.stock, round(item.stock - used, 10) + 0.0)
        rows.append([item.name, stock, used, left])
    return Table(["Ingredient", *(f"{title} ({design.problem.unit})" for title in ("Stock", "Used", "Left"))], rows)


def ingredient_table(problem: Problem) -> Table:
    header = ["Ingredient", "Min (%)", "Max (%)", f"Stock ({problem.unit})", f"Price (per {problem.unit})"]
    packed, optional = (any(getattr(item, field) for item in problem.ingredients) for field in ("pack", "optional"))
    rows: list[list[Value]] = []
    for item in problem.ingredients:
        stock = "unlimited" if item.stock is None else item.stock
        bounds = [round(100 * item.lower, 10), round(100 * item.upper, 10)]
        rows.append([item.name, *bounds, stock, item.price, *[item.pack] * packed])
        rows[-1] += ["yes" if item.optional else "no"] * optional
    return Table([*header, *[f"Pack ({problem.unit})"] * packed, *["Optional"] * optional], rows)


def settings_table(problem: Problem, step: float | None) -> Table:
    rows: list[list[Value]] = [
        ["Model", model_words(problem.model)],
        ["Amount per run", phrases.amount(problem.batch_size, problem.unit)],
        [
            "Step",
            f"{phrases.percent(step)} ({phrases.amount(step * problem.batch_size, problem.unit)})"
            if step
            else "automatic",
        ],
        ["Most new runs", problem.max_runs or "the stock decides"],
    ]
    rows += [["Factor", str(factor)] for factor in problem.factors]
    if problem.factors:
        rows.append(["Process model", process_model(problem)])
    if problem.blocks:
        rows.append(["Blocks", str(problem.blocks)])
    if problem.reserve:
        rows.append(["Stock kept back", phrases.percent(problem.reserve)])
    if problem.run_cost:
        rows.append(["Cost of a run", phrases.money(problem.run_cost)])
    rows += [["Constraint", words] for words in dict.fromkeys(map(str, problem.constraints))]
    rows += [["Choice", words] for words in dict.fromkeys(map(str, problem.choices))]
    if problem.omit:
        rows.append(["Interactions left out", ", ".join(" × ".join(names) for names in problem.omit)])
    if problem.require:
        rows.append(["Required", str(problem.require)])
    if problem.include:
        rows.append(["Runs that must be included", sum(point.replicates for point in problem.include)])
    if problem.done:
        rows.append(["Runs already made", sum(point.replicates for point in problem.done)])
    return Table(["Setting", "Value"], rows)


def log_det_words(problem: Problem) -> str:
    return "ln det(X'V⁻¹X)" if problem.blocks else "ln det(X'X)"


def on_one_footing(results: Mapping[str, Result]) -> dict[str, Result]:
    """Scores compare only within one model, so all are given the last one's."""
    last = list(results.values())[-1].design
    return {
        label: result
        if result.problem.model == last.problem.model
        else replace(result, design=replace(last, new=result.design.new), efficiency_bound=None)
        for label, result in results.items()
    }


def footing_sentences(results: Mapping[str, Result]) -> list[str]:
    model = list(results.values())[-1].problem.model
    return [
        f"{label} is scored here for the {model_words(model)} model, like the others."
        if result.design.estimable
        else f"{label} is left out here, since its runs cannot estimate the {model_words(model)} model."
        for label, result in on_one_footing(results).items()
        if result is not results[label]
    ]


def comparison_table(results: Mapping[str, Result]) -> Table:
    """One column for each design that can estimate the model. Efficiencies are against the best one in the table."""
    designs = {label: result.design for label, result in results.items() if result.design.estimable}
    best_d = max(designs.values(), key=lambda design: design.log_det)
    best_i = min(designs.values(), key=lambda design: design.average_variance)
    columns = [
        {
            "Runs": design.runs,
            "Different blends": design.different_blends,
            **({"Blocks": design.block_count} if design.problem.blocks else {}),
            "D-efficiency": f"{100 * design.efficiency(best_d, 'D'):.1f} %",
            "I-efficiency": f"{100 * design.efficiency(best_i, 'I'):.1f} %",
            "Average variance": phrases.number(design.average_variance, 4),
            "Median variance": phrases.number(float(np.median(design.sampled_variances)), 3),
            "Maximum variance": phrases.number(design.max_variance, 4),
            log_det_words(design.problem): f"{design.log_det:.4f}",
            "Degrees of freedom: pure error": design.checks.replicates,
            "Degrees of freedom: lack of fit": design.checks.lack_of_fit,
            "Highest leverage": f"{design.checks.max_leverage:.2f}",
        }
        for design in designs.values()
    ]
    return Table(
        ["Measure", *designs], [[measure, *(str(column[measure]) for column in columns)] for measure in columns[0]]
    )
