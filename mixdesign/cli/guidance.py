"""Commands that choose for the user: the design to run, and how many runs."""

from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

import mixdesign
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
    takes_problem,
)
from mixdesign.cli.terminal import searching

if TYPE_CHECKING:
    from mixdesign.problem.records import Problem

commands = Typer()


@commands.command()
@takes_problem
def recommend(
    problem: "Problem",
    criterion: CriterionOption = "I",
    seed: SeedOption = 0,
    effort: EffortOption = "standard",
    scatter: ScatterOption = None,
    as_json: JsonOption = False,
    run_sheet: RunSheetOption = None,
    in_columns: InColumnsOption = False,
    report: ReportOption = None,
) -> None:
    """Find the one design to run, with repeats and spare blends where the stock affords them."""
    from mixdesign.cli import output
    from mixdesign.planning.checks import checked_number
    from mixdesign.views.recommendation_words import recommendation_lines

    output.check_outputs(run_sheet, report)
    scatter = None if scatter is None else checked_number(scatter, "The scatter")
    with searching() as meter:
        advice = mixdesign.recommend(
            problem, criterion, seed, effort=effort, stop=meter.stop, progress=lambda now: meter.show(now.fraction)
        )
    if as_json:
        output.print_json(advice.to_dict())
    else:
        print(*recommendation_lines(advice, problem.model, scatter), "", sep="\n")
        output.print_result(advice.result)
    output.write_outputs(advice.result, run_sheet, report, in_columns)


@commands.command()
@takes_problem
def runs(
    problem: "Problem",
    scatter: Annotated[float, Option(metavar="SD", help="How much measurements of one blend scatter.")],
    difference: Annotated[float, Option(metavar="SIZE", help="The smallest effect of an ingredient that matters.")],
    share: ShareOption = "80%",
    criterion: CriterionOption = "I",
    seed: SeedOption = 0,
    effort: EffortOption = "standard",
    as_json: JsonOption = False,
) -> None:
    """Show the precision and the power that each number of runs gives, and where the stock ends."""
    from mixdesign.cli import output
    from mixdesign.files.readers.cells.quantities import parse_share
    from mixdesign.views.planning_tables import runs_table

    share_of_blends = parse_share(share, "", 0, "The share of the allowed blends")
    with searching() as meter:
        curve = mixdesign.runs_curve(
            problem,
            scatter,
            difference,
            share_of_blends,
            criterion=criterion,
            seed=seed,
            effort=effort,
            stop=meter.stop,
            progress=meter.show,
        )
    if as_json:
        output.print_json(curve.to_dict())
    else:
        output.print_table(runs_table(curve.to_dict()))
        print(f"\n{curve.summary}")
