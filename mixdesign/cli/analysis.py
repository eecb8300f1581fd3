"""The commands that take measurements."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

import mixdesign
from mixdesign.cli.options import (
    EffortOption,
    InColumnsOption,
    JsonOption,
    ReportOption,
    RunSheetOption,
    SeedOption,
    takes_problem,
)
from mixdesign.cli.terminal import searching, tell_notes
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import ResponseModel

if TYPE_CHECKING:
    from mixdesign.analysis.fitting.analysis import Analysis
    from mixdesign.cli.inputs import CommandInputs

commands = Typer()
DataArgument = Annotated[
    Path | None, Argument(help="A table of blends with responses. It may also stand alone, in place of PROBLEM.")
]
GoalOption = Annotated[
    list[str] | None,
    Option(metavar="NAME=GOAL", help="Gloss=maximise, Cost=minimise, a target as Visc=250, or a limit as 'pH<=7'."),
]
ModelOption = Annotated[ResponseModel | None, Option(help="flexible, a polynomial, or auto to have one suggested.")]
TransformOption = Annotated[list[str] | None, Option(metavar="NAME=KIND", help="Fit the log, sqrt or inverse of it.")]
AssuranceOption = Annotated[
    str | None,
    Option(metavar="CHANCE", help="That a new run keeps the hard limits: 90%. auto: 80% for all specs, or the surest."),
]
BalanceOption = Annotated[
    str | None, Option(metavar="NAME", help="The ingredient that makes up the rest, when effects move another.")
]
WorkbookOption = Annotated[Path | None, Option(help="Also write the models, with live formulas, to this .xlsx file.")]


def _parse_goal(option: str) -> tuple[str, dict[str, Any]]:
    from mixdesign.files.readers.cells.quantities import NumberReader, is_number
    from mixdesign.files.readers.cells.sheet import Cell

    match = re.fullmatch(r"(.+?)\s*([<>]?=)\s*([^=]+)", option.strip())
    if not match:
        raise ProblemError(f"'{option:.60}' is not a goal. Write it as in Gloss=maximise, Visc=250 or pH<=7.")
    name, sign, text = match.groups()
    cell = Cell(f"The goal of {name:.40}", text)
    if sign == "=" and not is_number(cell):
        return name, {"goal": cell.text}
    number = NumberReader([cell], ",", typed=True).read(cell, signed=True)
    goal, field = {"=": ("target", "target"), "<=": ("within", "high"), ">=": ("within", "low")}[sign]
    if number is None:
        return name, {"goal": goal, field: None, "in_percent": None}
    return name, {"goal": goal, field: number.value, "in_percent": number.unit == "%"}


def _parse_transform(option: str) -> tuple[str, dict[str, Any]]:
    name, _, kind = option.rpartition("=")
    return name, {"transform": kind}


def _parse_learns_from(option: str) -> tuple[str, str]:
    late, _, early = option.partition("=")
    if not (late.strip() and early.strip()):
        raise ProblemError(f"'{option:.60}' does not name two responses. Write it as in 'Week 4=Week 1'.")
    return late.strip(), early.strip()


def analysis_of(
    inputs: "CommandInputs",
    data: Path | None,
    model: ResponseModel | None,
    transforms: list[str] | None,
    goals: list[str] | None = None,
    assurance: str | None = None,
    balance: str | None = None,
) -> "Analysis":
    from mixdesign.analysis.fitting.analysis import analyse
    from mixdesign.analysis.fitting.goals import with_model, with_responses, with_sources
    from mixdesign.files.readers.cells.quantities import parse_share

    changes = [*map(_parse_transform, transforms or ()), *map(_parse_goal, goals or ())]
    learning = list(map(_parse_learns_from, inputs.learns_from))
    named = [*(name for name, _ in changes), *(name for pair in learning for name in pair)]
    problem, measurements = inputs.measured(data, named)
    problem = with_sources(with_responses(problem, measurements, changes), learning)
    problem = with_model(problem, model)
    if assurance and assurance.lower() == "auto":
        problem = problem.replace(assurance="auto")
    elif assurance:
        problem = problem.replace(assurance=parse_share(assurance, "", 0, "The assurance"))
    analysis = analyse(problem.with_balance(balance) if balance else problem, measurements)
    tell_notes(analysis.notes)
    return analysis


@commands.command()
@takes_problem
def fit(
    inputs: "CommandInputs",
    data: DataArgument = None,
    model: ModelOption = None,
    transform: TransformOption = None,
    as_json: JsonOption = False,
    report: ReportOption = None,
    workbook: WorkbookOption = None,
    balance: BalanceOption = None,
) -> None:
    """Fit a model to each measured response."""
    from mixdesign.cli import output

    output.check_outputs(None, report, workbook)
    analysis = analysis_of(inputs, data, model, transform, balance=balance)
    if as_json:
        output.print_json(analysis.to_dict())
    else:
        output.print_fits(analysis)
    output.write_analysis(analysis, analysis.space.typical.tolist(), report, workbook)


@commands.command()
@takes_problem
def best(
    inputs: "CommandInputs",
    data: DataArgument = None,
    goal: GoalOption = None,
    assurance: AssuranceOption = None,
    model: ModelOption = None,
    transform: TransformOption = None,
    as_json: JsonOption = False,
    report: ReportOption = None,
    workbook: WorkbookOption = None,
    scale_to: Annotated[
        str | None, Option(metavar="AMOUNT", help="Also print what to weigh for so much: '25 kg'.")
    ] = None,
) -> None:
    """Find the blend that best meets the responses' goals."""
    from mixdesign.cli import output
    from mixdesign.views.verdicts import doubts

    output.check_outputs(None, report, workbook)
    analysis = analysis_of(inputs, data, model, transform, goal, assurance)
    blend = mixdesign.best_blend(analysis)
    if as_json:
        tell_notes([*doubts(analysis), *blend.warnings])
        output.print_json(blend.to_dict())
    else:
        tell_notes(doubts(analysis))
        output.print_best(analysis, blend)
        if scale_to:
            output.print_scaled(analysis.problem, blend.proportions, scale_to)
    output.write_analysis(analysis, blend.row, report, workbook)


