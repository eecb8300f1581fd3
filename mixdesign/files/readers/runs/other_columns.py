"""Gives the columns beside the ingredients their roles and names: bookkeeping, factors and responses."""

import re
from collections.abc import Sequence

from mixdesign.files.readers.cells.quantities import split_header
from mixdesign.files.readers.cells.schema import IGNORE, quoted
from mixdesign.files.readers.runs import guesses, headers, named, roles
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.files.readers.runs.ingredient_columns import ask_about_amounts
from mixdesign.files.readers.runs.roles import (
    BLOCK,
    FACTOR,
    INGREDIENT,
    READING,
    REPLICATES,
    RESPONSE,
    RUN,
    Role,
    RunSurvey,
)
from mixdesign.problem import limits, phrases
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem


def find_bookkeeping(survey: RunSurvey, problem: Problem | None) -> None:
    """Find the columns of the block, the number of runs, and the labels of runs and readings."""
    if problem is None and not survey.of_kind(BLOCK):
        _guess_groups(survey)
    if problem and problem.blocks:
        _first_headed(survey, BLOCK, headers.BLOCK)
    for kind, pattern in ((REPLICATES, headers.COUNTS), (RUN, headers.RUN), (READING, headers.READING)):
        _first_headed(survey, kind, pattern)
    for column in survey.of_kind(BLOCK):
        if survey.found[column].guessed:
            survey.notes.append(f"'{column.title:.40}' is taken for the block.")
    if problem:
        for column in survey.free:
            if not survey.of_kind(REPLICATES) and headers.MAY_COUNT.fullmatch(headers.words_of(column.header.text)):
                _guess_replicates(survey, column)


def _guess_groups(survey: RunSurvey) -> None:
    """Give columns such as Block, Lot or Day their roles. Only the surest becomes the block."""
    groups = {}
    for column in survey.free:
        if role := guesses.group_role(column):
            groups[column] = role
    blocks = [column for column, role in groups.items() if role.kind == BLOCK]
    blocks.sort(key=lambda column: groups[column].guessed)
    survey.found |= {column: role for column, role in groups.items() if column not in blocks[1:]}


def _guess_replicates(survey: RunSurvey, column: TableColumn) -> None:
    """'Count' may head a response. With nothing but the blends beside it, a few small counts are numbers of runs."""
    counts = {cell.text for cell in column.filled}
    title = column.title
    if counts <= set("1234") and "1" in counts and survey.free == [column] and title.lower() != "n":
        survey.found[column] = Role(REPLICATES, guessed=True)
        how = survey.schema.how_to_name(title, IGNORE)
        words = f"'{title}' is taken for each row's number of runs. If not, say so {how}."
    else:
        how = survey.schema.how_to_name(title, "replicates")
        words = f"'{title}' is not taken for each row's number of runs. If it is, say so {how}."
    survey.notes.append(Caution(words, code="replicates-column", column=title))


def _first_headed(survey: RunSurvey, kind: str, pattern: re.Pattern[str]) -> None:
    """Give this role to the likeliest free column with such a header, unless a column has it already."""
    fitting = [column for column in survey.free if pattern.fullmatch(headers.words_of(column.header.text))]
    if fitting and not survey.of_kind(kind):
        # 'Run' and 'Block' are surer than 'Batch'.
        column = min(
            fitting, key=lambda other: (not other.words.startswith(("run", "block")), not guesses.group_role(other))
        )
        survey.found[column] = Role(kind, guessed=kind == BLOCK and not column.words.startswith("block"))


def meant_by(name: str, columns: Sequence[TableColumn]) -> list[TableColumn]:
    """The columns that the user means by a response's name, even if it is misspelt or shortened."""
    titles = phrases.meant(name, [column.title for column in columns])
    return named.response_columns(name, columns) or [column for column in columns if column.title in titles[:1]]


def guess_the_rest(survey: RunSurvey, problem: Problem | None) -> None:
    """Give every free column a role. Further responses are taken only if the problem names no measured ones."""
    needs_responses = problem is None or all(response.is_computed for response in problem.responses)
    if needs_responses:
        for name in survey.schema.responses:
            survey.give(meant_by(name, [column for column in survey.free if column.filled]), Role(RESPONSE))
    for column in survey.free:
        if role := guesses.plain_role(column, survey.columns):
            survey.found[column] = role
    guesser = guesses.Guesser(
        survey.of_kind(INGREDIENT), survey.of_kind(FACTOR), survey.of_kind(RESPONSE), has_problem=problem is not None
    )
    # Of a setting in real and in coded units, the real one is kept.
    guessed = {column: guesser.role(column) for column in sorted(survey.free, key=guesses.is_coded)}
    if needs_responses and not survey.of_kind(RESPONSE) and all(role.kind != RESPONSE for role in guessed.values()):
        _fall_back_on_a_response(survey, guessed)
    if problem is None:
        ask_about_amounts(survey, guessed, len(set(guesser.blends.tolist())))
    for column, role in guessed.items():
        if problem and role.kind == FACTOR:
            _set_aside_setting(survey, column)
        elif role.kind == RESPONSE and not needs_responses:
            survey.found[column] = roles.unused("")
        else:
            survey.found[column] = role
    _warn_of_doubtful_responses(survey)
    _warn_of_unused_groups(survey)
    _limit_responses(survey, problem)


