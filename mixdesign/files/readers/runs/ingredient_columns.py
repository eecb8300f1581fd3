"""Finds which columns are the ingredients, where no problem names them."""

from collections.abc import Sequence

import numpy as np

from mixdesign.files.readers.cells.schema import IGNORE, headers_seen, quoted
from mixdesign.files.readers.runs import guesses, headers, roles
from mixdesign.files.readers.runs.columns import TableColumn, amounts_of, totals_of
from mixdesign.files.readers.runs.mixture import EVIDENCE, MixtureColumns, mixtures_among, usual_gap
from mixdesign.files.readers.runs.roles import AMOUNT, FACTOR, INGREDIENT, RESPONSE, Role, RunSurvey
from mixdesign.problem import phrases

FEWEST_RUNS = 3


def find_mixture(survey: RunSurvey) -> None:
    """Give the ingredients' columns their role, or else ask which they are."""
    told = survey.of_kind(INGREDIENT)
    numeric = [column for column in survey.columns if column.is_numeric and survey.found.get(column) != Role(AMOUNT)]
    candidates = [
        column
        for column in numeric
        if column in told or (column in survey.free and not guesses.plain_role(column, survey.columns))
    ]
    mixtures = mixtures_among(candidates, numeric) if set(candidates) - set(told) else []
    chosen, rivals = _choose(mixtures, told, candidates)
    if len(told) < 2:
        different = [mixture for mixture in rivals if mixture is not chosen and not mixture.restates(chosen)]
        if different:
            survey.question = _which_mixture(survey, chosen, different[0])
            return
    if len({*chosen.columns, *told}) < 2:
        survey.question = _why_no_mixture(survey, [column for column in candidates if column not in told])
        return
    survey.give((column for column in chosen.columns if column not in told), Role(INGREDIENT, guessed=not chosen.exact))
    for mixture in mixtures:
        if mixture is not chosen and chosen.columns and mixture.restates(chosen):
            survey.give((column for column in mixture.columns if column not in told), roles.RESTATED)


def _choose(
    mixtures: list[MixtureColumns], told: Sequence[TableColumn], candidates: Sequence[TableColumn]
) -> tuple[MixtureColumns, list[MixtureColumns]]:
    """The likeliest mixture, which may have no columns, and all that competed. `told` are the user's ingredients."""
    none = MixtureColumns([], False)
    rivals = [mixture for mixture in mixtures if set(mixture.columns) & set(told)]
    if len(told) > 1 and len(rivals) > 1:  # the user says that they are one recipe
        columns = [column for mixture in rivals for column in mixture.columns]
        rivals = [MixtureColumns(columns, all(mixture.exact for mixture in rivals))]
    if not rivals:
        rivals = [mixture for mixture in mixtures if len(told) < 2 or not mixture.exact]
    unmeasured = [mixture for mixture in rivals if not any(column.says(headers.MEASURED) for column in mixture.columns)]
    rivals = unmeasured or rivals
    chosen = min(rivals, key=_like_pseudocomponents, default=none)
    if parts := {column.measure for column in chosen.columns} & set(headers.PARTS):  # only the base adds up
        columns = [column for column in candidates if column in chosen.columns or column.measure in parts]
        chosen = MixtureColumns(columns, chosen.exact)
        rivals = []
    if len(told) > 1 and not _completes(told, chosen.columns):
        return none, []
    return chosen, rivals


def _which_mixture(survey: RunSurvey, one: MixtureColumns, other: MixtureColumns) -> str:
    first = quoted(column.title for column in one.columns)
    second = quoted(column.title for column in other.columns)
    return (
        f"Which columns of {survey.title} are the ingredients: {first}, or {second}? Either could be a mixture. "
        f"Name one of them {survey.schema.how_to_name(one.columns[0].title, INGREDIENT)}."
    )


def _completes(told: Sequence[TableColumn], found: Sequence[TableColumn]) -> bool:
    """Whether the columns that were `found` make the user's add up better, or all have the same unit as those."""
    further = [column for column in found if column not in told]
    measures = {column.measure for column in further} | ({column.measure for column in told} - {""})
    if not further or (len(measures) == 1 and not measures & {"", "%"}):
        return True
    alone = totals_of(told)
    together = totals_of([*told, *further])
    return len(alone) > 0 and usual_gap(together) <= usual_gap(alone) + 1e-9 * alone.max()


