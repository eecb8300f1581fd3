"""Runs with what was measured of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.factors import Factors
from mixdesign.region.runs import Runs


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

    def runs(self, factors: Factors) -> Runs:
        return Runs.once_each(self.rows, factors)

    def _marked(self, runs: Any) -> Bools:
        return np.isin(np.arange(len(self.rows)), list(runs))

    @property
    def measured(self) -> Bools:
        """Which runs have any value."""
        return np.asarray(~np.isnan([*self.values.values(), np.full(len(self.rows), np.nan)]).all(0))

    def failed(self, name: str | None = None) -> Bools:
        """Which runs failed altogether, or for this response."""
        marked = self._marked(run for runs in self.failures.values() for run in runs)
        return (marked & ~self.measured) | self._marked(self.failures.get(name or "", ()))

    @property
    def pending(self) -> Bools:
        """Which runs are planned, and not yet measured."""
        return ~(self.measured | self.failed() | self._marked(self.excluded))

    def to_dict(self) -> dict[str, Any]:
        values = {name: [None if np.isnan(x) else x for x in column.tolist()] for name, column in self.values.items()}
        marks = {"failures": self.failures, "excluded": list(self.excluded), "vacant": list(self.vacant)}
        marks["typed"] = self.typed
        return {"rows": self.rows.tolist(), "values": values} | {key: x for key, x in marks.items() if x}

    @classmethod
    def of_dict(cls, stored: dict[str, Any]) -> "Measurements":
        values = {name: np.array(x, float) for name, x in stored["values"].items()}
        marks = stored.get("failures", {}), tuple(stored.get("excluded", ()))
        vacant, typed = tuple(stored.get("vacant", ())), stored.get("typed", {})
        return cls(np.array(stored["rows"], float), values, (), *marks, vacant=vacant, typed=typed)
