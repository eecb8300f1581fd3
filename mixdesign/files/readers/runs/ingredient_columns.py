"""Which columns are the ingredients, where no problem names them."""

from collections.abc import Sequence

import numpy as np

from mixdesign.files.readers.cells.schema import IGNORE, headers_seen, quoted
from mixdesign.files.readers.runs import guesses, headers, roles
from mixdesign.files.readers.runs.columns import (
    Column,
    totals_of,
)
from mixdesign.files.readers.runs.mixture import MixtureColumns, mixtures_among, usual_gap
from mixdesign.files.readers.runs.roles import AMOUNT, FACTOR, INGREDIENT, RESPONSE, Role, RunSurvey
from mixdesign.problem import phrases

FEWEST_RUNS = 3


def find_mixture(survey: RunSurvey) -> None:
    told, schema = survey.of_kind(INGREDIENT), survey.schema
    numeric = [x for x in survey.columns if x.is_numeric and survey.found.get(x) != Role(AMOUNT)]
    candidates = [x for x in numeric if x in told or (x in survey.free and not guesses.plain_role(x, survey.columns))]
    mixtures = mixtures_among(candidates, numeric) if set(candidates) - set(told) else []
    rivals = [each for each in mixtures if set(each.columns) & set(told)]
    if len(told) > 1 and len(rivals) > 1:  # the user says that they are one recipe
        rivals = [MixtureColumns([x for each in rivals for x in each.columns], all(each.exact for each in rivals))]
    rivals = rivals or [each for each in mixtures if len(told) < 2 or not each.exact]
    if len(rivals) > 1:
        rivals = [x for x in rivals if not any(column.says(headers.MEASURED) for column in x.columns)] or rivals
    chosen = min(rivals, key=_like_pseudocomponents, default=MixtureColumns([], False))
    if parts := {column.measure for column in chosen.columns} & set(headers.PARTS):  # only the base adds up
        chosen = MixtureColumns([x for x in candidates if x in chosen.columns or x.measure in parts], chosen.exact)
        rivals = []
    if len(told) > 1 and not _completes(told, chosen.columns):
        chosen, rivals = MixtureColumns([], False), []
    if len(told) < 2 and (different := [x for x in rivals if x is not chosen and not x.restates(chosen)]):
        first, second = (quoted(column.title for column in each.columns) for each in (chosen, different[0]))
        survey.question = (
            f"Which columns of {survey.title} are the ingredients: {first}, or {second}? Either could be a mixture. "
            f"Name one of them {schema.how_to_name(chosen.columns[0].title, INGREDIENT)}."
        )
    elif len({*chosen.columns, *told}) < 2:
        survey.question = _why_no_mixture(survey, [column for column in candidates if column not in told])
    else:
        survey.give((x for x in chosen.columns if x not in told), Role(INGREDIENT, guessed=not chosen.exact))
        again = (each for each in mixtures if each is not chosen and chosen.columns and each.restates(chosen))
        survey.give((column for each in again for column in each.columns if column not in told), roles.RESTATED)


def _completes(told: Sequence[Column], found: Sequence[Column]) -> bool:
    """Whether with the columns that were found, those that the user named add up better, or all have their unit."""
    further = [column for column in found if column not in told]
    measures = {column.measure for column in further} | ({column.measure for column in told} - {""})
    if not further or (len(measures) == 1 and not measures & {"", "%"}):
        return True
    alone, together = (totals_of(columns) for columns in (told, [*told, *further]))
    return len(alone) > 0 and usual_gap(together) <= usual_gap(alone) + 1e-9 * alone.max()


def _why_no_mixture(survey: RunSurvey, candidates: Sequence[Column]) -> str:
    rows, schema = len(survey.grid.rows), survey.schema
    if rows < FEWEST_RUNS:
        return f"{survey.title} has only {phrases.count(rows, 'run')}. It takes {FEWEST_RUNS} or more."
    constant = [column for column in candidates if len(column.levels) == 1]
    if len(constant) > max(1, len(candidates) - len(constant)):
        return (
            f"{survey.title} seems to have one blend only: {quoted(column.title for column in constant)} are the same "
            "in every run. Add runs of other blends, or if the ingredients are in other columns, name each "
            f"{schema.how_to_name('HEADER', INGREDIENT)}."
        )
    goals = [title for name in schema.responses for title in phrases.meant(name, [x.title for x in candidates])]
    example = next((column.title for column in candidates if column.title not in goals), "HEADER")
    return (
        f"Which columns of {survey.title} are the ingredients? No mixture was found: no columns add up to the same "
        f"total in every row, or are amounts in one unit. {headers_seen(survey.grid.header)} "
        f"Name each {schema.how_to_name(example, INGREDIENT)}. If the table gives ratios, such as one ingredient's "
        "share of the rest, add a column with each ingredient's own amount, and keep any other setting as a factor. "
        f"If a run is not a row, say so {schema.how_to_set('layout', 'columns')}."
    )


def _like_pseudocomponents(mixture: MixtureColumns) -> tuple[bool, float, bool]:
    """They stretch the real ranges. Of the same shares, amounts say more than percentages."""
    ranges = round(float(np.ptp(mixture.shares[mixture.shares.any(1)], axis=0).sum()), 1)
    by_weight = all(column.measure in ("kg", "L") for column in mixture.columns)
    return any(column.says(headers.PSEUDO) for column in mixture.columns), ranges, not by_weight


def ask_about_amounts(survey: RunSurvey, guessed: dict[Column, Role], blends: int) -> None:
    ingredients = survey.of_kind(INGREDIENT)
    all_named = all(survey.schema.names(survey.grid.header, column.at) for column in ingredients)
    doubtful = [] if all_named else guesses.may_be_ingredients(ingredients, guessed, blends)
    measures = {"", "%", *(column.measure for column in ingredients)}
    for column, role in list(guessed.items()):
        between = ingredients[0].at < column.at < ingredients[-1].at and role.guessed and role != roles.COMPUTED
        if column in doubtful:
            del guessed[column]
        elif between and column.measure not in measures and all(each.measure for each in ingredients):
            guessed[column] = roles.unused("an amount in another unit", guessed=True)
    if doubtful:
        survey.question = (
            f"In {survey.title} {quoted(column.title for column in ingredients)} are taken for ingredients. "
            f"{'Are' if doubtful[1:] else 'Is'} {quoted(column.title for column in doubtful)} among them too? "
            f"Give each a role ({phrases.listing([INGREDIENT, FACTOR, RESPONSE, IGNORE], 'or')}) "
            f"{survey.schema.how_to_name(doubtful[0].title, INGREDIENT)}."
        )
