"""The tables that people type into, with their columns."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from mixdesign.files.readers.cells.quantities import split_header
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.process import Factor
from mixdesign.problem.records import UNUSED
from mixdesign.studies.forms.entries import sources_of
from mixdesign.studies.forms.rows import COLUMNS, ENDS
from mixdesign.studies.notebook.notebook import Notebook

OPTIONAL = "An optional ingredient is either absent, or between its minimum and its maximum."
READINGS = "Several readings of one run go in one cell, as 5.1; 5.3. Type 'failed' if the blend could not be made."


class Column(NamedTuple):
    key: str
    name: str
    kind: Literal["text", "number", "tick"] = "number"
    unit: str = ""
    explanation: str = ""
    title: str = ""  # if it is not just the name and the unit
    folded: bool = False  # shown only once it is used or asked for
    takes_units: bool = False  # a cell may name another unit
    plan: str = ""  # the column whose value stands until this one has one
    elsewhere: Mapping[str, str] = {}  # rows that hold it under another key, from before it was renamed

    @property
    def heading(self) -> str:
        return self.title or (f"{self.name} ({self.unit})" if self.unit else self.name)

    def key_in(self, row: str) -> str:
        return self.elsewhere.get(row, self.key)


class Sheet(NamedTuple):
    table: str
    noun: str
    most_rows: int
    columns: list[Column]
    blank: Mapping[str, Any] = {}  # what a new row starts with
    only: Sequence[str] | None = None  # the rows of an excerpt, to which none can be added


def sheet_of(notebook: Notebook, table: str) -> Sheet:
    return {"ingredients": _ingredients, "factors": _factors, "runs": _runs}[table](notebook)


def _ingredients(notebook: Notebook) -> Sheet:
    draft = notebook.draft
    symbols = {"unit": draft.unit, "bound": draft.measures.bound_symbol}
    own_units = dict.fromkeys(ENDS, symbols["bound"]) | {
        "price": f"per {draft.unit}",
        "density": "kg/L",
        "molar_mass": "g/mol",
    }
    numbers = [
        Column(
            key,
            column.noun,
            unit=own_units.get(key, draft.unit),
            explanation=column.explanation,
            title=column.title.format(**symbols),
            folded=column.folded,
            takes_units=True,
        )
        for key, column in COLUMNS.items()
    ]
    optional = Column("optional", "Optional", "tick", explanation=OPTIONAL, folded=True)
    group = Column(
        "group", "Group", "text", explanation="A name for several ingredients, for use in rules.", folded=True
    )
    contents = map(content_column, dict.fromkeys(heading for row in draft.rows for heading in row.contents))
    columns = [Column("name", "Ingredient", "text"), *numbers, optional, group, *contents]
    return Sheet("ingredients", "ingredient", limits.MAX_INGREDIENTS, columns)


def content_column(heading: str) -> Column:
    name, unit = split_header(heading)
    return Column(
        f"contents/{heading}", name, unit=unit, explanation="Empty means none.", title=heading, takes_units=True
    )


def _factors(_: Notebook) -> Sheet:
    columns = [
        Column("name", "Factor", "text"),
        Column("lower", "Lowest", takes_units=True),
        Column("upper", "Highest", takes_units=True),
        Column(
            "step",
            "Step",
            explanation="The smallest change that you can set. Leave it empty for a round one.",
            takes_units=True,
        ),
        Column("unit", "Unit", "text"),
        Column("levels", "Levels", "text", explanation="For example: fine; medium; coarse", title="Or levels"),
        Column("hard_to_change", "Hard to change", "tick", explanation="Set once for each block, like an oven."),
    ]
    return Sheet("factors", "factor", limits.MAX_FACTORS, columns)


def _runs(notebook: Notebook) -> Sheet:
    draft = notebook.draft
    if (lab := draft.lab) is None:
        raise ProblemError("This study has no table of runs.")
    problem = draft.changed(responses=()).to_problem()
    as_weighed = "The actual weight. Until you type one, the planned amount counts, shown in grey."
    columns = [
        *(
            Column(f"weighed/{at}", name, unit=lab.unit, explanation=as_weighed, takes_units=True, plan=f"amounts/{at}")
            for at, name in enumerate(lab.names)
            if name != UNUSED
        ),
        *(_setting(notebook, problem.factor_names, factor) for factor in problem.factors),
        *[Column("block", "Block", "text", explanation="Runs with one label were made together.")]
        * bool(problem.blocks),
        *(
            Column(f"values/{form.key}", form.name, unit=form.unit, explanation=READINGS)
            for form in draft.responses
            if not form.is_computed
        ),
        Column("note", "Note", "text"),
        Column("excluded", "Exclude", "tick"),
    ]
    return Sheet("runs", "run", limits.MAX_RUNS, columns, {f"settings/{name}": "" for name in problem.factor_names})


def _setting(notebook: Notebook, names: list[str], factor: Factor) -> Column:
    elsewhere: dict[str, str] = {}
    for row, run in notebook.parts["runs"].items():
        if factor.name not in run.settings:
            source = sources_of(own := list(run.settings), names)[names.index(factor.name)]
            elsewhere |= {} if source is None else {row: f"settings/{own[source]}"}
    kind: Any = "text" if factor.levels else "number"
    return Column(
        f"settings/{factor.name}", factor.name, kind, factor.unit or "", "The actual setting.", elsewhere=elsewhere
    )