@commands.command()
@takes_problem
def predict(
    inputs: "CommandInputs",
    data: DataArgument = None,
    blends: Annotated[
        Path | None, Argument(help="A table of blends. Any results are judged as confirmation runs.")
    ] = None,
    model: ModelOption = None,
    transform: TransformOption = None,
    as_json: JsonOption = False,
) -> None:
    """Predict given blends, and judge their confirmation runs."""
    from mixdesign.analysis.optimising.confirmation import forecasts
    from mixdesign.cli import output
    from mixdesign.files.readers.cells.schema import Schema
    from mixdesign.files.readers.runs.measurements import read_blends_to_predict
    from mixdesign.files.readers.source import open_source
    from mixdesign.views import verdicts

    if not blends and not inputs.is_a_problem:  # the first file has the measurements, so the second has the blends
        data, blends = None, data
    if blends is None:
        raise ProblemError("The blends to predict are missing. Give their table last.")
    analysis = analysis_of(inputs, data, model, transform)
    refusals = verdicts.refusals(analysis)
    if not analysis.predictors:
        raise ProblemError(refusals[0])
    asked = read_blends_to_predict(open_source(blends), analysis.problem, Schema(option="--runs-"))
    tell_notes([*asked.notes, *refusals])
    predicted = forecasts(analysis, asked)
    if as_json:
        entries = [forecast.to_dict(analysis) for forecast in predicted]
        output.print_json({"ingredients": analysis.problem.names, "blends": entries})
    else:
        output.print_forecasts(analysis, predicted)


@commands.command("next")
@takes_problem
def next_runs(
    inputs: "CommandInputs",
    runs: Annotated[int, Option(help="The most further runs.")],
    data: DataArgument = None,
    goal: GoalOption = None,
    assurance: AssuranceOption = None,
    model: ModelOption = None,
    transform: TransformOption = None,
    seed: SeedOption = 0,
    effort: EffortOption = "standard",
    as_json: JsonOption = False,
    run_sheet: RunSheetOption = None,
    in_columns: InColumnsOption = False,
) -> None:
    """Plan a few more runs with the stock that is left."""
    from mixdesign.analysis.next_runs.follow_up import calls_for_a_design
    from mixdesign.cli import output

    output.check_outputs(run_sheet)
    analysis = analysis_of(inputs, data, model, transform, goal, assurance)
    with searching(compiles=calls_for_a_design(analysis)) as meter:
        result = mixdesign.next_runs(analysis, runs, seed, effort=effort, stop=meter.stop, progress=meter.show)
    if as_json:
        output.print_json(result.to_dict())
    else:
        output.print_result(result)
    output.write_outputs(result, run_sheet, None, in_columns)
