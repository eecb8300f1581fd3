"""What the columns beside the ingredients are: bookkeeping, factors and responses."""

import re
from collections.abc import Sequence

from mixdesign.files.readers.cells.quantities import split_header
from mixdesign.files.readers.cells.schema import IGNORE, quoted
from mixdesign.files.readers.runs import guesses, headers, named, roles
from mixdesign.files.readers.runs.columns import (
    Column,
)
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
            survey.notes.append(
                Caution(
                    f"'{title}' {verdict} taken for each row's number of runs. {remedy}.",
                    code="replicates-column",
                    column=title,
                )
            )


def _first_headed(survey: RunSurvey, kind: str, pattern: re.Pattern[str]) -> None:
    fitting = [column for column in survey.free if pattern.fullmatch(headers.words_of(column.header.text))]
    if fitting and not survey.of_kind(kind):
        # 'Run' and 'Block' are surer than 'Batch'.
        column = min(fitting, key=lambda x: (not x.words.startswith(("run", "block")), not guesses.group_role(x)))
        survey.found[column] = Role(kind, guessed=kind == BLOCK and not column.words.startswith("block"))


def meant_by(name: str, columns: Sequence[Column]) -> list[Column]:
    titles = phrases.meant(name, [column.title for column in columns])
    return named.response_columns(name, columns) or [column for column in columns if column.title in titles[:1]]


def guess_the_rest(survey: RunSurvey, problem: Problem | None) -> None:
    wanted = problem is None or all(response.is_computed for response in problem.responses)
    for name in survey.schema.responses if wanted else ():
        meant = meant_by(name, [column for column in survey.free if column.filled])
        survey.give(meant, Role(RESPONSE))
    for column in survey.free:
        if role := guesses.plain_role(column, survey.columns):
            survey.found[column] = role
    ingredients = survey.of_kind(INGREDIENT)
    guesser = guesses.Guesser(ingredients, survey.of_kind(FACTOR), survey.of_kind(RESPONSE), alone=problem is None)
    # Of a setting in real and in coded units, the real one is kept.
    guessed = {column: guesser.role(column) for column in sorted(survey.free, key=guesses.is_coded)}
    if wanted and not survey.of_kind(RESPONSE) and all(role.kind != RESPONSE for role in guessed.values()):
        unsure = [x for x in survey.columns if survey.found.get(x, roles.NUMBERING) == roles.NUMBERING]
        possible = [
            x for x in unsure if x.is_numeric and len(x.levels) > 1 and (x in guessed or x.at > ingredients[0].at)
        ]
        guessed |= dict.fromkeys(sorted(possible, key=lambda x: len(x.levels))[-1:], guesses.A_RESPONSE)
    if problem is None:
        ask_about_amounts(survey, guessed, len(set(guesser.blends.tolist())))
    for column, role in guessed.items():
        if problem and role.kind == FACTOR:
            role = roles.unused("it looks like a setting", guessed=True)
            how = survey.schema.how_to_name(column.title, FACTOR)
            survey.notes.append(
                Caution(
                    f"'{column.title:.40}' looks like a setting. To allow for it, say so {how}.",
                    code="may-be-a-setting",
                    column=column.title,
                )
            )
        survey.found[column] = role if wanted or role.kind != RESPONSE else roles.unused("")
    _warn_of_doubts(survey, problem)


def _warn_of_doubts(survey: RunSurvey, problem: Problem | None) -> None:
    responses, schema = survey.of_kind(RESPONSE), survey.schema
    guessed = [column for column in responses if survey.found[column].guessed]
    doubtful = (x for x in guessed if guesses.has_few_levels(x) or x.says(headers.SETTING) or x.says(headers.MATERIAL))
    if responses[1:] and (titles := [column.title for column in doubtful]):
        how = schema.how_to_name(titles[0], FACTOR)
        survey.notes.append(
            Caution(
                f"Taken to be measured: {quoted(titles)}. If you set it yourself, say so {how}.",
                code="taken-as-measured",
                columns=list(titles),
            )
        )
    groups = [x for x in survey.of_kind(IGNORE) if survey.found[x] == roles.LABEL and guesses.group_role(x)]
    if groups and not survey.of_kind(BLOCK):
        how = schema.how_to_name(groups[0].title, "block")
        titles = [column.title for column in groups]
        survey.notes.append(
            Caution(
                f"The fit makes no allowance for the groups in {quoted(titles)}. Ask for that {how}.",
                code="unused-groups",
                columns=list(titles),
            )
        )
    named_already = {name for name in survey.by_name(RESPONSE) if name}
    if len(unnamed := [x for x in responses if not survey.found[x].name]) + len(named_already) > limits.MAX_RESPONSES:
        families = guesses.readings_of(unnamed, survey.columns, by_values=problem is None)
        asked = [x for x in unnamed if schema.names(survey.grid.header, x.at) or x in _asked_for(survey)]
        kept = list(dict.fromkeys(families.get(x, x) for x in [*asked, *unnamed]))[
            : limits.MAX_RESPONSES - len(named_already)
        ]
        if extra := [column for column in unnamed if families.get(column, column) not in kept]:
            survey.give(extra, roles.unused("past the limit"))
            how = schema.how_to_name(extra[0].title, RESPONSE)
            survey.notes.append(
                Caution(
                    f"At most {limits.MAX_RESPONSES} responses are fitted. Ask for another {how}.",
                    code="too-many-responses",
                    most=limits.MAX_RESPONSES,
                )
            )


def _asked_for(survey: RunSurvey) -> list[Column]:
    return [column for name in survey.schema.responses for column in meant_by(name, survey.of_kind(RESPONSE))]


def name_the_new(survey: RunSurvey, problem: Problem | None) -> None:
    """Each ingredient, factor and response that the problem does not have gets its name from its header."""
    new = [x for kind in (INGREDIENT, FACTOR, RESPONSE) for x in survey.of_kind(kind) if not survey.found[x].name]
    responses = [column for column in new if survey.found[column].kind == RESPONSE]
    is_told = all(survey.schema.names(survey.grid.header, column.at) for column in responses)
    readings = guesses.readings_of(responses, survey.columns, by_values=problem is None and not is_told)
    taken = [name_key(name) for name in (problem.names + problem.factor_names if problem else ())]
    taken += [name_key(role.name) for role in survey.found.values()]
    short = [name_key(column.name) for column in new]
    for column in new:
        # Beside a problem a response goes by its whole header.
        whole = problem is not None and column in responses
        if name := readings.get(column):
            name += f" ({unit})" if whole and (unit := split_header(column.title)[1]) else ""
        else:
            may_be_short = not whole and short.count(name_key(column.name)) == 1
            options = [column.name, column.title] if may_be_short else [column.title]
            options = [option[: limits.MAX_NAME_LENGTH] for option in options]
            lettered = f"{column.title:.80} in column {column.header.column}"
            name = next((option for option in options if name_key(option) not in taken), lettered)
        taken.append(name_key(name))
        survey.found[column] = survey.found[column]._replace(name=name)
