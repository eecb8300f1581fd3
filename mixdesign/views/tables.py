"""The `Table` type, and the tables of a design and its set-up, for the terminal, the app and the files."""

import html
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
from mixdesign.problem.typed_constraints import StatedRule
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
    """The decimals that each of the numbers needs to show six digits. `Fixed` ones do not count."""
    plain = (phrases.number(x) for x in values if isinstance(x, float) and not isinstance(x, Fixed))
    return max((len(text.partition(".")[2]) for text in plain), default=0)


def _cell_text(value: Value, decimals: int) -> str:
    if value is None:
        return ""
    if isinstance(value, Fixed):
        decimals = value.decimals
    if isinstance(value, float):
        return f"{value + 0.0:.{decimals}f}"  # adding 0.0 turns -0.0 into 0.0
    return str(value)


def _with_equal_decimals(values: Sequence[Value]) -> list[Value]:
    decimals = _decimals(values)
    return [Fixed(x, decimals) if isinstance(x, float) else x for x in values]


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Value]]

    def with_header(self) -> list[list[Value]]:
        return [[*self.header], *self.rows]

    def turned(self) -> "Table":
        """With rows and columns swapped, for a page that cannot scroll sideways."""
        header, *rows = zip(self.header, *self.as_text(), strict=True)
        return Table(list(header), list(map(list, rows)))

    def as_html(self) -> str:
        def row(tag: str, cells: Iterable[str]) -> str:
            tagged = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
            return f"<tr>{tagged}</tr>"

        body = "".join(row("td", cells) for cells in self.as_text())
        return f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>"

    def as_text(self) -> list[list[str]]:
        """Each column's numbers have the same decimals, so that they line up."""
        places = [_decimals(column) for column in zip(*self.rows, strict=True)]
        return [[_cell_text(value, decimals) for value, decimals in zip(row, places, strict=True)] for row in self.rows]


def _amount_cells(values: Floats, digits: int = 6) -> list[list[Value]]:
    """All with the same decimals. Rounding by the largest value keeps a third from showing endless digits."""
    magnitude = math.floor(math.log10(np.nanmax(values, initial=1e-9)))
    values = values.round(max(digits - magnitude, 2)) + 0.0
    cells = _with_equal_decimals([None if math.isnan(x) else x for x in values.ravel().tolist()])
    width = values.shape[1]
    return [cells[at : at + width] for at in range(0, len(cells), width)]


def blend_table(problem: Problem, rows: Floats) -> Table:
    """Each ingredient in the unit of its bounds. If that is a ratio such as phr, the amounts to weigh follow."""

    def columns(per_ingredient: Sequence[Measure], digits: int) -> Table:
        weighed = [per_ingredient[at] for at in problem.weighed]
        return Table([measure.title for measure in weighed], _amount_cells(measures.values_of(weighed, rows), digits))

    if not measures.are_ratios(problem):
        return columns(measures.shares(problem), 6)
    ratios = columns(measures.shares(problem), 3)
    amounts = columns(measures.to_weigh(problem), 6)
    cells = [left + right for left, right in zip(ratios.rows, amounts.rows, strict=True)]
    return Table(ratios.header + amounts.header, cells)


def measure_table(shown: Sequence[Measure], rows: Floats) -> Table:
    values = measures.values_of(shown, rows).tolist()
    cells: list[list[Value]] = [[None if math.isnan(x) else float(f"{x:.4g}") for x in row] for row in values]
    return Table([measure.title for measure in shown], cells)


def setting_cell(setting: Setting) -> Value:
    return setting if isinstance(setting, str) else float(setting)


def process_table(problem: Problem, runs: Runs) -> Table:
    """The settings and the block of each row, to stand beside its blend. It has no columns if there are none."""
    header = [factor.title for factor in problem.factors]
    if problem.blocks:
        header.append("Block")
    rows = []
    for point in runs.to_points():
        row = [setting_cell(setting) for setting in point.get("settings", ())]
        if problem.blocks:
            row.append(point.get("block"))
        rows.append(row)
    return Table(header, rows)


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
    problem = design.problem
    new = design.new
    blends = blend_table(problem, new.blends)
    parts = [blends, measure_table(derived_measures(problem), new.blends)]
    if pseudocomponents and has_pseudocomponents(design):
        parts.append(_pseudocomponents(design))
    parts.append(process_table(problem, new))
    titles = [title for part in parts for title in part.header]
    places = design.space.region.places(new.blends, problem.step or 1 / USUAL_DIVISIONS)

    rows: list[list[Value]] = []
    for at, replicates in enumerate(new.replicates):
        cells = [cell for part in parts for cell in part.rows[at]]
        kind = "control" if design.controls[at] else places[at]
        rows.append([str(at + 1), *cells, int(replicates), kind])

    stocks = [_stock_cell(problem.ingredients[at]) for at in problem.weighed]
    if problem.unit != units.BATCH or set(stocks) != {"unlimited"}:  # shares of no stated amount add up to nothing
        totals = _with_equal_decimals([*design.stock_used[problem.weighed].tolist(), *stocks])
        # The totals stand under the blend's last columns, which hold the amounts.
        before: list[Value] = [None] * (len(blends.header) - len(stocks))
        after: list[Value] = [None] * (len(titles) - len(blends.header))
        rows.append([f"Total ({problem.unit})", *before, *totals[: len(stocks)], *after, design.runs, None])
        rows.append([f"Stock ({problem.unit})", *before, *totals[len(stocks) :], *after, None, None])
    return Table([row_noun(problem).capitalize(), *titles, "Replicates", "Kind"], rows)


