"""Reads and writes typed rules: `at most 2 of A, B, C`, `not A with B`, `Talc = 0 or >= 5%`, and constraints."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from mixdesign.problem import limits, phrases, units
from mixdesign.problem.choices import Choice
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import typed_name
from mixdesign.problem.parts import Constraint
from mixdesign.problem.process import Factor, Setting, setting_text
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.problem.typed_constraints import parse_constraint
from mixdesign.problem.vocabulary import Vocabulary, starts_with

MAX_LINE_LENGTH = 4000
_NUMBERS = "zero one two three four five six seven eight nine ten".split()  # noqa: SIM905
_N = rf"\d{{1,3}}|{'|'.join(_NUMBERS)}"
COUNT = re.compile(
    rf"(?:(?:at most|no more than|up to|max(?:imum)?(?: of)?) (?P<most>{_N})"
    rf"|(?:at least|min(?:imum)?(?: of)?) (?P<least>{_N})(?: and at most (?P<both>{_N}))?"
    rf"|exactly (?P<exact>{_N})"
    rf"|(?:between |from )?(?P<low>{_N})(?: to | and | ?[-–] ?)(?P<high>{_N}))"
    r"(?: (?:of the )?(?:ingredients?|components?)\.?$|(?: ingredients?)? (?:out of|of|among|from):? )",
    re.I,
)
_APART = re.compile(r"(?:not|never|no) ", re.I)
_WITH = re.compile(r" (?:together )?with ", re.I)
_BETWEEN_NAMES = re.compile(r" ?[,;] ?(?:(?:and|or) )?| (?:and|or|&) ", re.I)
_NONE_OR = re.compile(r" ?(?:==?|is) ?0(?:[.,]0+)? ?%?,? or ", re.I)


def with_rules(problem: Problem, text: str) -> Problem:
    """The problem with the rules on the lines of `text` added."""
    lines = [" ".join(line.split()) for line in unicodedata.normalize("NFC", text).splitlines()]
    lines = [line for line in lines if line]
    if len(lines) > limits.MAX_CONSTRAINTS + limits.MAX_CHOICES:
        raise ProblemError(f"There are {len(lines):,} constraints, and the limit is {limits.MAX_CONSTRAINTS}.")
    problem, lines = _with_base(problem, lines)
    ingredients = {item.name: dict(item) for item in problem.ingredients}
    constraints: list[Any] = list(problem.constraints)
    choices: list[Any] = list(problem.choices)
    factors = {factor.name: dict(factor) for factor in problem.factors}
    for line in lines:
        try:
            if len(line) > MAX_LINE_LENGTH:
                raise ProblemError(f"it is longer than {MAX_LINE_LENGTH:,} characters.")
            if held := _held_factor(line, problem):
                name, setting = held
                factors[name]["held"] = setting
            elif new_choices := _choices(line, problem):
                choices += [{**choice, "label": line} for choice in new_choices]
            elif if_present := _none_or_enough(line, problem):
                _make_optional(ingredients, if_present)
            else:
                constraints += [{**rule, "label": line} for rule in parse_constraint(line, problem)]
        except ProblemError as error:
            raise ProblemError(f"In the constraint '{line:.100}': {error}") from None
    changed = {"ingredients": list(ingredients.values()), "factors": list(factors.values())}
    return problem.replace(**changed, constraints=constraints, choices=choices)


def _base_in(line: str, problem: Problem) -> list[str]:
    """The ingredients of a line such as `A + B = 100 phr`."""
    named, _, hundred = line.rpartition("=")
    match = re.fullmatch(r" ?100(?:[.,]0{0,2})? ?(.+)", hundred)
    if not match:
        return []
    unit = units.known_share(match[1])
    if unit is None or units.SHARES[unit].whole != units.BASE:
        return []
    try:
        names, rest = _names(named, problem, re.compile(r" ?\+ ?"))
    except ProblemError:  # the line is then parsed as a constraint, which reports the fault
        return []
    return [] if rest.strip() else names


def _with_base(problem: Problem, lines: list[str]) -> tuple[Problem, list[str]]:
    """The largest sum that is said to be 100 phr is the base. Returns the other lines too."""
    bases = {line: _base_in(line, problem) for line in lines}
    base = list(problem.base) or max(bases.values(), key=len, default=[])
    if not base:
        return problem, lines
    other_lines = [line for line in lines if set(bases[line]) != set(base)]
    return problem.replace(base=base), other_lines


def bound_lines(name: str, low: tuple[float, str] | None, high: tuple[float, str] | None) -> list[str]:
    """An ingredient's bounds, each a value and a unit, as rules. This is for units that are no shares of the batch."""
    name = typed_name(name)
    if low and low == high:
        return [f"{name} = {_bound_text(*low)}"]
    if low and low[0] == 0:
        low = None
    if high and _allows_everything(*high):
        high = None
    if low and high and low[1] == high[1]:
        least, most = _bound_text(*low), _bound_text(*high)
        if low[0] > high[0]:
            raise ProblemError(f"{name} has a minimum of {least}, above its maximum of {most}. Swap or correct them.")
        return [f"{least} <= {name} <= {most}"]
    lines = []
    if low:
        lines.append(f"{name} >= {_bound_text(*low)}")
    if high:
        lines.append(f"{name} <= {_bound_text(*high)}")
    return lines


