"""The benchmark problems with their reference values."""

import json
import math
from pathlib import Path
from typing import NamedTuple

import mixdesign
from mixdesign import examples
from mixdesign.problem.options import Criterion

DATA = Path(__file__).parent / "data"


class Case(NamedTuple):
    name: str
    group: str  # scenario, fine, or a folder of `data`
    problem: mixdesign.Problem
    criterion: Criterion
    best_known: float
    published: float | None
    relaxed: float | None

    def efficiency(self, value: float, terms: int, reference: float | None = None) -> float:
        reference = self.best_known if reference is None else reference
        return math.exp((value - reference) / terms) if self.criterion == "D" else reference / value

    def value(self, result: mixdesign.Result) -> float:
        value = result.log_det if self.criterion == "D" else result.average_variance
        if value is None or result.faults:
            raise ValueError(f"{self.name}: {result.faults}")
        return value

    def score(self, result: mixdesign.Result, reference: float | None = None) -> float:
        return self.efficiency(self.value(result), result.terms, reference)


def load_cases() -> list[Case]:
    cases = []
    for row in json.loads((DATA / "best_known.json").read_text()):
        folder = row["problem"].partition("/")[0]
        path = (examples.FOLDER if folder == "scenarios" else DATA) / row["problem"]
        group = folder
        if folder == "scenarios":
            group = "fine" if "step" in row else "scenario"
        suffix = f" {group}" if group in ("fine", "checks") else ""
        name = f"{path.stem}{suffix} {row['criterion']}"
        problem = mixdesign.load_problem(path, step=row.get("step"))
        cases.append(
            Case(name, group, problem, row["criterion"], row["best_known"], row.get("published"), row.get("relaxed"))
        )
    return cases


def scenario(number: str) -> mixdesign.Problem:
    return examples.examples()[f"Scenario {number}"]
