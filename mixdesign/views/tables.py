"""Designs as tables, the same for the terminal, the app, the workbook and the report."""

import html
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.design.faults import row_noun
from mixdesign.design.scores import Design
from mixdesign.model.space import process_model
from mixdesign.problem import measures, phrases, units
from mixdesign.problem.derived import derived_measures, is_a_bound, stated_rules
from mixdesign.problem.fields import typed_name
from mixdesign.problem.measures import Measure
from mixdesign.problem.options import model_words
from mixdesign.problem.parts import Ingredient, Point
from mixdesign.problem.process import Setting
from mixdesign.problem.records import Problem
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

    def turned(self) -> "Table":
        """On its side, for a page that cannot scroll."""
        header, *rows = zip(self.header, *self.as_text(), strict=True)
        return Table(list(header), list(map(list, rows)))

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


def _lined_up(values: Floats, digits: int = 6) -> list[list[Value]]:
    """Thirds are cut off where a balance would."""
    values = values.round(max(digits - math.floor(math.log10(np.nanmax(values, initial=1e-9))), 2)) + 0.0
    aligned = _aligned([None if math.isnan(x) else x for x in values.ravel().tolist()])
    return [aligned[at : at + values.shape[1]] for at in range(0, len(aligned), values.shape[1])]


def blend_table(problem: Problem, rows: Floats) -> Table:
    """Each ingredient in the unit of its bounds, beside its amount if the one does not follow from the other."""
    stated = measures.shares(problem)
    groups = [stated, measures.to_weigh(problem)] if measures.are_ratios(problem) else [stated]
    parts = [[group[at] for at in problem.weighed] for group in groups]
    cells = [_lined_up(measures.values_of(part, rows), 3 if part is not parts[-1] else 6) for part in parts]
    return Table(
        [each.title for part in parts for each in part],
        [list(itertools.chain(*row)) for row in zip(*cells, strict=True)],
    )


def measure_table(shown: Sequence[Measure], rows: Floats) -> Table:
    values = measures.values_of(shown, rows).tolist()
    cells: list[list[Value]] = [[None if math.isnan(x) else float(f"{x:.4g}") for x in row] for row in values]
    return Table([each.title for each in shown], cells)


def setting_cell(setting: Setting) -> Value:
    return setting if isinstance(setting, str) else float(setting)


def process_table(problem: Problem, runs: Runs) -> Table:
    """The settings and the block of each row, to stand beside its blend. It has no columns if there are none."""
    rows: list[list[Value]] = [
        [*map(setting_cell, point.get("settings", ())), *[point.get("block")] * bool(problem.blocks)]
        for point in runs.to_points()
    ]
    return Table([*(factor.title for factor in problem.factors), *["Block"] * bool(problem.blocks)], rows)


def has_pseudocomponents(design: Design) -> bool:
    """Whether some minimum sets them apart from the real proportions."""
    return bool(design.space.region.span < 1 and not design.problem.has_free_total)


def _pseudocomponents(design: Design) -> Table:
    region = design.space.region
    shares = region.pseudocomponents(design.new.blends)[:, region.varying].round(4) + 0.0
    return Table([f"{design.problem.names[at]}*" for at in region.varying], shares.tolist())


def pseudocomponent_table(design: Design) -> Table:
    header, rows = _pseudocomponents(design)
    numbered: list[list[Value]] = [[str(number), *row] for number, row in enumerate(rows, 1)]
    return Table([row_noun(design.problem).capitalize(), *header], numbered)


def design_table(design: Design, *, pseudocomponents: bool = True) -> Table:
    """Like the paper's Tables 3 to 11. Pseudocomponents are marked *, and left out where no minimum sets them apart."""
    problem, region, new = design.problem, design.space.region, design.new
    blends, derived = blend_table(problem, new.blends), measure_table(derived_measures(problem), new.blends)
    pseudo = Table([], [[]] * len(new))
    if pseudocomponents and has_pseudocomponents(design):
        pseudo = _pseudocomponents(design)
    process, places = process_table(problem, new), region.places(new.blends, problem.step or 1 / USUAL_DIVISIONS)
    places = ["control" if is_control else place for place, is_control in zip(places, design.controls, strict=True)]
    rows: list[list[Value]] = [
        [str(at + 1), *blends.rows[at], *derived.rows[at], *pseudo.rows[at], *process.rows[at], int(count), places[at]]
        for at, count in enumerate(new.replicates)
    ]
    stock = ["unlimited" if (x := problem.ingredients[at].stock) is None else x for at in problem.weighed]
    totals = _aligned([*design.stock_used[problem.weighed].tolist(), *stock])
    before: list[Value] = [None] * (len(blends.header) - len(stock))
    after: list[Value] = [None] * (len(derived.header) + len(pseudo.header) + len(process.header))
    if problem.unit != units.BATCH or set(stock) != {"unlimited"}:  # shares of no stated amount add up to nothing
        rows.append([f"Total ({problem.unit})", *before, *totals[: len(stock)], *after, design.runs, None])
        rows.append([f"Stock ({problem.unit})", *before, *totals[len(stock) :], *after, None, None])
    names = [*blends.header, *derived.header, *pseudo.header]
    return Table([row_noun(problem).capitalize(), *names, *process.header, "Replicates", "Kind"], rows)


