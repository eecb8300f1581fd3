"""Builds the problem that a table of runs implies, or adds to a given one what the table has besides."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mixdesign.files.readers.cells.quantities import PERCENTS
from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.columns import TableColumn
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
    columns = survey.of_kind(INGREDIENT)
    totals = totals_in(survey)
    amounts = amounts_in_one_unit(columns)
    if len(np.unique(amounts[amounts.any(1)], axis=0)) < 2:
        raise ProblemError(f"{survey.title} has one blend only. Add runs of other blends.")
    items: list[dict[str, Any]] = [{"name": name} for name in survey.by_name(INGREDIENT)]
    fields = _units(totals)
    if totals.kind == "base":
        base = [survey.found[column].name for column in base_of(columns)]
        fields = {"unit": "kg", "stated_in": totals.unit, "base": base}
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
    """The problem's fields that keep answers on the table's own scale. No unit is made up."""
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
        problem = with_absent(problem, former)
        how = survey.schema.how_to_name(former[0], "ignore")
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
    factor_columns = survey.by_name(FACTOR).items()
    factors = [factor_of(name, columns[0]) for name, columns in factor_columns if name not in problem.factor_names]
    if factors:
        changes |= {"factors": [*problem.factors, *factors], "done": (), "include": ()}
    blocks = survey.of_kind(BLOCK)
    if blocks and not problem.blocks:
        changes["blocks"] = {"size": max(blocks[0].levels.values(), default=1)}
    known = [response.name for response in problem.responses]
    further = [_response(name, columns) for name, columns in survey.by_name(RESPONSE).items() if name not in known]
    if further and any(not response.is_computed for response in problem.responses):
        changes["responses"] = [*problem.responses, *further]
    elif any(response.get("kind") or "lowest" in response for response in further):
        changes["responses"] = [*further, *problem.responses]
    return problem.replace(**changes) if changes else problem


def with_computed_contents(problem: Problem, survey: RunSurvey) -> Problem:
    """A response that has a content's name, and no column, is that content."""
    computed = set(problem.content_names) - survey.by_name(RESPONSE).keys()
    responses = [
        response.model_copy(update={"from_contents": True}) if response.name in computed else response
        for response in problem.responses
    ]
    return problem.replace(responses=responses) if computed else problem


def bounded(problem: Problem, survey: RunSurvey, blends: Floats) -> Problem:
    """With the ranges of these blends as its bounds, and the table's responses."""
    size = problem.batch_size
    least, most = blends.min(0), blends.max(0)
    varies = most - least > 1e-9
    # Round outwards to about a thousandth of the range, but no further than the other bounds let a blend go.
    scale = size * 10.0 ** (3 - np.floor(np.log10(size * np.maximum(most - least, 1e-9))))
    lower = np.where(varies, np.floor(least * scale + 1e-6) / scale, least)
    upper = np.where(varies, np.minimum(np.ceil(most * scale - 1e-6) / scale, 1), least)
    lower, upper = np.maximum(lower, 1 - upper.sum() + upper), np.minimum(upper, 1 - lower.sum() + lower)
    items = []
    for name, low, high, free in zip(problem.names, lower.tolist(), upper.tolist(), varies.tolist(), strict=True):
        if name == UNUSED:
            items.append(UNUSED_ROOM)
        else:
            items.append({"name": name, "lower": _tidy(low), "upper": _tidy(high if free else low)})
    responses = [_response(name, columns) for name, columns in survey.by_name(RESPONSE).items()]
    return problem.replace(ingredients=items, responses=responses)


def _tidy(bound: float) -> float:
    return float(f"{bound:.14g}") if bound > 1e-12 else 0.0


def factor_of(name: str, column: TableColumn) -> dict[str, Any]:
    if len(column.levels) < 2:
        raise ProblemError(f"'{column.title:.40}' never varies, so it cannot be a factor. Have it ignored.")
    if not column.is_numeric:
        spelt = {name_key(cell.text): cell.text for cell in reversed(column.filled)}
        return {"name": name, "levels": [spelt[str(level)] for level in column.levels]}
    levels = [float(level) for level in column.levels]
    are_whole = column.resolution == 1
    is_category = column.says(headers.CATEGORY) and not column.says(headers.SETTING)
    if is_category and are_whole and len(levels) <= limits.MAX_LEVELS:
        return {"name": name, "levels": list(map(int, levels))}
    factor: dict[str, Any] = {"name": name, "lower": levels[0], "upper": levels[-1], "unit": _unit(name, column)}
    width = levels[-1] - levels[0]
    has_odd_stride = are_whole and width > 4 and Factor(**factor).stride not in ROUND_STEPS
    if has_odd_stride and width < limits.MAX_SETTINGS:  # whole days stay whole days
        factor["step"] = 1
    return factor


def _response(name: str, columns: list[TableColumn]) -> dict[str, Any]:
    response: dict[str, Any] = {"name": name, "unit": _unit(name, columns[0])}
    if all(says_pass_or_fail(column.sample) or says_yes_or_no(column.sample) for column in columns):
        return response | {"kind": "pass_fail"}
    if says_zero_or_one([cell for column in columns for cell in column.filled]) and not response["unit"]:
        return response | {"kind": "pass_fail", "unit": ZERO_OR_ONE}
    return response | _ends(columns)


def _ends(columns: list[TableColumn]) -> dict[str, Any]:
    """The fields for the ends that a header such as 'Liking (1-9)' states. Whole numbers make it a score."""
    ends = stated_ends(columns[0])
    if not ends:
        return {}
    lowest, highest = ends
    values = np.concatenate([column.values for column in columns])
    is_a_score = lowest in (0, 1) and highest in range(int(lowest) + 2, 11) and not (np.nan_to_num(values) % 1).any()
    return {"lowest": lowest, "highest": highest, "kind": "score" if is_a_score else None}


def _unit(name: str, column: TableColumn) -> str | None:
    words = headers.words_of(column.unit)
    is_a_remark = headers.MEAN.fullmatch(words) or headers.ACTUAL.fullmatch(words)
    is_in_the_name = name == column.title and name != column.name
    if is_a_remark or is_in_the_name:
        return None
    return column.unit or None