def _bound_text(value: float, unit: str) -> str:
    return f"{phrases.number(value, 12)} {unit}"


def _allows_everything(maximum: float, unit: str) -> bool:
    """True of 100 vol%, but not of 100 phr."""
    return maximum >= 100 and units.SHARES[unit].part == units.SHARES[unit].whole


def bounds_in(line: str, name: str, unit: str) -> tuple[str, str] | None:
    """The minimum and the maximum, if `bound_lines` made this line for that ingredient."""
    subject = re.escape(typed_name(name))
    number = rf"([\d.]+) {re.escape(unit)}"
    if match := re.fullmatch(rf"(?:{number} <= )?{subject} <= {number}", line):
        return match[1] or "", match[2]
    if match := re.fullmatch(rf"{subject} >= {number}", line):
        return match[1], ""
    if match := re.fullmatch(rf"{subject} = {number}", line):
        return match[1], match[1]
    return None


def rules_text(problem: Problem) -> str:
    """Lines that parse back to the problem's rules: the words as typed, where they still say the same."""
    lines = []
    if problem.base:
        unit = "baker's %" if problem.stated_in == "baker's %" else "phr"
        lines.append(f"{' + '.join(map(typed_name, problem.base))} = 100 {unit}")
    bare = problem.replace(constraints=[], choices=[], done=[], responses=[])
    stated: Sequence[Constraint | Choice] = (*problem.constraints, *problem.choices)
    for label, group in itertools.groupby(stated, lambda rule: rule.label):
        rules = tuple(group)
        if _parses_to(label or "", rules, bare):
            lines.append(str(label))
        else:
            lines += [rule.formula() for rule in rules]
    for factor in problem.factors:
        if factor.held is not None:
            lines.append(f"{factor.name} = {setting_text(factor.held)}")
    return "\n".join(lines)


def _parses_to(line: str, rules: tuple[Constraint | Choice, ...], bare: Problem) -> bool:
    """Whether the line gives exactly these rules to `bare`, a problem that has none."""
    try:
        parsed = with_rules(bare, line)
    except ProblemError:
        return False
    return (*parsed.constraints, *parsed.choices) == rules


def _held_factor(line: str, problem: Problem) -> tuple[str, Setting] | None:
    """The factor and the setting of a line such as `Humidity = 30` or `Mill = fine`."""
    for factor in sorted(problem.factors, key=lambda factor: -len(factor.name)):
        match = re.fullmatch(rf'"?{re.escape(factor.name)}"? ?([<>=≤≥]+) ?(.+)', line, re.I)
        if not match:
            continue
        relation, text = match.groups()
        if relation not in ("=", "=="):
            raise ProblemError(f"a factor can only be held, as in: {factor.name} = …. To narrow it, change its range.")
        return factor.name, _read_setting(text.strip('" '), factor)
    return None


def _read_setting(text: str, factor: Factor) -> Setting:
    setting: Setting = text
    number = re.fullmatch(rf"([-+]?\d+(?:\.\d*|,\d\d?)?) ?(?:{re.escape(factor.unit or '')})?", text)
    if number and not factor.levels:
        setting = float(number[1].replace(",", "."))
    try:
        value = factor.value_of(setting)
    except ValueError as error:
        fault = str(error)
        full_stop = "" if fault.endswith((".", "?")) else "."
        raise ProblemError(f"it {fault}{full_stop}") from None
    return factor.setting_at(value)


def _names(text: str, problem: Problem, between: re.Pattern[str] = _BETWEEN_NAMES) -> tuple[list[str], str]:
    """A list of ingredients and groups, as ingredients, and the text after it."""
    vocabulary = Vocabulary(problem)
    names: list[str] = []
    while True:
        name, text = vocabulary.take(text)
        members = vocabulary.members(name)
        if twice := set(names) & set(members):
            raise ProblemError(f"it names {min(twice)} twice. Name each ingredient once.")
        names += members
        separator = between.match(text)
        if not separator:
            return names, text
        text = text[separator.end() :]


