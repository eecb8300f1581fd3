"""The one place that decides what each column of a table of runs is.

What the user says comes first, then the names in the problem, if there is one. The sums, the headers' words and the
values decide the rest.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixdesign.files.readers.cells.grid import Grid, read_grid, tables_of_numbers
from mixdesign.files.readers.cells.quantities import split_header
from mixdesign.files.readers.cells.schema import IGNORE, Schema, headers_seen, quoted
from mixdesign.files.readers.runs import guesses, headers, named, roles
from mixdesign.files.readers.runs.columns import (
    Column,
    actual_and_planned,
    columns_of,
    completed_by_plan,
    tables_side_by_side,
)
from mixdesign.files.readers.runs.mixture import Mixture, mixtures_among
from mixdesign.files.readers.runs.roles import (
    BLOCK,
    FACTOR,
    INGREDIENT,
    READING,
    REPLICATES,
    RESPONSE,
    RUN,
    Role,
    Survey,
)
from mixdesign.files.readers.runs.rows import check_length
from mixdesign.files.readers.source import Source
from mixdesign.problem import limits, phrases
from mixdesign.problem.derived import sheet_measures
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem


def role_choices(problem: Problem, *, measured: bool) -> list[str]:
    further = [RESPONSE, FACTOR, BLOCK, roles.EXCLUDE] if measured else [BLOCK] * bool(problem.blocks)
    return [*problem.names, *problem.factor_names, *[INGREDIENT] * measured, *further, REPLICATES, RUN, READING]


def survey_runs(source: Source, schema: Schema, problem: Problem | None, *, measured: bool = True) -> Survey:
    """Without a problem, the ingredients too are found. Unless it is `measured`, a table has no responses."""
    if problem is None:
        survey = _first_with_a_mixture(source, schema)
    else:
        enough = 2 * len(problem.names + problem.factor_names)
        grid = read_grid(source, schema, lambda row: named.header_score(row, problem), enough)
        if measured:
            check_length(source, grid)
        _find_names(survey := _begin(source, schema, grid, problem), problem, measured)
    _find_bookkeeping(survey, problem)
    if measured and survey.of_kind(INGREDIENT):
        _guess_the_rest(survey, problem)
    if not survey.question:
        survey.give(survey.free, roles.unused(""))
    _name_the_new(survey, problem)
    return survey


def _begin(source: Source, schema: Schema, grid: Grid, problem: Problem | None) -> Survey:
    """With what the user said, and without the columns that others replace."""
    survey = Survey(source, schema, *columns_of(grid), notes=list(grid.notes))
    own: dict[str, Role] = {}
    if problem:
        kinds = {RESPONSE: [each.name for each in problem.responses], FACTOR: problem.factor_names}
        own = {
            name: Role(kind, name) for kind, names in (kinds | {INGREDIENT: problem.names}).items() for name in names
        }
    survey.known = list(own)
    said = schema.roles(grid.header, [*own, *roles.KINDS, *roles.SHORT])
    tables = tables_side_by_side(survey.columns)
    table = next((each for each in tables if any(said.get(x.at, IGNORE) != IGNORE for x in each)), tables[0])
    if len(tables) > 1:
        survey.give((column for column in survey.columns if column not in table), roles.OTHER_TABLE)
        ends = f"{table[0].header.column} to {table[-1].header.column}"
        survey.notes.append(Caution(f"{len(tables)} tables stand side by side. Only columns {ends} are read."))
    for column in (column for column in table if column.at in said):
        word = said[column.at]
        survey.found[column] = own.get(word) or Role(roles.SHORT.get(word, word))
    _prefer_the_actual(survey)
    return survey


def _prefer_the_actual(survey: Survey) -> None:
    pairs = actual_and_planned(
        [x for x in survey.columns if survey.found.get(x) not in (Role(IGNORE), roles.OTHER_TABLE)]
    )
    used = []
    for actual, planned in pairs.items():
        # 'Water measured' alone is a response, beside the water that was added.
        if planned in survey.found or (len(pairs) == 1 and "measured" in actual.words):
            continue
        if not actual.filled:
            survey.found.setdefault(actual, roles.EMPTY)
            continue
        survey.found[planned] = roles.PLANNED
        was_set = actual.says(headers.SETTING) or actual.measure or (len(pairs) > 1 and len(planned.levels) > 1)
        if actual.says(headers.MEASURED) or not was_set:  # a target never stands in for a result
            continue
        whole = completed_by_plan(actual, planned, survey.grid.rows)
        name = re.sub(f"(?i){headers.PLANNED.pattern}", "", planned.name.replace("_", " ")).strip(" ,-()")
        whole = replace(whole, header=whole.header._replace(text=name + f" ({actual.unit})" * bool(actual.unit)))
        survey.columns[survey.columns.index(actual)] = whole
        survey.found |= {whole: survey.found.pop(actual)} if actual in survey.found else {}
        used.append(actual.title)
    if used:
        survey.notes.append(f"The actual amounts count, in {quoted(used)}. The planned ones only fill their gaps.")


def _find_names(survey: Survey, problem: Problem, measured: bool) -> None:
    # 'ingredient' and 'factor' may be said of a column that bears a name of the problem.
    vague = {column: role for column, role in survey.found.items() if role in (Role(INGREDIENT), Role(FACTOR))}
    survey.found = {column: role for column, role in survey.found.items() if column not in vague}
    free, factors = survey.free, [name for name in problem.factor_names if name not in survey.by_name(FACTOR)]
    for index, at in named.exactly_named([_titled(x).header for x in free], factors, strict=True).items():
        survey.found[free[at]] = Role(FACTOR, factors[index])
    settled = {name: columns[0] for name, columns in survey.by_name(INGREDIENT).items()}
    found = named.ingredient_columns(survey.free, survey.columns, problem.names, settled, survey.notes)
    survey.found |= {column: Role(INGREDIENT, name) for name, column in found.items()}
    survey.found = vague | survey.found
    shown = {name_key(each.title) for each in sheet_measures(problem)}
    survey.found |= {column: roles.RESTATED for column in survey.free if name_key(column.title) in shown}
    if not measured:
        return
    for response in (x for x in problem.responses if not x.is_computed and x.name not in survey.by_name(RESPONSE)):
        among = [x for x in survey.columns if survey.found.get(x, Role(RESPONSE)) == Role(RESPONSE)]
        survey.give(named.response_columns(response.name, among), Role(RESPONSE, response.name))
    if (
        all(item.name in survey.by_name(INGREDIENT) or item.is_fixed for item in problem.ingredients)
        and not problem.base
    ):
        survey.give(named.completing(survey.of_kind(INGREDIENT), survey.free), Role(INGREDIENT, guessed=True))


def _titled(column: Column) -> Column:
    """A column without a header goes by its letter."""
    return replace(column, header=column.header._replace(text=column.title))


def _first_with_a_mixture(source: Source, schema: Schema) -> Survey:
    surveys, errors = [], []
    for grid in tables_of_numbers(source, schema):
        try:
            check_length(source, grid)
            surveys.append(_find_mixture(_begin(source, schema, grid, None)))
        except ProblemError as error:  # the columns that the user named may be on another sheet
            errors.append(error)
    if not surveys:
        raise errors[0]

    def merit(survey: Survey) -> tuple[bool, ...]:
        has_goals = all(_meant_by(name, survey.columns) for name in schema.responses)
        return bool(survey.of_kind(INGREDIENT)), has_goals, not survey.question

    best = max(surveys, key=merit)
    if others := [each.grid.sheet.name for each in surveys if each is not best and each.of_kind(INGREDIENT)]:
        choice = f"Choose {phrases.listing(map(repr, phrases.first(others, 5)), 'or')}"
        how = schema.how_to_set("sheet", others[0])
        best.notes.append(f"The sheet '{best.grid.sheet.name}' is read. {choice} {how}.")
    return best


def _find_mixture(survey: Survey) -> Survey:
    told, schema = survey.of_kind(INGREDIENT), survey.schema
    numeric = [column for column in survey.columns if column.is_numeric]
    candidates = [x for x in numeric if x in told or (x in survey.free and not guesses.plain_role(x, survey.columns))]
    mixtures = mixtures_among(candidates, numeric) if candidates else []
    rivals = [each for each in mixtures if set(each.columns) & set(told)]
    rivals = rivals or [each for each in mixtures if len(told) < 2 or not each.exact]
    if len(rivals) > 1:
        rivals = [x for x in rivals if not any(column.says(headers.MEASURED) for column in x.columns)] or rivals
    chosen = min(rivals, key=_like_pseudocomponents, default=Mixture([], False))
    if parts := {column.measure for column in chosen.columns} & set(headers.PARTS):  # only the base adds up
        chosen = Mixture([x for x in candidates if x in chosen.columns or x.measure in parts], chosen.exact)
        rivals = []
    if different := [each for each in rivals if each is not chosen and not each.restates(chosen)]:
        first, second = (quoted(column.title for column in each.columns) for each in (chosen, different[0]))
        survey.question = (
            f"Which columns are the ingredients: {first}, or {second}? Either could be a mixture. "
            f"Name one of them {schema.how_to_name(chosen.columns[0].title, INGREDIENT)}."
        )
    elif len({*chosen.columns, *told}) < 2:
        example = next((column.title for column in candidates if column not in told), "HEADER")
        survey.question = (
            f"Which columns of {survey.source.name} are the ingredients? None were found that add up to the same total "
            f"in every row, or that are amounts in one unit. {headers_seen(survey.grid.header)} "
            f"Name each {schema.how_to_name(example, INGREDIENT)}."
        )
    else:
        survey.give((x for x in chosen.columns if x not in told), Role(INGREDIENT, guessed=not chosen.exact))
        again = (each for each in mixtures if each is not chosen and chosen.columns and each.restates(chosen))
        survey.give((column for each in again for column in each.columns if column not in told), roles.RESTATED)
    return survey


def _like_pseudocomponents(mixture: Mixture) -> tuple[bool, float, bool]:
    """They stretch the real ranges. Of the same shares, amounts say more than percentages."""
    ranges = round(float(np.ptp(mixture.shares[mixture.shares.any(1)], axis=0).sum()), 1)
    by_weight = all(column.measure in ("kg", "L") for column in mixture.columns)
    return any(column.says(headers.PSEUDO) for column in mixture.columns), ranges, not by_weight


def _find_bookkeeping(survey: Survey, problem: Problem | None) -> None:
    """The block, the number of runs, and the labels of runs and readings."""
    if problem is None and not survey.of_kind(BLOCK):
        groups = {column: role for column in survey.free if (role := guesses.group_role(column))}
        blocks = sorted((column for column in groups if groups[column].kind == BLOCK), key=lambda x: groups[x].guessed)
        survey.found |= {column: role for column, role in groups.items() if column not in blocks[1:]}
    if problem and problem.blocks:
        _first_headed(survey, BLOCK, headers.BLOCK)
    for kind, pattern in ((REPLICATES, headers.COUNTS), (RUN, headers.RUN), (READING, headers.READING)):
        _first_headed(survey, kind, pattern)
    for column in survey.of_kind(BLOCK):
        if survey.found[column].guessed:
            survey.notes.append(f"'{column.title:.40}' is taken for the block.")
    for column in survey.free if problem else ():
        if not survey.of_kind(REPLICATES) and headers.MAY_COUNT.fullmatch(headers.words_of(column.header.text)):
            # Such a title may head a response. With nothing but the blends beside it, a few small counts are runs.
            counts, title, schema = {cell.text for cell in column.filled}, column.title, survey.schema
            if counts <= set("1234") and "1" in counts and survey.free == [column] and title.lower() != "n":
                survey.found[column] = Role(REPLICATES, guessed=True)
                verdict, remedy = "is", f"If not, say so {schema.how_to_name(title, IGNORE)}"
            else:
                verdict, remedy = "is not", f"If it is, say so {schema.how_to_name(title, 'replicates')}"
            survey.notes.append(Caution(f"'{title}' {verdict} taken for each row's number of runs. {remedy}."))


def _first_headed(survey: Survey, kind: str, pattern: re.Pattern[str]) -> None:
    fitting = [column for column in survey.free if pattern.fullmatch(headers.words_of(column.header.text))]
    if fitting and not survey.of_kind(kind):
        # 'Run' and 'Block' are surer than 'Batch'.
        column = min(fitting, key=lambda x: (not x.words.startswith(("run", "block")), not guesses.group_role(x)))
        survey.found[column] = Role(kind, guessed=kind == BLOCK and not column.words.startswith("block"))


def _meant_by(name: str, columns: Sequence[Column]) -> list[Column]:
    titles = phrases.meant(name, [column.title for column in columns])
    return named.response_columns(name, columns) or [column for column in columns if column.title in titles[:1]]


def _guess_the_rest(survey: Survey, problem: Problem | None) -> None:
    wanted = problem is None or all(response.is_computed for response in problem.responses)
    for name in survey.schema.responses if wanted else ():
        meant = _meant_by(name, [column for column in survey.free if column.filled])
        survey.give(meant, Role(RESPONSE))
    for column in survey.free:
        if role := guesses.plain_role(column, survey.columns):
            survey.found[column] = role
    ingredients = survey.of_kind(INGREDIENT)
    guesser = guesses.Guesser(ingredients, survey.of_kind(FACTOR), alone=problem is None)
    # Of a setting in real and in coded units, the real one is kept.
    guessed = {column: guesser.role(column) for column in sorted(survey.free, key=guesses.is_coded)}
    if wanted and not survey.of_kind(RESPONSE) and all(role.kind != RESPONSE for role in guessed.values()):
        unsure = [x for x in survey.columns if survey.found.get(x, roles.NUMBERING) == roles.NUMBERING]
        possible = [
            x for x in unsure if x.is_numeric and len(x.levels) > 1 and (x in guessed or x.at > ingredients[0].at)
        ]
        guessed |= dict.fromkeys(sorted(possible, key=lambda x: len(x.levels))[-1:], guesses.A_RESPONSE)
    if problem is None:
        _ask_about_amounts(survey, guessed, len(set(guesser.blends.tolist())))
    for column, role in guessed.items():
        if problem and role.kind == FACTOR:
            role = roles.unused("it looks like a setting", guessed=True)
            how = survey.schema.how_to_name(column.title, FACTOR)
            survey.notes.append(Caution(f"'{column.title:.40}' looks like a setting. To allow for it, say so {how}."))
        survey.found[column] = role if wanted or role.kind != RESPONSE else roles.unused("")
    _warn_of_doubts(survey, problem)


def _ask_about_amounts(survey: Survey, guessed: dict[Column, Role], blends: int) -> None:
    ingredients = survey.of_kind(INGREDIENT)
    doubtful = guesses.may_be_ingredients(ingredients, guessed, blends)
    measures = {"", "%", *(column.measure for column in ingredients)}
    for column, role in list(guessed.items()):
        between = ingredients[0].at < column.at < ingredients[-1].at and role.guessed and role != roles.COMPUTED
        if column in doubtful:
            del guessed[column]
        elif between and column.measure not in measures and all(each.measure for each in ingredients):
            guessed[column] = roles.unused("an amount in another unit", guessed=True)
    if doubtful:
        survey.question = (
            f"{quoted(column.title for column in ingredients)} are taken for ingredients. "
            f"{'Are' if doubtful[1:] else 'Is'} {quoted(column.title for column in doubtful)} among them too? "
            f"Give each a role ({phrases.listing([INGREDIENT, FACTOR, RESPONSE, IGNORE], 'or')}) "
            f"{survey.schema.how_to_name(doubtful[0].title, INGREDIENT)}."
        )


def _warn_of_doubts(survey: Survey, problem: Problem | None) -> None:
    responses, schema = survey.of_kind(RESPONSE), survey.schema
    guessed = [column for column in responses if survey.found[column].guessed]
    doubtful = (x for x in guessed if guesses.has_few_levels(x) or x.says(headers.SETTING) or x.says(headers.MATERIAL))
    if responses[1:] and (titles := [column.title for column in doubtful]):
        how = schema.how_to_name(titles[0], FACTOR)
        survey.notes.append(Caution(f"Taken to be measured: {quoted(titles)}. If you set it yourself, say so {how}."))
    groups = [x for x in survey.of_kind(IGNORE) if survey.found[x] == roles.LABEL and guesses.group_role(x)]
    if groups and not survey.of_kind(BLOCK):
        how = schema.how_to_name(groups[0].title, "block")
        titles = [column.title for column in groups]
        survey.notes.append(
            Caution(f"The fit makes no allowance for the groups in {quoted(titles)}. Ask for that {how}.")
        )
    named_already = {name for name in survey.by_name(RESPONSE) if name}
    if len(unnamed := [x for x in responses if not survey.found[x].name]) + len(named_already) > limits.MAX_RESPONSES:
        families = guesses.readings_of(unnamed, by_values=problem is None)
        asked = [x for x in unnamed if schema.names(survey.grid.header, x.at) or x in _asked_for(survey)]
        kept = list(dict.fromkeys(families.get(x, x) for x in [*asked, *unnamed]))[
            : limits.MAX_RESPONSES - len(named_already)
        ]
        if extra := [column for column in unnamed if families.get(column, column) not in kept]:
            survey.give(extra, roles.unused("past the limit"))
            how = schema.how_to_name(extra[0].title, RESPONSE)
            survey.notes.append(Caution(f"At most {limits.MAX_RESPONSES} responses are fitted. Ask for another {how}."))


def _asked_for(survey: Survey) -> list[Column]:
    return [column for name in survey.schema.responses for column in _meant_by(name, survey.of_kind(RESPONSE))]


def _name_the_new(survey: Survey, problem: Problem | None) -> None:
    """Each ingredient, factor and response that the problem does not have gets its name from its header."""
    new = [x for kind in (INGREDIENT, FACTOR, RESPONSE) for x in survey.of_kind(kind) if not survey.found[x].name]
    responses = [column for column in new if survey.found[column].kind == RESPONSE]
    readings = guesses.readings_of(responses, by_values=problem is None)
    taken = [name_key(name) for name in (problem.names + problem.factor_names if problem else ())]
    taken += [name_key(role.name) for role in survey.found.values()]
    short = [name_key(column.name) for column in new]
    for column in new:
        # Beside a problem a response goes by its whole header.
        whole = problem is not None and column in responses
        if name := readings.get(column):
            name += f" ({unit})" if whole and (unit := split_header(column.title)[1]) else ""
        else:
            options = [column.name] * (not whole and short.count(name_key(column.name)) == 1) + [column.title]
            options = [option[: limits.MAX_NAME_LENGTH] for option in options]
            lettered = f"{column.title:.80} in column {column.header.column}"
            name = next((option for option in options if name_key(option) not in taken), lettered)
        taken.append(name_key(name))
        survey.found[column] = survey.found[column]._replace(name=name)