def _stock_cell(item: Ingredient) -> Value:
    return "unlimited" if item.stock is None else item.stock


def blends_table(names: Sequence[str], points: Sequence[Point], factors: Sequence[str] = ()) -> Table:
    percents = _amount_cells(100 * np.array([point.proportions for point in points]).reshape(-1, len(names)))
    has_blocks = any(point.block for point in points)
    rows: list[list[Value]] = []
    for blend, point in zip(percents, points, strict=True):
        row = [*blend, *map(setting_cell, point.settings or ())]
        if has_blocks:
            row.append(point.block)
        rows.append([*row, point.replicates])
    header = [*(f"{name} (%)" for name in names), *factors]
    if has_blocks:
        header.append("Block")
    return Table([*header, "Replicates"], rows)


def without_empty_columns(header: list[str], rows: list[list[Value]], kept: int = 0) -> Table:
    """The first `kept` columns stay even if they are empty."""
    filled = [at for at in range(len(header)) if at < kept or not rows or any(row[at] is not None for row in rows)]
    return Table([header[at] for at in filled], [[row[at] for at in filled] for row in rows])


def as_stocked(item: Ingredient, amount: float, problem: Problem) -> str | None:
    """In the ingredient's own unit, if it is kept by another kind of amount than the batch."""
    unit = item.stocked_in
    if not unit:
        return None
    return f"{phrases.number(units.convert(amount, problem.unit, unit, dict(item)), 4)} {unit}"


def stock_table(design: Design) -> Table:
    problem = design.problem
    rows: list[list[Value]] = []
    for at in problem.weighed:
        item = problem.ingredients[at]
        used = float(design.stock_used[at])
        left = None if item.stock is None else round(item.stock - used, 10) + 0.0
        rows.append([item.name, _stock_cell(item), used, left, as_stocked(item, used, problem)])
    titles = (f"{title} ({problem.unit})" for title in ("Stock", "Used", "Left"))
    return without_empty_columns(["Ingredient", *titles, "Used, as it is stocked"], rows, kept=4)


def ingredient_table(problem: Problem) -> Table:
    shares = measures.shares(problem)
    bound_rules = {rule.measure.name: rule for rule in stated_rules(problem).values() if is_a_bound(rule, problem)}
    contents = [measures.content(problem, name) for name in problem.content_names]
    any_optional = any(item.optional for item in problem.ingredients)
    rows: list[list[Value]] = []
    for at in problem.weighed:
        item = problem.ingredients[at]
        bounds = _bound_cells(problem, item, shares[at], bound_rules)
        optional = None
        if any_optional:
            optional = "yes" if item.optional else "no"
        details = [_stock_cell(item), item.price, item.pack, optional, item.density, item.molar_mass, item.group]
        amounts = [round(float(x.top[at]), 10) if x.name in (item.contents or ()) else None for x in contents]
        rows.append([item.name, *bounds, *details, *amounts])
    header = [
        "Ingredient",
        f"Min ({shares[0].unit})",
        f"Max ({shares[0].unit})",
        f"Stock ({problem.unit})",
        f"Price (per {problem.unit})",
        f"Pack ({problem.unit})",
        "Optional",
        "Density (kg/L)",
        "Molar mass (g/mol)",
        "Group",
        *(content.title for content in contents),
    ]
    return without_empty_columns(header, rows, kept=5)


def _bound_cells(problem: Problem, item: Ingredient, share: Measure, bound_rules: dict[str, StatedRule]) -> list[Value]:
    """An ingredient's minimum and maximum, in the unit in which they were stated."""
    proportions = (item.lower, item.upper)
    if not np.ptp(share.bottom) and not bound_rules:
        return [round(proportion * float(share.top.max()), 10) for proportion in proportions]
    # In a unit such as phr, the bounds are among the constraints.
    ends: list[Value] = [None, None]
    if rule := bound_rules.get(typed_name(item.name)):
        ends = [rule.lower, rule.upper]
    elif problem.base == (item.name,):
        ends = [100.0, 100.0]
    return [
        phrases.percent(proportion) if end is None and 0 < proportion < 1 else end
        for proportion, end in zip(proportions, ends, strict=True)
    ]


def settings_table(problem: Problem, step: float | None) -> Table:
    amount = "no fixed total" if problem.has_free_total else phrases.amount(problem.batch_size, problem.unit)
    rows: list[list[Value]] = [
        ["Model", model_words(problem.model)],
        ["Amount per run", amount],
        ["Step", f"{phrases.percent(step)} ({problem.bench_words(step)})" if step else "automatic"],
        ["Most new runs", problem.max_runs or "the stock decides"],
    ]
    if problem.base:
        rows.append(["Base", phrases.listing(problem.base)])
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