def _last_names(text: str, problem: Problem) -> list[str]:
    """A list of ingredients and groups that must end the line."""
    names, rest = _names(text, problem)
    if rest.strip(". "):
        raise ProblemError(f"'{rest.strip():.40}' is not understood. Put commas between the names, one rule a line.")
    return names


def _choices(line: str, problem: Problem) -> list[dict[str, Any]]:
    """The choices that the line states, as in a problem file. Empty if it is another kind of rule."""
    if re.search("[<>=≤≥]", line) and any(starts_with(line, name) for name in Vocabulary(problem).names):
        return []
    if count := COUNT.match(line):
        return [_count_choice(count, line[count.end() :], problem)]
    if apart := _APART.match(line):
        return _apart_choices(line[apart.end() :], problem)
    if re.match(r"(at (most|least)|exactly|either|only)\b", line, re.I):
        raise ProblemError("it is not understood. Write it as in: at most 2 of A, B, C. Or as in: A + B <= 60%.")
    return []


def _count_choice(count: re.Match[str], listed: str, problem: Problem) -> dict[str, Any]:
    """For `at most 2 of A, B, C` and the like. `listed` is the text after the count."""
    among = None
    if listed:
        among = _last_names(listed, problem)
    elif REST in problem.names or UNUSED in problem.names:
        among = [name for name in problem.names if name not in (REST, UNUSED)]
    return {
        "among": among,
        "at_least": _read_count(count["least"] or count["exact"] or count["low"]),
        "at_most": _read_count(count["most"] or count["both"] or count["exact"] or count["high"]),
    }


def _read_count(word: str | None) -> int | None:
    if word is None:
        return None
    word = word.lower()
    return _NUMBERS.index(word) if word in _NUMBERS else int(word)


def _apart_choices(text: str, problem: Problem) -> list[dict[str, Any]]:
    """For `not A with B or C`: a choice for each pair. `text` starts at the first name."""
    vocabulary = Vocabulary(problem)
    first, rest = vocabulary.take(text)
    with_word = _WITH.match(rest)
    if not with_word:
        raise ProblemError("it is not understood. To keep ingredients apart, write it as in: not A with B.")
    listed = rest[with_word.end() :]
    others = _last_names(listed, problem)
    _, after_second = vocabulary.take(listed)
    if after_second.strip(". ") and not re.search(r" or ", rest, re.I):
        raise ProblemError("it could mean two things. Write 'not A with B or C', or 'at most 2 of A, B, C'.")
    return [{"among": [one, other], "at_most": 1} for one in vocabulary.members(first) for other in others]


def _none_or_enough(line: str, problem: Problem) -> dict[str, Any] | None:
    """For `Talc = 0 or >= 5%`: the constraint that holds if the ingredient is present. None for other rules."""
    if not _NONE_OR.search(line):
        return None
    name, rest = Vocabulary(problem).take(line)
    none_or = _NONE_OR.match(rest)
    if name not in problem.names or not none_or:
        raise ProblemError("only a single ingredient can be none or enough. Write it as in: A = 0 or >= 5%.")
    quoted = typed_name(name)
    rest = re.sub(r"^at least ", ">= ", rest[none_or.end() :], flags=re.I)
    if ends := re.fullmatch(r"([\d.,]+) ?(\S*) to ([\d.,]+ ?(\S*))", rest):
        low, low_unit, high_with_unit, high_unit = ends.groups()
        rest = f"{low} {low_unit or high_unit} <= {quoted} <= {high_with_unit}"
    elif re.match("[>≥⩾=]", rest):
        rest = f"{quoted} {rest}"
    elif re.fullmatch(r"[\d.,]+ ?[%a-zA-Z]*", rest):
        rest = f"{quoted} = {rest}"
    rules = parse_constraint(rest, problem)
    if len(rules) > 1 or rules[0]["coefficients"] != {name: 1} or not rules[0].get("lower", 0) > 0:
        raise ProblemError(f"after 'or' comes the least useful amount of {name}, as in: {quoted} = 0 or >= 5%.")
    return rules[0]


def _make_optional(ingredients: dict[str, dict[str, Any]], rule: dict[str, Any]) -> None:
    item = ingredients[next(iter(rule["coefficients"]))]
    if not item["optional"] and item["lower"] not in (0, rule["lower"]):
        raise ProblemError(
            f"{item['name']} has a minimum of {phrases.percent(item['lower'])}, so it is never 0. Clear that minimum."
        )
    item |= {
        "optional": True,
        "lower": max(item["lower"], rule["lower"]),
        "upper": min(item["upper"], rule.get("upper", 1)),
    }
