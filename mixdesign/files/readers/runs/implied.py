"""The problem that a table of runs implies, or what it adds to a given one."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mixdesign.files.readers.cells.quantities import PERCENTS
from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.columns import Column
from mixdesign.files.readers.runs.odd_values import stated_ends
from mixdesign.files.readers.runs.readings import says_pass_or_fail, says_yes_or_no, says_zero_or_one
from mixdesign.files.readers.runs.roles import BLOCK, FACTOR, INGREDIENT, RESPONSE, RunSurvey
from mixdesign.files.readers.runs.totals import Totals, amounts_in_one_unit, base_of, totals_in, totals_note
from mixdesign.problem import limits, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.kinds import ZERO_OR_ONE
from mixdesign.problem.notes import Caution
from mixdesign.problem.process import Factor
from mixdesign.problem.recipe import UNUSED_ROOM, room_for
from mixdesign.problem.records import REST, UNUSED, Problem, with_absent
from mixdesign.region.arrays import Floats

ROUND_STEPS = (1.0, 2.0, 5.0, 10.0, 20.0, 25.0, 50.0, 100.0)


def outline(survey: RunSurvey) -> Problem:
    """The ingredients, with no bounds as yet, and the size of a run."""
    if len(survey.grid.header) >= limits.MAX_TABLE_COLUMNS and survey.columns[-1].at + 1 == len(survey.grid.header):
        raise ProblemError(
            f"{survey.source.name} has {limits.MAX_TABLE_COLUMNS} columns or more, which is past the limit. "
            "Keep only the ingredients, the settings and the results."
        )
    columns, totals = survey.of_kind(INGREDIENT), totals_in(survey)
    amounts = amounts_in_one_unit(columns)
    if len(np.unique(amounts[amounts.any(1)], axis=0)) < 2:
        raise ProblemError(f"{survey.title} has one blend only. Add runs of other blends.")
    items: list[dict[str, Any]] = [{"name": name} for name in survey.by_name(INGREDIENT)]
    fields = _units(totals)
    if totals.kind == "base":
        fields = {"unit": "kg", "stated_in": totals.unit, "base": [survey.found[x].name for x in base_of(columns)]}
    elif totals.kind == "short":
        items.append({"name": REST, "lower": totals.rest, "upper": totals.rest})
    elif totals.kind == "rest":
        items.append({"name": REST})
    elif totals.kind == "doses":
        items.append(UNUSED_ROOM)
        fields["batch_size"] = room_for(np.maximum(amounts.max(0), 0).tolist())
    if note := totals_note(totals, survey):
        survey.notes.append(note)
    if totals.kind in ("sizes", "levels"):
        survey.schema = replace(survey.schema, scale="ratios")
    return Problem(name=survey.source.stem, model="flexible", ingredients=items, **fields)


def _units(totals: Totals) -> dict[str, Any]:
    """With these, answers are on the table's own scale. None is made up."""
    if totals.is_percent or totals.kind == "levels":
        share = units.SHARES.get(totals.unit) if totals.unit in PERCENTS else None
        return {"unit": share.part if share else units.BATCH}
    unit = units.PARTS if totals.unit in ("", *PERCENTS) else totals.unit
    unit = units.known_unit(re.sub(r" ?(/|per) ?(run|batch)$", "", unit)) or unit
    fields = {"unit": unit, "batch_size": totals.usual, "stated_in": "amount"}
    return fields if units.bench_unit(unit) == unit else fields | {"weighed_in": unit}


def completed(problem: Problem, survey: RunSurvey) -> Problem:
    """With the table's further factors, blocks and responses. An ingredient that only it has is held at 0."""
    if former := [name for name in survey.by_name(INGREDIENT) if name not in problem.names]:
        problem, how = with_absent(problem, former), survey.schema.how_to_name(former[0], "ignore")
        guessed = any(survey.found[survey.by_name(INGREDIENT)[name][0]].guessed for name in former)
        opening = f"With {quoted(former)} the rows add up, so that" if guessed else quoted(former)
        survey.notes.insert(
            0,
            Caution(
                f"{opening} is taken for an ingredient that has been dropped. "
                f"It is fitted, and left out of new blends. If not, say so {how}.",
                code="dropped-ingredient",
            ),
        )
    changes: dict[str, Any] = {}
    if factors := [
        factor_of(name, own[0]) for name, own in survey.by_name(FACTOR).items() if name not in problem.factor_names
    ]:
        changes |= {"factors": [*problem.factors, *factors], "done": (), "include": ()}
    if not problem.blocks and (blocks := survey.of_kind(BLOCK)):
        changes["blocks"] = {"size": max(blocks[0].levels.values(), default=1)}
    known = [response.name for response in problem.responses]
    further = [_response(name, own) for name, own in survey.by_name(RESPONSE).items() if name not in known]
    if further and any(not response.is_computed for response in problem.responses):
        changes["responses"] = [*problem.responses, *further]
    elif any(response.get("kind") or "lowest" in response for response in further):
        changes["responses"] = [*further, *problem.responses]
    return problem.replace(**changes) if changes else problem


