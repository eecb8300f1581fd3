"""The commands that say what more stock is worth."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import mixdesign
from mixdesign.cli.analysis import AssuranceOption, GoalOption, analysis_of
from mixdesign.cli.options import (
    CriterionOption,
    EffortOption,
    InColumnsOption,
    JsonOption,
    ReportOption,
    RunSheetOption,
    ScatterOption,
    SeedOption,
    ShareOption,
    TidyOption,
    WithinOption,
    read_precision,
    takes_problem,
)
from mixdesign.cli.terminal import searching
from mixdesign.problem.errors import ProblemError

if TYPE_CHECKING:
    from mixdesign.analysis.fitting.analysis import Analysis
    from mixdesign.cli.inputs import CommandInputs
    from mixdesign.problem.records import Problem

commands = typer.Typer()
DataArgument = Annotated[
    Path | None, Argument(help="Measurements. Stock is then valued by what it does for the best blend.")
]
RunsOption = Annotated[int | None, Option(help="With DATA, the most next runs. 6 by default.")]


def _problem_or_analysis(
    inputs: "CommandInputs", data: Path | None, goals: list[str] | None, assurance: str | None
) -> "tuple[Problem | Analysis, Problem]":
    """What to ask about, which is an analysis if there are measurements, and its problem."""
    if data is not None or inputs.related:
        analysis = analysis_of(inputs, data, None, None, goals, assurance)
        return analysis, analysis.problem
    if goals or assurance or inputs.learns_from:
        raise ProblemError("Goals go with measurements. Give the table of runs after the problem.")
    problem = inputs.problem()
    return problem, problem


@commands.command()
@takes_problem
def sweep(
    inputs: "CommandInputs",
    ingredient: Annotated[str, Option(help="The ingredient whose stock to raise.")],
    to: Annotated[str, Option(metavar="AMOUNT", help="The stock at which to end.")],
    by: Annotated[str, Option(metavar="AMOUNT", help="The increment.")],
    data: DataArgument = None,
    runs: RunsOption = None,
    goal: GoalOption = None,
    assurance: AssuranceOption = None,
    criterion: CriterionOption = "I",
    seed: SeedOption = 0,
    effort: EffortOption = "standard",
    tidy: TidyOption = True,
    as_json: JsonOption = False,
) -> None:
    """Show what more of one ingredient gains, step by step."""
    from mixdesign.cli import output
    from mixdesign.files.readers.cells.quantities import parse_amount
    from mixdesign.studies.jobs.executor import sweep_executor

    subject, problem = _problem_or_analysis(inputs, data, goal, assurance)
    end = parse_amount(to, problem.unit, "The end of the range")
    increment = parse_amount(by, problem.unit, "The increment")
    with searching() as meter, sweep_executor() as executor:
        swept = mixdesign.sweep(
            subject,
            ingredient,
            end,
            increment,
            criterion,
            seed,
            runs=runs,
            effort=effort,
            tidy=tidy,
            executor=executor,
            stop=meter.stop,
            progress=lambda fraction, _: meter.show(fraction),
        )
    if as_json:
        output.print_json(swept.to_dict())
    else:
        output.print_sweep(swept, problem.unit)
    if swept.failure:
        raise typer.Exit(1)


@commands.command()
@takes_problem
def advise(
    inputs: "CommandInputs",
    data: DataArgument = None,
    budget: Annotated[float | None, Option(metavar="MONEY", help="Get the best design for this much.")] = None,
    runs: RunsOption = None,
    goal: GoalOption = None,
    assurance: AssuranceOption = None,
    target_variance: Annotated[float | None, Option(metavar="V", help="Reach this average variance cheaply.")] = None,
    scatter: ScatterOption = None,
    within: WithinOption = None,
    share: ShareOption = "80%",
    curve: Annotated[bool, Option("--curve", help="Or list what each of a dozen budgets buys.")] = False,
    criterion: CriterionOption = "I",
    seed: SeedOption = 0,
    effort: EffortOption = "standard",
    tidy: TidyOption = True,
    as_json: JsonOption = False,
    run_sheet: RunSheetOption = None,
    in_columns: InColumnsOption = False,
    report: ReportOption = None,
) -> None:
    """Say what to buy, and give the design that uses it."""
    from mixdesign.cli import output

    output.check_outputs(run_sheet, report)
    precision = read_precision(scatter, within, share)
    subject, problem = _problem_or_analysis(inputs, data, goal, assurance)
    wanted: dict[str, Any] = {"budget": budget, "target_variance": target_variance}
    if precision:
        wanted |= precision._asdict()
    if curve:
        if any(option is not None for option in (*wanted.values(), run_sheet, report, data)):
            raise ProblemError(
                "--curve lists many budgets. Leave it out to use a budget, a target, measurements or a file."
            )
        with searching() as meter:
            options: dict[str, Any] = {"stop": meter.stop, "progress": lambda fraction, _: meter.show(fraction)}
            budgets = mixdesign.budget_curve(problem, criterion, seed, effort=effort, tidy=tidy, **options)
        if as_json:
            output.print_json(budgets.to_dict())
        else:
            output.print_curve(budgets, problem)
        return
    with searching() as meter:
        advice = mixdesign.advise(
            subject,
            **wanted,
            runs=runs,
            criterion=criterion,
            seed=seed,
            effort=effort,
            tidy=tidy,
            stop=meter.stop,
            progress=meter.show,
        )
    if as_json:
        output.print_json(advice.to_dict())
    else:
        output.print_advice(advice, problem, precision)
    output.write_outputs(advice.result, run_sheet, report, in_columns, output.order_of(advice, problem))
