"""The command for the plant: tolerances, and the hand-over sheet."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

import mixdesign
from mixdesign.cli.analysis import AssuranceOption, BalanceOption, DataArgument, GoalOption, ModelOption, analysis_of
from mixdesign.cli.options import JsonOption, takes_problem
from mixdesign.cli.terminal import tell_notes
from mixdesign.problem.errors import ProblemError

if TYPE_CHECKING:
    from mixdesign.cli.inputs import CommandInputs
    from mixdesign.problem.process import Setting
    from mixdesign.problem.records import Problem

commands = Typer()


@commands.command()
@takes_problem
def tolerances(
    inputs: "CommandInputs",
    data: DataArgument = None,
    blend: Annotated[
        Path | None, Option(help="A table of one blend, or the JSON of best. By default, the best blend.")
    ] = None,
    chance: Annotated[str, Option(metavar="PERCENT", help="That a batch within the windows keeps the specs.")] = "90%",
    error: Annotated[
        list[str] | None, Option(metavar="NAME=SIZE", help="Judge the plant's own errors instead: Salt=0.02%, Oven=5.")
    ] = None,
    goal: GoalOption = None,
    assurance: AssuranceOption = None,
    model: ModelOption = None,
    balance: BalanceOption = None,
    as_json: JsonOption = False,
    scale_to: Annotated[str | None, Option(metavar="AMOUNT", help="Give the amounts for so much: '500 kg'.")] = None,
    report: Annotated[Path | None, Option(help="Also write the hand-over sheet to this .html file.")] = None,
) -> None:
    """Find how exactly a blend must be dosed to keep the specs."""
    from mixdesign.cli import output
    from mixdesign.files.readers.cells.quantities import parse_amount, parse_share
    from mixdesign.files.readers.dosing import read_errors
    from mixdesign.files.writers.handover import handover_html
    from mixdesign.views import tolerances as words
    from mixdesign.views.byline import Byline

    output.check_outputs(None, report)
    wanted_chance = parse_share(chance, "", 0, "The chance")
    analysis = analysis_of(inputs, data, model, None, goal, assurance, balance)
    problem = analysis.problem
    amount = parse_amount(scale_to, problem.unit, "The amount to make") if scale_to else None
    errors = read_errors(problem, dict(map(_name_and_size, error))) if error else None
    windows = mixdesign.tolerances(
        analysis, _read_blend(blend, problem) if blend else None, wanted_chance, errors=errors
    )
    tell_notes(windows.notes)
    if as_json:
        output.print_json(windows.to_dict())
    else:
        print(*words.tolerance_sentences(problem, windows), sep="\n")
        for table in (
            words.tolerance_table(problem, windows, amount or None),
            words.setting_tolerance_table(problem, windows),
        ):
            if table.rows:
                print()
                output.print_table(table)
    if report:
        output.write_file(report, handover_html(analysis, windows, amount or None, Byline.today()).encode())


def _name_and_size(option: str) -> tuple[str, str]:
    name, _, size = option.rpartition("=")
    return name, size


def _read_blend(path: Path, problem: "Problem") -> list["Setting"]:
    from mixdesign.files.readers.cells.schema import Schema
    from mixdesign.files.readers.runs.table import read_design
    from mixdesign.files.readers.source import looks_like_json, open_source, read_json

    source = open_source(path)
    content = read_json(source)[0] if looks_like_json(source) else {}
    if isinstance(content.get("proportions"), list):
        if content.get("ingredients", problem.names) != problem.names:
            raise ProblemError(f"{source.name} lists other ingredients than the problem. Give the blend as a table.")
        settings = content.get("settings") or []
        if isinstance(settings, dict):  # as this command writes them
            settings = [window["value"] for window in settings.values()]
        return [*content["proportions"], *settings]
    table = read_design(source, problem.replace(blocks=None), Schema(option=None))
    tell_notes(table.notes)
    blends = {(point.proportions, point.settings or ()) for point in table.points}
    if len(blends) != 1:
        raise ProblemError(f"{source.name} holds {len(blends)} blends. Keep only the one that is to be made.")
    proportions, settings = blends.pop()
    return [*(share / sum(proportions) for share in proportions), *settings]
