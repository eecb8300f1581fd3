"""The table of runs and their readings, and the studies that are borrowed with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mixdesign.problem.measures import Measure, values_of
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Bools, Floats, Ints
from mixdesign.region.factors import Factors
from mixdesign.region.runs import Runs

ROUNDING = 1e-9


class Reading(NamedTuple):
    """A number, or a limit: `side` is -1 if the value is below it, and 1 if above."""

    value: float
    side: int = 0

    @property
    def sign(self) -> str:
        return {-1: "<", 0: "", 1: ">"}[self.side]

    def is_below(self, end: float | None) -> bool:
        """Whether the value is certainly below this end."""
        return end is not None and self.side <= 0 and self.value < end - ROUNDING * abs(end)

    def is_above(self, end: float | None) -> bool:
        return end is not None and self.side >= 0 and self.value > end + ROUNDING * abs(end)

    def is_within(self, low: float | None, high: float | None) -> bool:
        """Whether the value is certainly within these ends. A limit may be neither within nor outside."""
        is_open = (self.side < 0 and low is not None) or (self.side > 0 and high is not None)
        itself = Reading(self.value)
        return not (is_open or itself.is_below(low) or itself.is_above(high))


def mean_of(readings: Sequence[Reading]) -> Reading | None:
    """With a limit among them, the mean is a limit too. Limits on both sides say nothing of it."""
    sides = {reading.side for reading in readings} - {0}
    if not readings or len(sides) > 1:
        return None
    return Reading(sum(reading.value for reading in readings) / len(readings), sum(sides))


@dataclass(frozen=True, eq=False)
class AsTyped:
    """What a table has of its runs that the models do not use."""

    scale: Sequence[Measure]  # gives each ingredient of a blend as the table would have it
    amounts: Floats  # [run, ingredient]
    labels: Sequence[str]
    comments: Sequence[str]
    other_columns: Mapping[str, Sequence[str]]  # by title. One of them may be a setting
    how_to_make_a_factor: str = ""  # words to end a sentence, with {} for the column
    total_at: int | None = None  # the place in a row of a setting that is the amounts' total

    @property
    def _contents(self) -> tuple[object, ...]:
        scale = np.array([measure.top for measure in self.scale])
        return scale.tobytes(), self.amounts.tobytes(), repr((self.labels, self.comments, self.other_columns))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AsTyped) and self._contents == other._contents

    def __hash__(self) -> int:
        return hash(self._contents)

    def amounts_of(self, row: Floats) -> Floats:
        amounts = values_of(self.scale, row[None])[0]
        return amounts if self.total_at is None else amounts * row[self.total_at] / amounts.sum()


@dataclass(frozen=True, eq=False)
class Measurements:
    """One row for each run. A value is the mean of its readings, and NaN if it is missing or the run is excluded."""

    rows: Floats  # as `Runs` holds them
    values: dict[str, Floats]
    notes: tuple[str, ...] = ()
    failures: dict[str, list[int]] = field(default_factory=dict)  # the runs, from 0, whose cell says 'failed'
    excluded: tuple[int, ...] = ()
    pass_fail: tuple[str, ...] = ()  # the responses whose cells say pass or fail
    vacant: tuple[int, ...] = ()  # excluded rows that only keep the others' numbers, and whose blends mean nothing
    # By response, each run's text where its value does not say it all: a limit, or several readings.
    typed: dict[str, list[str]] = field(default_factory=dict)
    # For the responses with a limit, each run's side, as in `Reading`.
    sides: dict[str, list[int]] = field(default_factory=dict)
    as_typed: AsTyped | None = None
    borrowed: tuple["BorrowedStudy", ...] = ()

    def sides_of(self, name: str) -> Ints:
        return np.array(self.sides.get(name, [0] * len(self.rows)), np.int64)

    def reading(self, name: str, run: int) -> Reading:
        return Reading(float(self.values[name][run]), self.sides[name][run] if name in self.sides else 0)

    def runs(self, factors: Factors) -> Runs:
        return Runs.once_each(self.rows, factors)

    def _marked(self, runs: Any) -> Bools:
        return np.isin(np.arange(len(self.rows)), list(runs))

    @property
    def measured(self) -> Bools:
        """Which runs have any value."""
        all_missing = np.full(len(self.rows), np.nan)  # for a table without responses
        return np.asarray(~np.isnan([*self.values.values(), all_missing]).all(0))

    def failed(self, name: str | None = None) -> Bools:
        """Which runs failed altogether, or for this response."""
        marked = self._marked(run for runs in self.failures.values() for run in runs)
        return (marked & ~self.measured) | self._marked(self.failures.get(name or "", ()))

    @property
    def pending(self) -> Bools:
        """Which runs are planned, and not yet measured."""
        return ~(self.measured | self.failed() | self._marked(self.excluded))

    def awaits(self, name: str) -> Bools:
        """Which runs have other results, and may still get this one."""
        return np.asarray(self.measured & np.isnan(self.values[name]) & ~self.failed(name))

    def to_dict(self) -> dict[str, Any]:
        values = {
            name: [None if np.isnan(value) else value for value in column.tolist()]
            for name, column in self.values.items()
        }
        stored: dict[str, Any] = {"rows": self.rows.tolist(), "values": values}
        optional = {
            "failures": self.failures,
            "excluded": list(self.excluded),
            "vacant": list(self.vacant),
            "typed": self.typed,
            "sides": self.sides,
            "borrowed": [study.to_dict() for study in self.borrowed],
        }
        stored |= {key: value for key, value in optional.items() if value}
        if not len(self.rows):
            stored["width"] = self.rows.shape[1]
        return stored

    @classmethod
    def of_dict(cls, stored: dict[str, Any]) -> "Measurements":
        values = {name: np.array(column, float) for name, column in stored["values"].items()}
        return cls(
            np.array(stored["rows"], float) if stored["rows"] else np.zeros((0, stored.get("width", 0))),
            values,
            failures=stored.get("failures", {}),
            excluded=tuple(stored.get("excluded", ())),
            vacant=tuple(stored.get("vacant", ())),
            typed=stored.get("typed", {}),
            sides=stored.get("sides", {}),
            borrowed=tuple(map(BorrowedStudy.of_dict, stored.get("borrowed", ()))),
        )


@dataclass(frozen=True, eq=False)
class BorrowedStudy:
    """Another study's runs, in its own columns. They inform the models, and count for nothing else."""

    name: str
    problem: Problem
    data: Measurements
    # Where names differ: what it calls this study's ingredients, factors and responses. Empty if it lacks one.
    matches: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        runs, width = self.data.rows.shape
        lengths = {runs, *map(len, self.data.values.values()), *map(len, self.data.sides.values())}
        if width < len(self.problem.names) + len(self.problem.factors) or len(lengths) > 1:
            raise ValueError("The runs do not fit the problem")

    @classmethod
    def of(cls, name: str, problem: Problem, data: Measurements) -> "BorrowedStudy":
        """Keep only what a model needs: the measured runs, and no bounds, stock or goals."""
        kept = data.measured
        responses = [response for response in problem.responses if response.name in data.values]
        outline = Problem(
            unit=problem.unit,
            batch_size=problem.batch_size,
            ingredients=[{"name": item.name, "balance": item.balance} for item in problem.ingredients],
            factors=[factor.model_dump(exclude={"held", "hard_to_change"}) for factor in problem.factors],
            responses=[
                response.model_dump(include={"name", "unit", "kind", "lowest", "highest"}) for response in responses
            ],
        )
        values = {response_name: column[kept] for response_name, column in data.values.items()}
        sides = {response_name: data.sides_of(response_name)[kept].tolist() for response_name in data.sides}
        return cls(name, outline, Measurements(data.rows[kept], values, data.notes, sides=sides))

    @property
    def responses(self) -> list[Response]:
        """The responses that have any value."""
        measured = [name for name, values in self.data.values.items() if not np.isnan(values).all()]
        return [response for response in self.problem.responses if response.name in measured]

    @property
    def run_count(self) -> int:
        return int(self.data.measured.sum())

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "problem": self.problem.to_dict(),
            "data": self.data.to_dict(),
            "matches": dict(self.matches),
        }

    @classmethod
    def of_dict(cls, stored: Mapping[str, Any]) -> "BorrowedStudy":
        return cls(
            stored["name"], Problem(**stored["problem"]), Measurements.of_dict(stored["data"]), stored["matches"]
        )