def with_computed_contents(problem: Problem, survey: RunSurvey) -> Problem:
    """A response that has a content's name, and no column, is that content."""
    computed = set(problem.content_names) - survey.by_name(RESPONSE).keys()
    responses = [x.model_copy(update={"from_contents": True}) if x.name in computed else x for x in problem.responses]
    return problem.replace(responses=responses) if computed else problem


def bounded(problem: Problem, survey: RunSurvey, blends: Floats) -> Problem:
    """With the ranges of these blends as its bounds, and the table's responses."""
    # Outwards to about a thousandth of the range, but no further than the other bounds let a blend go.
    size, least, most = problem.batch_size, blends.min(0), blends.max(0)
    varies = most - least > 1e-9
    scale = size * 10.0 ** (3 - np.floor(np.log10(size * np.maximum(most - least, 1e-9))))
    lower = np.where(varies, np.floor(least * scale + 1e-6) / scale, least)
    upper = np.where(varies, np.minimum(np.ceil(most * scale - 1e-6) / scale, 1), least)
    lower, upper = np.maximum(lower, 1 - upper.sum() + upper), np.minimum(upper, 1 - lower.sum() + lower)
    items = []
    for name, low, high, free in zip(problem.names, lower.tolist(), upper.tolist(), varies.tolist(), strict=True):
        low, high = (float(f"{x:.14g}") if x > 1e-12 else 0.0 for x in (low, high))
        items.append(UNUSED_ROOM if name == UNUSED else {"name": name, "lower": low, "upper": high if free else low})
    responses = [_response(name, columns) for name, columns in survey.by_name(RESPONSE).items()]
    return problem.replace(ingredients=items, responses=responses)


def factor_of(name: str, column: Column) -> dict[str, Any]:
    if len(column.levels) < 2:
        raise ProblemError(f"'{column.title:.40}' never varies, so it cannot be a factor. Have it ignored.")
    if not column.is_numeric:
        spelt = {name_key(cell.text): cell.text for cell in reversed(column.filled)}
        return {"name": name, "levels": [spelt[str(level)] for level in column.levels]}
    levels = [float(level) for level in column.levels]
    whole = column.resolution == 1
    if (
        column.says(headers.CATEGORY)
        and not column.says(headers.SETTING)
        and whole
        and len(levels) <= limits.MAX_LEVELS
    ):
        return {"name": name, "levels": list(map(int, levels))}
    factor: dict[str, Any] = {"name": name, "lower": levels[0], "upper": levels[-1], "unit": _unit(name, column)}
    # Whole days stay whole days.
    odd = whole and levels[-1] - levels[0] > 4 and Factor(**factor).stride not in ROUND_STEPS
    return factor | {"step": 1} if odd and levels[-1] - levels[0] < limits.MAX_SETTINGS else factor


def _response(name: str, columns: list[Column]) -> dict[str, Any]:
    response: dict[str, Any] = {"name": name, "unit": _unit(name, columns[0])}
    if all(says_pass_or_fail(column.sample) or says_yes_or_no(column.sample) for column in columns):
        return response | {"kind": "pass_fail"}
    if says_zero_or_one([cell for column in columns for cell in column.filled]) and not response["unit"]:
        return response | {"kind": "pass_fail", "unit": ZERO_OR_ONE}
    return response | _ends(columns)


def _ends(columns: list[Column]) -> dict[str, Any]:
    """Those that a header such as 'Liking (1-9)' states. Whole numbers between them are a score."""
    if not (ends := stated_ends(columns[0])):
        return {}
    (lowest, highest), values = ends, np.concatenate([column.values for column in columns])
    is_a_score = lowest in (0, 1) and highest in range(int(lowest) + 2, 11) and not (np.nan_to_num(values) % 1).any()
    return {"lowest": lowest, "highest": highest, "kind": "score" if is_a_score else None}


def _unit(name: str, column: Column) -> str | None:
    words = headers.words_of(column.unit)
    remark = headers.MEAN.fullmatch(words) or headers.ACTUAL.fullmatch(words)
    return None if remark or (name == column.title != column.name) else column.unit or None
