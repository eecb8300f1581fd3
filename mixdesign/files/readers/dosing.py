"""Reads a plant's dosing errors, as they are typed."""

from collections.abc import Mapping

from mixdesign.files.readers.cells.quantities import NumberReader, share_of_run
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem.fields import name_key
from mixdesign.problem.records import Problem


def read_errors(problem: Problem, typed: Mapping[str, str], bare_unit: str = "") -> dict[str, float]:
    """By name: a share of the batch, or a number in a setting's unit. An amount is taken to be of one run."""
    factors = {name_key(factor.name): factor for factor in problem.factors}
    errors = {}
    for name, text in typed.items():
        cell = Cell(f"The error of {name:.40}", text.strip().removeprefix("+/-").removeprefix("+-").lstrip("± "))
        quantity = NumberReader([cell], ",", typed=True).read(cell)
        if quantity is None:
            continue
        if factor := factors.get(name_key(name)):
            if quantity.unit not in ("", factor.unit):
                refuse(cell, f"but must be a plain number, in the unit of {factor.name}.")
            errors[name] = quantity.value
        elif unit := quantity.unit or bare_unit:
            errors[name] = share_of_run(cell, quantity._replace(unit=unit), problem.unit, problem.batch_size)
        else:
            refuse(cell, f"which has no unit. For so many percent of the batch, write {cell.text}%.")
    return errors