def _fall_back_on_a_response(survey: RunSurvey, guessed: dict[TableColumn, Role]) -> None:
    """Where no column looks measured, take the unsettled one with the most different values."""
    first_ingredient = survey.of_kind(INGREDIENT)[0].at
    possible = []
    for column in survey.columns:
        is_unsettled = column not in survey.found or survey.found[column] == roles.NUMBERING
        varies = is_unsettled and column.is_numeric and len(column.levels) > 1
        if varies and (column in guessed or column.at > first_ingredient):
            possible.append(column)
    if possible:
        possible.sort(key=lambda column: len(column.levels))
        guessed[possible[-1]] = guesses.GUESSED_RESPONSE


def _set_aside_setting(survey: RunSurvey, column: TableColumn) -> None:
    """A guess adds no factor to a given problem."""
    survey.found[column] = roles.unused("it looks like a setting", guessed=True)
    how = survey.schema.how_to_name(column.title, FACTOR)
    survey.notes.append(
        Caution(
            f"'{column.title:.40}' looks like a setting. To allow for it, say so {how}.",
            code="may-be-a-setting",
            column=column.title,
        )
    )


def _warn_of_doubtful_responses(survey: RunSurvey) -> None:
    responses = survey.of_kind(RESPONSE)
    if len(responses) < 2:
        return
    guessed = [column for column in responses if survey.found[column].guessed]
    titles = [
        column.title
        for column in guessed
        if guesses.has_few_levels(column) or column.says(headers.SETTING) or column.says(headers.MATERIAL)
    ]
    if titles:
        how = survey.schema.how_to_name(titles[0], FACTOR)
        survey.notes.append(
            Caution(
                f"Taken to be measured: {quoted(titles)}. If you set it yourself, say so {how}.",
                code="taken-as-measured",
                columns=list(titles),
            )
        )


def _warn_of_unused_groups(survey: RunSurvey) -> None:
    labels = [column for column in survey.of_kind(IGNORE) if survey.found[column] == roles.LABEL]
    titles = [column.title for column in labels if guesses.group_role(column)]
    if titles and not survey.of_kind(BLOCK):
        how = survey.schema.how_to_name(titles[0], "block")
        survey.notes.append(
            Caution(
                f"The fit makes no allowance for the groups in {quoted(titles)}. Ask for that {how}.",
                code="unused-groups",
                columns=list(titles),
            )
        )


def _limit_responses(survey: RunSurvey, problem: Problem | None) -> None:
    """Set aside the responses past the limit. Those that the user asked for are the last to go."""
    schema = survey.schema
    room = limits.MAX_RESPONSES - len([name for name in survey.by_name(RESPONSE) if name])
    unnamed = [column for column in survey.of_kind(RESPONSE) if not survey.found[column].name]
    if len(unnamed) <= room:
        return
    # The readings of one response count once.
    readings = guesses.readings_of(unnamed, survey.columns, by_values=problem is None)
    response_of = {column: readings.get(column, column) for column in unnamed}
    asked = [
        column for column in unnamed if schema.names(survey.grid.header, column.at) or column in _asked_for(survey)
    ]
    kept = list(dict.fromkeys(response_of[column] for column in [*asked, *unnamed]))[:room]
    if extra := [column for column in unnamed if response_of[column] not in kept]:
        survey.give(extra, roles.unused("past the limit"))
        how = schema.how_to_name(extra[0].title, RESPONSE)
        survey.notes.append(
            Caution(
                f"At most {limits.MAX_RESPONSES} responses are fitted. Ask for another {how}.",
                code="too-many-responses",
                most=limits.MAX_RESPONSES,
            )
        )


def _asked_for(survey: RunSurvey) -> list[TableColumn]:
    return [column for name in survey.schema.responses for column in meant_by(name, survey.of_kind(RESPONSE))]


def name_the_new(survey: RunSurvey, problem: Problem | None) -> None:
    """Each ingredient, factor and response that the problem does not have gets its name from its header."""
    used = [*survey.of_kind(INGREDIENT), *survey.of_kind(FACTOR), *survey.of_kind(RESPONSE)]
    new = [column for column in used if not survey.found[column].name]
    responses = [column for column in new if survey.found[column].kind == RESPONSE]
    is_told = all(survey.schema.names(survey.grid.header, column.at) for column in responses)
    readings = guesses.readings_of(responses, survey.columns, by_values=problem is None and not is_told)
    taken = [name_key(name) for name in (problem.names + problem.factor_names if problem else ())]
    taken += [name_key(role.name) for role in survey.found.values()]
    short_names = [name_key(column.name) for column in new]
    for column in new:
        # Beside a problem a response goes by its whole header.
        keeps_header = problem is not None and column in responses
        if name := readings.get(column):
            unit = split_header(column.title)[1]
            if keeps_header and unit:
                name += f" ({unit})"
        else:
            may_be_short = not keeps_header and short_names.count(name_key(column.name)) == 1
            options = [column.name, column.title] if may_be_short else [column.title]
            options = [option[: limits.MAX_NAME_LENGTH] for option in options]
            lettered = f"{column.title:.80} in column {column.header.column}"
            name = next((option for option in options if name_key(option) not in taken), lettered)
        taken.append(name_key(name))
        survey.found[column] = survey.found[column]._replace(name=name)
