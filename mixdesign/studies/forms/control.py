"""A study's control, as it was typed."""

import re
from collections.abc import Mapping

from mixdesign.files.readers.cells.quantities import NumberReader, share_of_run
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.settings import read_settings
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.parts import Point
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.studies.forms.entries import Blends, FormModel, LateBinding


class ControlForm(FormModel):
    blend: Blends | None = None
    name: str = ""
    repeats: str = ""  # empty for 1

    @classmethod
    def of(cls, problem: Problem) -> "ControlForm":
        control = problem.control
        if control is None:
            return cls()
        return cls(name=control.name, repeats=str(control.repeats)).with_point(problem, control.point)

    def with_point(self, problem: Problem, point: Point) -> "ControlForm":
        return self.changed(blend=Blends.of("The control", problem, [point]))

    def renamed(self, new_names: Mapping[str, str]) -> "ControlForm":
        return self.changed(blend=self.blend.renamed(new_names) if self.blend else None)

    def apply(self, problem: Problem) -> Problem:
        if self.blend is None:
            return problem
        if not re.fullmatch(r"\s*[0-9]{0,4}\s*", self.repeats):
            raise ProblemError(f"The control's repeats are '{self.repeats:.20}'. Enter a whole number, 0 or more.")
        self._check_columns(self.blend, problem)
        (point,) = self.blend.for_problem(problem)
        control = {key: point[key] for key in ("proportions", "settings")}
        control |= {"name": self.name.strip() or "Control", "repeats": int(self.repeats.strip() or 1)}
        return problem.replace(control=control)

    @staticmethod
    def _check_columns(blend: Blends, problem: Problem) -> None:
        for name, share in zip(blend.names, blend.points[0].proportions, strict=True):
            if share and name_key(name) not in map(name_key, problem.names):
                raise ProblemError(
                    f"The control holds {name}, which is not in the table. Add it back with a maximum of 0, or "
                    "change the control."
                )
        for name in problem.factor_names:
            if name_key(name) not in map(name_key, blend.factors):
                raise ProblemError(f"The control has no setting of {name}. Enter it under Control.")


def typed_point(problem: Problem, typed: Mapping[str, str], bare_unit: str) -> Point:
    """Read a text for each ingredient and factor, by name. An ingredient that the app has added takes the rest."""
    cells = {name: Cell(f"The control's {name:.40}", text.strip()) for name, text in typed.items()}
    reader = NumberReader(cells.values(), ",", typed=True)
    shares = dict.fromkeys(problem.names, 0.0)
    for name in shares.keys() & cells.keys():
        if quantity := reader.read(cells[name]):
            quantity = quantity._replace(unit=quantity.unit or bare_unit)
            shares[name] = share_of_run(cells[name], quantity, problem.unit, problem.batch_size)
    for name in {REST, UNUSED} & (shares.keys() - cells.keys()):
        shares[name] = max(round(1 - sum(shares.values()), 12), 0)
    settings = [read_settings(factor, [cells[factor.name]], reader, [], typed=True)[0] for factor in problem.factors]
    return Point(proportions=tuple(shares.values()), settings=tuple(settings) or None)


CONTROL = LateBinding("control", ControlForm.of, ControlForm.apply)