def _why_no_mixture(survey: RunSurvey, candidates: Sequence[TableColumn]) -> str:
    rows = len(survey.grid.rows)
    schema = survey.schema
    if rows < FEWEST_RUNS:
        return f"{survey.title} has only {phrases.count(rows, 'run')}. It takes {FEWEST_RUNS} or more."
    constant = [column for column in candidates if len(column.levels) == 1]
    if len(constant) > max(1, len(candidates) - len(constant)):
        return (
            f"{survey.title} seems to have one blend only: {quoted(column.title for column in constant)} are the same "
            "in every run. Add runs of other blends, or if the ingredients are in other columns, name each "
            f"{schema.how_to_name('HEADER', INGREDIENT)}."
        )
    titles = [column.title for column in candidates]
    goals = [title for name in schema.responses for title in phrases.meant(name, titles)]
    example = next((title for title in titles if title not in goals), "HEADER")
    return (
        f"Which columns of {survey.title} are the ingredients? No mixture was found: no columns add up to the same "
        f"total in every row, or are amounts in one unit. {headers_seen(survey.grid.header)} "
        f"Name each {schema.how_to_name(example, INGREDIENT)}. If the table gives ratios, such as one ingredient's "
        "share of the rest, add a column with each ingredient's own amount, and keep any other setting as a factor. "
        f"If a run is not a row, say so {schema.how_to_set('layout', 'columns')}."
    )


def _like_pseudocomponents(mixture: MixtureColumns) -> tuple[bool, float, bool]:
    """A sort key that puts real amounts first. Pseudocomponents have wider ranges, and percentages say less."""
    ranges = round(float(np.ptp(mixture.shares[mixture.shares.any(1)], axis=0).sum()), 1)
    by_weight = all(column.measure in ("kg", "L") for column in mixture.columns)
    return any(column.says(headers.PSEUDO) for column in mixture.columns), ranges, not by_weight


def ask_about_amounts(survey: RunSurvey, guessed: dict[TableColumn, Role], blends: int) -> None:
    """Ask about columns that may be further ingredients, and take those out of `guessed`."""
    ingredients = survey.of_kind(INGREDIENT)
    all_named = all(survey.schema.names(survey.grid.header, column.at) for column in ingredients)
    doubtful = [] if all_named else _may_be_ingredients(ingredients, guessed, blends)
    measures = {"", "%", *(column.measure for column in ingredients)}
    for column, role in list(guessed.items()):
        between = ingredients[0].at < column.at < ingredients[-1].at and role.guessed and role != roles.COMPUTED
        if column in doubtful:
            del guessed[column]
        elif between and column.measure not in measures and all(item.measure for item in ingredients):
            guessed[column] = roles.unused("an amount in another unit", guessed=True)
    if doubtful:
        survey.question = (
            f"In {survey.title} {quoted(column.title for column in ingredients)} are taken for ingredients. "
            f"{'Are' if len(doubtful) > 1 else 'Is'} {quoted(column.title for column in doubtful)} among them too? "
            f"Give each a role ({phrases.listing([INGREDIENT, FACTOR, RESPONSE, IGNORE], 'or')}) "
            f"{survey.schema.how_to_name(doubtful[0].title, INGREDIENT)}."
        )


def _may_be_ingredients(
    ingredients: Sequence[TableColumn], guessed: dict[TableColumn, Role], blends: int
) -> list[TableColumn]:
    """Columns that the sums cannot rule in or out. `blends` is how many different ones there are."""
    totals = totals_of(ingredients)
    low, high = np.quantile(totals, [0.1, 0.9]) if len(totals) else (0, 0)
    first, last = ingredients[0].at, ingredients[-1].at
    measures = {column.measure for column in ingredients}
    results_start = _start_of_results(guessed, first)
    unsure = [
        column
        for column, role in guessed.items()
        if role.guessed and column.at < max(results_start, last) and _may_be_an_amount(column)
    ]
    weighed = [
        column for column in unsure if column.measure in measures - {"", "%"} and guessed[column] != roles.COMPUTED
    ]
    if high <= 1.003 * low:  # the totals are even without them
        return [column for column in weighed if column.says(headers.MATERIAL) and guessed[column].kind == RESPONSE]

    bare = [column for column in unsure if not column.unit]
    bare_results = [column for column in bare if guessed[column].kind == RESPONSE]
    suspects = [column for column in bare if column.at > first and column.says(headers.MATERIAL)]
    spreads = amounts_of(ingredients).std(0)
    totals_are_rough = high > 1.03 * low and totals.std() > EVIDENCE.weighed * np.sqrt(spreads @ spreads)
    if totals_are_rough:
        suspects += [column for column in bare_results if column.at > first and len(column.levels) <= blends / 3]
    last_suspect = max((column.at for column in suspects), default=0)
    suspects += [column for column in bare_results if first < column.at < last_suspect]
    if totals_are_rough and measures == {""} and results_start:
        suspects += [column for column in bare_results if column.at in (first - 1, last + 1)]
    return sorted({*weighed, *suspects}, key=lambda column: column.at)


def _start_of_results(guessed: dict[TableColumn, Role], first_ingredient: int) -> int:
    """The place of the first sure response after that ingredient, or else of the last guessed one, or else 0."""
    results = {
        column.at: role for column, role in guessed.items() if role.kind == RESPONSE and column.at > first_ingredient
    }
    sure = [at for at, role in results.items() if not role.guessed]
    return min(sure) if sure else max(results, default=0)


def _may_be_an_amount(column: TableColumn) -> bool:
    is_something_else = column.says(headers.SETTING) or column.says(headers.COMPUTED) or "/" in column.name
    return column.is_numeric and column.amounts.min() >= 0 and not is_something_else
