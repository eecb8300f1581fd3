"""Describes the grids that people type into, with their columns."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, get_args

from mixdesign.files.readers.cells.quantities import split_header, written
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import COLUMNS, ENDS
from mixdesign.studies.forms.runs import Run, RunStatus
from mixdesign.studies.notebook.notebook import Notebook

OPTIONAL = "An optional ingredient is either absent, or between its minimum and its maximum."
BALANCE = "The one ingredient with which you top up, such as water. It alone moves when another changes."
READINGS = "Several readings of one run go in one cell, as 5.1; 5.3. Type 'failed' if the blend could not be made."
LOT = "The oldest lot that is free. If you used another, type its name. Two are joined by a +."
MADE_ON = "The date from which its later readings are due, as in 2027-03-31."
STATUS = "A planned run holds its share of the stock. With a reading it counts as made; until then you can type that."


class GridColumn(NamedTuple):
    key: str
    name: str
    kind: Literal["text", "number", "tick"] = "number"
    unit: str = ""
    explanation: str = ""
    title: str = ""  # if it is not just the name and the unit
    folded: bool = False  # shown only if it is asked for
    takes_units: bool = False  # a cell may name another unit
    plan: str = ""  # the column whose value stands until this one has one
    options: Sequence[str] = ()  # all that it can hold
    fixed: bool = False  # it cannot be typed in
    from_shelf: Sequence[str] = ()  # the rows in which it cannot be typed in
    worked_out: Mapping[str, str] = {}  # by row, what stands today in the place of what was typed

    @property
    def heading(self) -> str:
        return self.title or (f"{self.name} ({self.unit})" if self.unit else self.name)


class GridLayout(NamedTuple):
    table: str
    noun: str
    most_rows: int
    columns: list[GridColumn]
    only: Sequence[str] | None = None  # the rows of an excerpt, to which none can be added


def sheet_of(notebook: Notebook, table: str) -> GridLayout:
    return {"ingredients": _ingredients, "factors": _factors, "runs": _runs}[table](notebook)


def _ingredients(notebook: Notebook) -> GridLayout:
    draft = notebook.draft
    symbols = {"unit": draft.unit, "bound": draft.measures.bound_symbol}
    other_units = dict.fromkeys(ENDS, symbols["bound"]) | {
        "price": f"per {draft.unit}",
        "density": "kg/L",
        "molar_mass": "g/mol",
    }
    today = _todays_figures(notebook)
    numbers = [
        GridColumn(
            key,
            column.noun,
            unit=other_units.get(key, draft.unit),
            explanation=column.explanation,
            title=column.title.format(**symbols),
            folded=column.folded,
            takes_units=True,
            from_shelf=shelf_rows(draft, key),
            worked_out=today.get(key, {}),
        )
        for key, column in COLUMNS.items()
    ]
    optional = GridColumn("optional", "Optional", "tick", explanation=OPTIONAL, folded=True)
    balance = GridColumn("balance", "Balance", "tick", explanation=BALANCE, folded=True)
    group = GridColumn(
        "group", "Group", "text", explanation="A name for several ingredients, for use in rules.", folded=True
    )
    contents = map(content_column, dict.fromkeys(heading for row in draft.rows for heading in row.contents))
    columns = [GridColumn("name", "Ingredient", "text"), *numbers, optional, balance, group, *contents]
    for at, column in enumerate(columns):
        if column.folded and any(getattr(row, column.key) for row in draft.rows):
            columns[at] = column._replace(folded=False)
    return GridLayout("ingredients", "ingredient", limits.MAX_INGREDIENTS, columns)


def shelf_rows(draft: Draft, field: str) -> list[str]:
    """The ingredients that have this field from the shelf."""
    if field not in ("stock", "price", "pack"):
        return []
    return [row for row, stock in draft.shared.items() if field == "stock" or getattr(stock, field) is not None]


def _todays_figures(notebook: Notebook) -> dict[str, dict[str, str]]:
    """Today's stock, price and pack, by field and row, where they are not what was typed."""
    try:
        figures = {"stock": notebook.project.stock.left_texts()}
        problem, ids, _ = notebook.project.table.columns
    except ProblemError:  # the page says why
        return {}
    items = {key: problem.ingredients[problem.position(name)] for name, key in ids.ingredients.items()}
    for field in ("price", "pack"):
        figures[field] = {
            row: written(getattr(items[row], field)) for row in shelf_rows(notebook.draft, field) if row in items
        }
    return figures


