"""The arguments that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mixdesign.problem.options import Criterion, Effort, Layout, ProblemModel, Scale

if TYPE_CHECKING:
    from mixdesign.cli.inputs import CommandInputs
    from mixdesign.design.precision import Precision

_ROLE = "HEADER=ROLE"
_ONLY_WITH_DATA = ("related", "learns_from")
CriterionOption = Annotated[Criterion, Option(case_sensitive=False, help="I for predictions, D for coefficients.")]
SeedOption = Annotated[int, Option(help="The same seed gives the same design.")]
EffortOption = Annotated[Effort, Option(help="How much work the search does.")]
ScatterOption = Annotated[float | None, Option(metavar="SD", help="How much measurements of one blend scatter.")]
WithinOption = Annotated[float | None, Option(metavar="MARGIN", help="Predictions should be within this, at 95 %.")]
ShareOption = Annotated[str, Option(metavar="PERCENT", help="Of the allowed blends, that should be within the margin.")]
TidyOption = Annotated[bool, Option(help="Merge nearly equal blends into replicates.")]
JsonOption = Annotated[bool, Option("--json", help="Print JSON, and nothing else, to standard output.")]
RunSheetOption = Annotated[Path | None, Option(help="Also write the weighing sheet to this .xlsx or .csv file.")]
InColumnsOption = Annotated[bool, Option("--runs-in-columns", help="The weighing sheet has a column for each run.")]
ReportOption = Annotated[Path | None, Option(help="Also write a printable report to this .html file.")]


def _open_inputs(
    problem: Annotated[Path, Argument(help="A problem file (JSON) or an ingredient table (CSV, xlsx, xls, ods).")],
    model: Annotated[ProblemModel | None, Option(help="The model.")] = None,
    batch_size: Annotated[str | None, Option(metavar="AMOUNT", help="The amount per run: 0.5 or '500 g'.")] = None,
    step: Annotated[str | None, Option(metavar="SHARE", help="Weigh to the nearest 0.01, 1% or '5 g'.")] = None,
    max_runs: Annotated[int | None, Option(help="The most new runs allowed.")] = None,
    reserve: Annotated[str | None, Option(metavar="SHARE", help="Keep this much of every stock back: 5%.")] = None,
    run_cost: Annotated[float | None, Option(metavar="MONEY", help="What one run costs to make and test.")] = None,
    constraint: Annotated[
        list[str] | None, Option(metavar="TEXT", help="Add one, such as 'A + B <= 60%' or 'at most 2 of A, B, C'.")
    ] = None,
    base: Annotated[
        list[str] | None, Option(metavar="NAME", help="An ingredient of the base that makes 100 phr.")
    ] = None,
    materials: Annotated[
        Path | None, Option(help="A table of raw materials, with their densities and contents.")
    ] = None,
    done: Annotated[Path | None, Option(help="Add the runs already made in this table.")] = None,
    include: Annotated[Path | None, Option(help="The new runs must hold the blends in this table.")] = None,
    require: Annotated[
        list[str] | None, Option(metavar="CHECK=VALUE", help="replicates=3, lack_of_fit=3 or max_leverage=0.9.")
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar=_ROLE,
            help="A column of PROBLEM is: ingredient, min, max, range, stock, price, pack, optional, density, "
            "molar_mass, group, content or ignore.",
        ),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of PROBLEM to read.")] = None,
    scale: Annotated[Scale | None, Option(metavar="SCALE", help="Bounds are: proportions, percent or amounts.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="That of PROBLEM, if it is misread: cp1250.")] = None,
    runs_column: Annotated[
        list[str] | None,
        Option(
            metavar=_ROLE,
            help="A column of runs is: ingredient, factor, response, block, exclude, replicates, run, reading, "
            "name, amount, ignore, or a name in the problem.",
        ),
    ] = None,
    runs_sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a table of runs to read.")] = None,
    runs_scale: Annotated[
        Scale | None, Option(metavar="SCALE", help="Runs are in: proportions, percent, amounts or pseudocomponents.")
    ] = None,
    runs_layout: Annotated[
        Layout | None, Option(help="A run is a row, a column, or (long) several rows that each name an ingredient.")
    ] = None,
    runs_header_row: Annotated[
        int | None, Option(metavar="NUMBER", min=0, help="The row with the names of a table of runs, or 0 for none.")
    ] = None,
    related: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Another study's table of runs, to learn from.")
    ] = None,
    learns_from: Annotated[
        list[str] | None, Option(metavar="LATE=EARLY", help="Let a response learn from another of the same runs.")
    ] = None,
) -> "CommandInputs":
    from mixdesign.cli.inputs import CommandInputs
    from mixdesign.files.readers.cells.quantities import parse_share
    from mixdesign.files.readers.cells.schema import Schema, parse_columns
    from mixdesign.files.readers.source import open_source

    overrides = {
        "batch_size": batch_size,
        "step": step,
        "model": model,
        "max_runs": max_runs,
        "reserve": parse_share(reserve, "", 0, "The reserve") if reserve else reserve,
        "run_cost": run_cost,
        "constraints": constraint or (),
        "base": base or (),
    }
    return CommandInputs(
        source=open_source(problem, encoding),
        schema=Schema(sheet, parse_columns(column or ()), scale),
        runs_schema=Schema(
            runs_sheet,
            parse_columns(runs_column or ()),
            runs_scale,
            "--runs-",
            layout=runs_layout,
            header_row=runs_header_row,
        ),
        overrides=overrides,
        runs={field: path for field, path in (("done", done), ("include", include)) if path},
        require=require or (),
        materials=open_source(materials) if materials else None,
        related=[open_source(path) for path in related or ()],
        learns_from=learns_from or (),
    )


def read_precision(scatter: float | None, within: float | None, share: str) -> "Precision | None":
    from mixdesign.files.readers.cells.quantities import parse_share
    from mixdesign.planning.checks import checked_precision

    return checked_precision(scatter, within, parse_share(share, "", 0, "The share of the allowed blends"))


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command, in place of `problem`, the argument and the options that make up a problem.

    One that reads a table of runs takes `inputs` instead. One that declares `model` itself may be given `auto`.
    """
    shared = dict(inspect.signature(_open_inputs).parameters)
    declared = inspect.signature(command).parameters
    if "data" not in declared:
        shared = {name: parameter for name, parameter in shared.items() if name not in _ONLY_WITH_DATA}
    command_parameters = [parameter for name, parameter in declared.items() if name not in ("problem", "inputs")]
    command_names = {parameter.name for parameter in command_parameters}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from mixdesign.blas import single_threaded_blas

        options = {name: arguments[name] for name in shared}
        if options["model"] == "auto":
            options["model"] = None
        command_arguments = {name: value for name, value in arguments.items() if name in command_names}
        with single_threaded_blas():
            inputs = _open_inputs(**options)
            command(inputs if "inputs" in declared else inputs.problem(), **command_arguments)

    # Typer reads the signature. PROBLEM comes first, and the shared options follow the command's own.
    problem_argument, *options = (parameter for name, parameter in shared.items() if name not in command_names)
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for parameter in (problem_argument, *command_parameters, *options)
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
