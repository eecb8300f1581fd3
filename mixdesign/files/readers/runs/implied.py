"""The problem that a table of runs implies, or what it adds to a given one."""

import itertools
import math
import re
from typing import Any

import numpy as np

from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.columns import Column, sizes_of, totals_of
from mixdesign.files.readers.runs.readings import says_pass_or_fail, says_yes_or_no, says_zero_or_one
from mixdesign.files.readers.runs.roles import BLOCK, FACTOR, INGREDIENT, RESPONSE, Survey
from mixdesign.problem import limits, phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.kinds import ZERO_OR_ONE
from mixdesign.problem.notes import Caution
from mixdesign.problem.process import Factor
from mixdesign.problem.records import REST, Problem, with_absent
from mixdesign.region.arrays import Floats

ROUND_STEPS = (1.0, 2.0, 5.0, 10.0, 20.0, 25.0, 50.0, 100.0)


def outline(survey: Survey) -> Problem:
    """The ingredients, with no bounds as yet, and the size of a run."""
    if len(survey.grid.header) >= limits.MAX_TABLE_COLUMNS and survey.columns[-1].at + 1 == len(survey.grid.header):
        raise ProblemError(
            f"{survey.source.name} has {limits.MAX_TABLE_COLUMNS} columns or more, which is past the limit. "
            "Keep only the ingredients, the settings and the results."
        )
    if survey.question:
        raise ProblemError(survey.question)
    columns = survey.of_kind(INGREDIENT)
    totals, measures = totals_of(columns, sizes_of(columns)), {column.measure for column in columns} - {""}
    known = sorted(filter(None, (units.known_unit(re.split("[/ ]", each)[0]) for each in measures)))
    fields: dict[str, Any] = {"unit": next(iter(known), None)}
    if len(measures) == 1 and measures <= set(known) and all(column.measure for column in columns):
        fields["batch_size"] = float(f"{np.median(totals):.2g}") if len(totals) else None
    if len(measures) == 1 and (share := units.SHARES.get(symbol := min(measures))):
        base = _base(columns) if share.whole == units.BASE else []
        fields |= {
            "unit": share.part,
            "base": [survey.found[x].name for x in base],
            "stated_in": symbol if base else None,
        }
    items = [
        {"name": name} for name in [*survey.by_name(INGREDIENT), *[REST] * _leaves_a_rest(survey, totals, measures)]
    ]
    return Problem(name=survey.source.stem, model="flexible", ingredients=items, **fields)


def _base(columns: list[Column]) -> list[Column]:
    """The fewest that make 100 parts in every row."""
    groups = (some for size in range(1, 5) for some in itertools.combinations(columns[:20], size))
    return list(next((x for x in groups if len(totals := totals_of(x)) and np.abs(totals - 100).max() < 0.2), ()))


def _leaves_a_rest(survey: Survey, totals: Floats, measures: set[str]) -> bool:
    """Percentages that fall short leave the rest to an ingredient that nobody wrote down."""
    scale, schema = survey.schema.scale, survey.schema
    if not len(totals) or measures - {"%"} or scale in ("amounts", "pseudocomponents"):
        return False
    whole = 1 if scale == "proportions" or (not scale and not measures and totals.max() <= 1.005) else 100
    low, high = np.quantile(totals, [0.2, 0.8])
    if totals.max() > 1.005 * whole or low > 0.98 * whole or high <= 1.01 * low:
        return False
    if scale or measures:
        return True
    if high <= 1.1 * low and totals.max() <= 0.8 * whole:  # a small batch, weighed with some error
        return False
    ends = " to ".join(phrases.number(x, 4) for x in (totals.min(), totals.max()))
    raise ProblemError(
        f"The ingredients add up to {ends}. Are they shares of a recipe whose rest is not listed, or amounts? "
        f"Say so {schema.how_to_set('scale', 'percent' if whole == 100 else 'proportions')}, "
        f"or {schema.how_to_set('scale', 'amounts')}."
    )


def completed(problem: Problem, survey: Survey) -> Problem:
    """With the table's further factors, blocks and responses. An ingredient that only it has is held at 0."""
    if former := [name for name in survey.by_name(INGREDIENT) if name not in problem.names]:
        problem, how = with_absent(problem, former), survey.schema.how_to_name(former[0], "ignore")
        guessed = any(survey.found[survey.by_name(INGREDIENT)[name][0]].guessed for name in former)
        opening = f"With {quoted(former)} the rows add up, so that" if guessed else quoted(former)
        survey.notes.insert(
            0,
            Caution(
                f"{opening} is taken for an ingredient that has been dropped. "
                f"It is fitted, and left out of new blends. If not, say so {how}."
            ),
        )
    changes: dict[str, Any] = {}
    if factors := [
        _factor(name, own[0]) for name, own in survey.by_name(FACTOR).items() if name not in problem.factor_names
    ]:
        changes |= {"factors": [*problem.factors, *factors], "done": (), "include": ()}
    if not problem.blocks and (blocks := survey.of_kind(BLOCK)):
        changes["blocks"] = {"size": max(blocks[0].levels.values(), default=1)}
    known = [response.name for response in problem.responses]
    further = [_response(name, own) for name, own in survey.by_name(RESPONSE).items() if name not in known]
    if further and any(not response.is_computed for response in problem.responses):
        changes["responses"] = [*problem.responses, *further]
    elif any(response.get("kind") for response in further):
        changes["responses"] = [*further, *problem.responses]
    return problem.replace(**changes) if changes else problem


def with_computed_contents(problem: Problem, survey: Survey) -> Problem:
    """A response that has a content's name, and no column, is that content."""
    computed = set(problem.content_names) - survey.by_name(RESPONSE).keys()
    responses = [x.model_copy(update={"from_contents": True}) if x.name in computed else x for x in problem.responses]
    return problem.replace(responses=responses) if computed else problem


def bounded(problem: Problem, survey: Survey, blends: Floats) -> Problem:
    """With the ranges of these blends as its bounds, and the table's responses."""
    items = []
    for name, low, high in zip(problem.names, blends.min(0).tolist(), blends.max(0).tolist(), strict=True):
        # Outwards, to about a thousandth of the range.
        scale = 10 ** (3 - math.floor(math.log10(high - low))) if high - low > 1e-9 else 1e9
        ends = math.floor(low * scale + 1e-6) / scale, min(math.ceil(high * scale - 1e-6) / scale, 1)
        items.append({"name": name, "lower": ends[0], "upper": ends[high - low > 1e-9]})
    responses = [_response(name, columns) for name, columns in survey.by_name(RESPONSE).items()]
    return problem.replace(ingredients=items, responses=responses)


def _factor(name: str, column: Column) -> dict[str, Any]:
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
    return response | _grades(columns)


def _grades(columns: list[Column]) -> dict[str, Any]:
    """A header such as 'Liking (1-9)' over whole numbers in that range is a score."""
    if not (ends := re.fullmatch(r"(?:score )?([01]) ?(?:[-–]|to|\.\.) ?(\d|10)", columns[0].unit)):
        return {}
    lowest, highest, values = int(ends[1]), int(ends[2]), np.concatenate([column.values for column in columns])
    if highest - lowest < 2 or not np.isin(values[~np.isnan(values)], range(lowest, highest + 1)).all():
        return {}
    return {"kind": "score", "lowest": lowest, "highest": highest}


def _unit(name: str, column: Column) -> str | None:
    words = headers.words_of(column.unit)
    remark = headers.MEAN.fullmatch(words) or headers.ACTUAL.fullmatch(words)
    return None if remark or (name == column.title != column.name) else column.unit or None
