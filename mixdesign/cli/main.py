"""The entry point and the basic commands. Each imports what it needs when it runs, so the help comes at once."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import mixdesign
from mixdesign.cli import analysis, database, guidance, production, server, stock
from mixdesign.cli.options import (
    EffortOption,
    InColumnsOption,
    JsonOption,
    ReportOption,
    RunSheetOption,
    ScatterOption,
    SeedOption,
    ShareOption,
    WithinOption,
    read_precision,
    takes_problem,
)
from mixdesign.cli.terminal import searching, tell, tell_notes
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import SCORE_NAMES, Method, Purpose
from mixdesign.studies.storage.errors import StoreError

if TYPE_CHECKING:
    from mixdesign.cli.inputs import CommandInputs
    from mixdesign.planning.solve import Progress
    from mixdesign.problem.records import Problem

cli = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
cli.command("app")(server.serve)
cli.add_typer(guidance.commands)
cli.add_typer(stock.commands)
cli.add_typer(analysis.commands)
cli.add_typer(production.commands)
cli.add_typer(database.commands)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mixdesign {mixdesign.__version__}")
        raise typer.Exit


@cli.callback()
def _global_options(
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Plan mixture experiments when ingredients are scarce."""


@cli.command()
@takes_problem
def solve(
    problem: "Problem",
    criterion: Annotated[
        Purpose, Option(case_sensitive=False, help="I for predictions, D for coefficients, spread to cover them all.")
    ] = "I",
    method: Annotated[Method, Option(help="vnd is the paper's algorithm.")] = "auto",
    starts: Annotated[int | None, Option(help="Independent starts: 30 for vnd and 16 for auto by default.")] = None,
    seed: SeedOption = 0,
    effort: EffortOption = "standard",
    tidy: Annotated[
        bool | None, Option(help="Merge nearly equal blends into replicates; by default unless vnd.")
    ] = None,
    prove: Annotated[
        float | None, Option(metavar="SECONDS", help="Spend this much longer on proving the design best.")
    ] = None,
    time_limit: Annotated[float | None, Option(help="Return the best design after this many seconds.")] = None,
    threads: Annotated[int | None, Option(help="One for each core by default.")] = None,
    scatter: ScatterOption = None,
    within: WithinOption = None,
    share: ShareOption = "80%",
    as_json: JsonOption = False,
    run_sheet: RunSheetOption = None,
    in_columns: InColumnsOption = False,
    report: ReportOption = None,
) -> None:
    """Find the best design that the stock allows."""
    from mixdesign.cli import output
    from mixdesign.planning.solve import Proving
    from mixdesign.views.judgement import floor_words

    output.check_outputs(run_sheet, report)
    precision = read_precision(scatter, within, share)
    measure = SCORE_NAMES[criterion]
    with searching() as meter:

        def show(now: "Progress") -> None:
            detail = ""
            if isinstance(now, Proving):
                detail = f"proof: {floor_words(now.bound)}"
            elif now.best is not None:
                detail = f"best {measure} {now.best:.6g} with {now.runs} runs"
            meter.show(now.fraction, detail)

        options: dict[str, Any] = {"starts": starts, "time_limit": time_limit, "threads": threads, "tidy": tidy}
        result = mixdesign.solve(
            problem, criterion, method, seed, effort=effort, prove=prove, stop=meter.stop, progress=show, **options
        )
    if as_json:
        output.print_json(result.to_dict())
    else:
        output.print_result(result, precision)
    output.write_outputs(result, run_sheet, report, in_columns)


@cli.command()
@takes_problem
def evaluate(
    inputs: "CommandInputs",
    design: Annotated[Path, Argument(help="A result (JSON), a run sheet, or a table with a column per ingredient.")],
    scatter: ScatterOption = None,
    within: WithinOption = None,
    share: ShareOption = "80%",
    as_json: JsonOption = False,
    run_sheet: RunSheetOption = None,
    in_columns: InColumnsOption = False,
    report: ReportOption = None,
) -> None:
    """Score a design, and list the rules that it breaks."""
    from mixdesign.cli import output
    from mixdesign.files.readers.runs.table import read_design
    from mixdesign.files.readers.source import open_source

    output.check_outputs(run_sheet, report)
    precision = read_precision(scatter, within, share)
    problem = inputs.problem()
    table = read_design(open_source(design), problem, inputs.runs_schema)
    tell_notes(table.notes)
    result = mixdesign.evaluate(problem, [dict(point) for point in table.points])
    if as_json:
        output.print_json(result.to_dict())
    else:
        output.print_result(result, precision)
    output.write_outputs(result, run_sheet, report, in_columns)


@cli.command()
@takes_problem
def check(inputs: "CommandInputs", as_json: JsonOption = False) -> None:
    """Show how a problem, or a table of past runs, is understood. With --json, print it as a problem file."""
    from mixdesign.cli import output
    from mixdesign.planning.feasibility import feasibility_of
    from mixdesign.planning.ranking import quick_ranking
    from mixdesign.problem import phrases
    from mixdesign.search.kernels.jit import kernels_cached
    from mixdesign.views.analysis_tables import titled
    from mixdesign.views.rule_words import rule_sentences
    from mixdesign.views.tables import ingredient_table, settings_table

    problem, is_implied = inputs.stated_or_implied_problem()
    if as_json:
        output.print_json(problem.to_dict())
    else:
        output.print_table(ingredient_table(problem))
        print()
        output.print_table(settings_table(problem, problem.step))
        if sentences := rule_sentences(problem):
            print("", *sentences, sep="\n")
    if is_implied:  # a table of runs has no stock, and nothing is to be planned yet
        if not as_json:
            print(f"\nResponses: {phrases.listing(map(titled, problem.responses))}.")
        return
    feasibility = feasibility_of(problem, "auto", compiled=kernels_cached())
    tell([*feasibility.warnings, feasibility.shortage], "Warning: ")
    tell(feasibility.notes, "Note: ")
    if not as_json:
        most = phrases.count(feasibility.most_runs, "run")
        print(f"\nThe stock allows at most {most}; the model needs {feasibility.runs_needed}.")
        ranking = quick_ranking(problem, "I") if kernels_cached() else None
        if ranking:
            print(ranking.summary)


@cli.command()
def template(path: Annotated[Path, Argument(help="A new .xlsx or .csv file.")]) -> None:
    """Write an ingredient table to fill in."""
    from mixdesign.cli import output
    from mixdesign.files.writers.spreadsheet import TEMPLATE, csv_bytes, xlsx_bytes

    output.check_outputs(path)
    if path.exists():
        raise ProblemError(f"{path} exists already. Choose another name.")
    content = csv_bytes(TEMPLATE) if path.suffix.lower() == ".csv" else xlsx_bytes({"Ingredients": TEMPLATE})
    output.write_file(path, content)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="mixdesign")
    except (ProblemError, StoreError) as error:
        tell([str(error)], "Error: ")
        sys.exit(2)
