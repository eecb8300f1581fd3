"""A design's runs in the table of runs, where they keep the numbers of their run sheet."""

from dataclasses import replace

from mixdesign.design.result import Result
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Point
from mixdesign.studies.forms.entries import Chosen
from mixdesign.studies.forms.lab import Lab, LabRun


def planned_runs(lab: Lab, result: Result) -> list[LabRun]:
    """Their blocks are numbered on from the table's."""
    points = result.design.new.to_points()
    return [lab.run_of(Point(**points[at]), result.problem, lab.last_block) for at in result.run_order]


def number_in_table(lab: Lab, result: Result) -> int | None:
    """That of the design's first run, if the table has its runs."""
    try:
        return lab.number_of(planned_runs(lab, result), result._first_run)
    except ProblemError:  # it has other ingredients
        return None


def numbered(lab: Lab | None, result: Result) -> Result:
    """With the numbers that its runs have in the table, or would get."""
    if lab is None:
        return replace(result, _first_run=sum(point.replicates for point in result.problem.done) + 1)
    return replace(result, _first_run=number_in_table(lab, result) or len(lab.runs) + 1)


def chosen_design(lab: Lab | None, chosen: Chosen) -> Result:
    """A first round keeps its numbers, whatever has become of the table."""
    result = chosen.restored()
    return numbered(lab, result) if lab and result._first_run > 1 else result


def first_table(result: Result) -> Lab:
    """The chosen design's runs and those made earlier, in the order in which its run sheet counts them."""
    problem, lab = result.problem, Lab.for_problem(result.problem)
    new = lab.with_runs(planned_runs(lab, result))
    unnamed = max((point.block or 0 for point in problem.done), default=0) + 1
    earlier = [
        lab.run_of(point.model_copy(update={"block": point.block or unnamed}), problem, new.last_block).changed(
            note="Made earlier", uses_stock=False
        )
        for point in problem.done
        for _ in range(point.replicates)
    ]
    before = result._first_run - 1
    vacant = [LabRun.placeholder(len(lab.names))] * (before - len(earlier))
    return lab.with_runs([*earlier[:before], *vacant, *new.runs, *earlier[before:]])