def content_column(heading: str) -> GridColumn:
    name, unit = split_header(heading)
    return GridColumn(
        f"contents/{heading}", name, unit=unit, explanation="Empty means none.", title=heading, takes_units=True
    )


def _factors(_: Notebook) -> GridLayout:
    columns = [
        GridColumn("name", "Factor", "text"),
        GridColumn("lower", "Lowest", takes_units=True),
        GridColumn("upper", "Highest", takes_units=True),
        GridColumn(
            "step",
            "Step",
            explanation="The smallest change that you can set. Leave it empty for a round one.",
            takes_units=True,
        ),
        GridColumn("unit", "Unit", "text"),
        GridColumn("levels", "Levels", "text", explanation="For example: fine; medium; coarse", title="Or levels"),
        GridColumn("hard_to_change", "Hard to change", "tick", explanation="Set once for each block, like an oven."),
    ]
    return GridLayout("factors", "factor", limits.MAX_FACTORS, columns)


def _is_the_same_in(runs: Sequence[Run], ingredient: str) -> bool:
    """A run that is being typed has no amount yet, so the column is there for it."""
    return len({run.as_weighed.get(ingredient, "") for run in runs}) == 1 and ingredient in runs[0].as_weighed


def _runs(notebook: Notebook) -> GridLayout:
    draft = notebook.draft
    table = notebook.project.table
    problem, ids, unit = table.columns
    as_weighed = "The actual weight. Until you type one, the planned amount counts, shown in grey."
    columns = []
    for name, key in ids.ingredients.items():
        item = problem.ingredients[problem.position(name)]
        column = GridColumn(
            f"actual/{key}", name, unit=unit, explanation=as_weighed, takes_units=True, plan=f"amounts/{key}"
        )
        columns.append(column._replace(folded=item.lower == item.upper and _is_the_same_in(draft.runs, key)))
    for factor in problem.factors:
        key = ids.factors[factor.name]
        kind: Literal["text", "number"] = "text" if factor.levels else "number"
        columns.append(GridColumn(f"settings/{key}", factor.name, kind, factor.unit or "", "The actual setting."))
    if problem.blocks:
        columns.append(GridColumn("block", "Block", "text", explanation="Runs with one label were made together."))
    for form in draft.responses:
        if not form.is_computed:
            columns.append(GridColumn(f"values/{form.key}", form.name, unit=form.unit, explanation=READINGS))
    for name, key in ids.ingredients.items():
        by_run = {run.id: draft.lots_of(run, key) for run in draft.runs}
        if lots := {run_id: text for run_id, text in by_run.items() if text}:
            columns.append(GridColumn(f"lots/{key}", f"Lot of {name}", "text", explanation=LOT, worked_out=lots))
    if any(form.is_delayed for form in draft.responses):
        columns.append(GridColumn("made_on", "Made on", "text", explanation=MADE_ON))
    columns += [
        GridColumn("note", "Note", "text"),
        GridColumn("excluded", "Exclude", "tick"),
        GridColumn("label", "Label", "text", explanation="Your own name for the run, such as the code on its jar."),
        GridColumn(
            "marked", "Status", "text", explanation=STATUS, options=get_args(RunStatus), worked_out=table.statuses
        ),
    ]
    if draft.last_round > 1:
        columns.append(GridColumn("round", "Round", fixed=True))
    return GridLayout("runs", "run", limits.MAX_RUNS, columns)