def blends_table(names: Sequence[str], points: Sequence[Point], factors: Sequence[str] = ()) -> Table:
    shares = _lined_up(100 * np.array([point.proportions for point in points]).reshape(-1, len(names)))
    blocked = any(point.block for point in points)
    rows: list[list[Value]] = [
        [*blend, *map(setting_cell, point.settings or ()), *[point.block] * blocked, point.replicates]
        for blend, point in zip(shares, points, strict=True)
    ]
    return Table([*(f"{name} (%)" for name in names), *factors, *["Block"] * blocked, "Replicates"], rows)


def without_empty_columns(header: list[str], rows: list[list[Value]], kept: int = 0) -> Table:
    """The first few are `kept` in any case."""
    filled = [at for at in range(len(header)) if at < kept or not rows or any(row[at] is not None for row in rows)]
    return Table([header[at] for at in filled], [[row[at] for at in filled] for row in rows])


def as_stocked(item: Ingredient, amount: float, problem: Problem) -> str | None:
    """In the ingredient's own unit, if it is kept by another kind of amount than the batch."""
    unit = item.stocked_in
    return unit and f"{phrases.number(units.convert(amount, problem.unit, unit, dict(item)), 4)} {unit}"


def stock_table(design: Design) -> Table:
    problem, rows = design.problem, list[list[Value]]()
    for at in problem.weighed:
        item, used = problem.ingredients[at], float(design.stock_used[at])
        stock, left = ("unlimited", None) if item.stock is None else (item.stock, round(item.stock - used, 10) + 0.0)
        rows.append([item.name, stock, used, left, as_stocked(item, used, problem)])
    titles = (f"{title} ({problem.unit})" for title in ("Stock", "Used", "Left"))
    return without_empty_columns(["Ingredient", *titles, "Used, as it is stocked"], rows, 4)


def ingredient_table(problem: Problem) -> Table:
    stated, unit = measures.shares(problem), problem.unit
    bounds = {x.measure.name: x for x in stated_rules(problem).values() if is_a_bound(x, problem)}
    contents, any_optional = (
        [measures.content(problem, x) for x in problem.content_names],
        any(x.optional for x in problem.ingredients),
    )
    rows: list[list[Value]] = []
    for at in problem.weighed:
        item = problem.ingredients[at]
        ends: list[Value] = [round(x * float(stated[at].top.max()), 10) for x in (item.lower, item.upper)]
        if np.ptp(stated[at].bottom) or bounds:  # its bounds are among the constraints
            own = bounds.get(typed_name(item.name))
            ends = [own.lower, own.upper] if own else [100.0] * 2 if problem.base == (item.name,) else [None] * 2
            ends = [
                phrases.percent(x) if y is None and 0 < x < 1 else y
                for x, y in zip((item.lower, item.upper), ends, strict=True)
            ]
        ticked = ("yes" if item.optional else "no") if any_optional else None
        stock = "unlimited" if item.stock is None else item.stock
        rows.append([item.name, *ends, stock, item.price, item.pack, ticked, item.density, item.molar_mass, item.group])
        rows[-1] += [
            round(float(each.top[at]), 10) if each.name in (item.contents or ()) else None for each in contents
        ]
    header = [
        "Ingredient",
        f"Min ({stated[0].unit})",
        f"Max ({stated[0].unit})",
        f"Stock ({unit})",
        f"Price (per {unit})",
    ]
    header += [f"Pack ({unit})", "Optional", "Density (kg/L)", "Molar mass (g/mol)", "Group"]
    return without_empty_columns([*header, *(each.title for each in contents)], rows, 5)


def settings_table(problem: Problem, step: float | None) -> Table:
    rows: list[list[Value]] = [
        ["Model", model_words(problem.model)],
        [
            "Amount per run",
            "no fixed total" if problem.has_free_total else phrases.amount(problem.batch_size, problem.unit),
        ],
        [
            "Step",
            f"{phrases.percent(step)} ({problem.bench_words(step)})" if step else "automatic",
        ],
        ["Most new runs", problem.max_runs or "the stock decides"],
    ]
    rows += [["Base", phrases.listing(problem.base)]] if problem.base else []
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
    if control := problem.control:
        where = " in each block" if problem.blocks else ""
        rows.append(["Control", f"{control.name}: {phrases.count(control.repeats, 'run')}{where}"])
    if problem.done:
        rows.append(["Runs already made", sum(point.replicates for point in problem.done)])
    return Table(["Setting", "Value"], rows)


def log_det_words(problem: Problem) -> str:
    return "ln det(X'V⁻¹X)" if problem.blocks else "ln det(X'X)"
