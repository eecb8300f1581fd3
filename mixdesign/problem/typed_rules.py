"""Rules as people say them: `at most 2 of A, B, C`, `not A with B`, `Talc = 0 or >= 5%`, and constraints."""

import contextlib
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
from mixdesign.problem.process import Setting, setting_text
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.problem.typed_constraints import parse_constraint
from mixdesign.problem.vocabulary import Vocabulary, starts_with

LONGEST = 4000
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
    if len(lines := [line for line in lines if line]) > limits.MAX_CONSTRAINTS + limits.MAX_CHOICES:
        raise ProblemError(f"There are {len(lines):,} constraints, and the limit is {limits.MAX_CONSTRAINTS}.")
    problem, lines = _with_base(problem, lines)
    ingredients = {item.name: dict(item) for item in problem.ingredients}
    constraints: list[Any] = list(problem.constraints)
    choices: list[Any] = list(problem.choices)
    factors = {factor.name: dict(factor) for factor in problem.factors}
    for line in lines:
        try:
            if len(line) > LONGEST:
                raise ProblemError(f"it is longer than {LONGEST:,} characters.")
            if held := _held_factor(line, problem):
                factors[held[0]]["held"] = held[1]
            elif found := _choices(line, problem):
                choices += [{**choice, "label": line} for choice in found]
            elif found := _none_or_enough(line, problem):
                _make_optional(ingredients, found)
            else:
                constraints += [{**rule, "label": line} for rule in parse_constraint(line, problem)]
        except ProblemError as error:
            raise ProblemError(f"In the constraint '{line:.100}': {error}") from None
    changed = {"ingredients": list(ingredients.values()), "factors": list(factors.values())}
    return problem.replace(**changed, constraints=constraints, choices=choices)


def _base_in(line: str, problem: Problem) -> list[str]:
    """The ingredients of a line such as `A + B = 100 phr`."""
    named, _, hundred = line.rpartition("=")
    found = re.fullmatch(r" ?100(?:[.,]0{0,2})? ?(.+)", hundred)
    if not found or (unit := units.known_share(found[1])) is None or units.SHARES[unit].whole != units.BASE:
        return []
    with contextlib.suppress(ProblemError):  # as a constraint, it will say what is wrong
        names, rest = _names(named, problem, re.compile(r" ?\+ ?"))
        return [] if rest.strip() else names
    return []


def _with_base(problem: Problem, lines: list[str]) -> tuple[Problem, list[str]]:
    """The largest sum that is said to be 100 phr is the base. Returns the other lines too."""
    said = {line: _base_in(line, problem) for line in lines}
    base = list(problem.base) or max(said.values(), key=len, default=[])
    return (problem.replace(base=base), [x for x in lines if set(said[x]) != set(base)]) if base else (problem, lines)


def bound_lines(name: str, low: tuple[float, str] | None, high: tuple[float, str] | None) -> list[str]:
    """An ingredient's bounds as rules, for units in which they are no shares of the batch."""
    name, (least, most) = typed_name(name), (x and f"{phrases.number(x[0], 12)} {x[1]}" for x in (low, high))
    if low and low == high:
        return [f"{name} = {least}"]
    least = least if low and low[0] else None
    most = None if high and high[0] >= 100 and units.SHARES[high[1]].part == units.SHARES[high[1]].whole else most
    if low and high and least and most and low[1] == high[1]:
        if low[0] > high[0]:
            raise ProblemError(f"{name} has a minimum of {least}, above its maximum of {most}. Swap or correct them.")
        return [f"{least} <= {name} <= {most}"]
    return [f"{name} >= {least}"] * bool(least) + [f"{name} <= {most}"] * bool(most)


def bounds_in(line: str, name: str, unit: str) -> tuple[str, str] | None:
    """The minimum and the maximum, if `bound_lines` made this line for that ingredient."""
    own, number = re.escape(typed_name(name)), rf"([\d.]+) {re.escape(unit)}"
    if found := re.fullmatch(rf"(?:{number} <= )?{own} <= {number}", line):
        return found[1] or "", found[2]
    found = re.fullmatch(rf"{own} (>?=) {number}", line)
    return found and (found[2], found[2] * (found[1] == "="))


def rules_text(problem: Problem) -> str:
    """Lines that parse back to the problem's rules: the words as typed, where they still say the same."""
    bare = problem.replace(constraints=[], choices=[], done=[], responses=[])
    unit = problem.stated_in if problem.stated_in == "baker's %" else "phr"
    lines = [f"{' + '.join(map(typed_name, problem.base))} = 100 {unit}"] * bool(problem.base)
    stated: Sequence[Constraint | Choice] = (*problem.constraints, *problem.choices)
    for label, group in itertools.groupby(stated, lambda rule: rule.label):
        rules, faithful = tuple(group), False
        with contextlib.suppress(ProblemError):
            parsed = with_rules(bare, label or "")
            faithful = (*parsed.constraints, *parsed.choices) == rules
        lines += [str(label)] if faithful else [rule.formula() for rule in rules]
    held = (factor for factor in problem.factors if factor.held is not None)
    return "\n".join([*lines, *(f"{x.name} = {setting_text(x.held or 0)}" for x in held)])


def _held_factor(line: str, problem: Problem) -> tuple[str, Setting] | None:
    """`Humidity = 30`, or `Mill = fine`."""
    for factor in sorted(problem.factors, key=lambda each: -len(each.name)):
        if not (found := re.fullmatch(rf'"?{re.escape(factor.name)}"? ?([<>=≤≥]+) ?(.+)', line, re.I)):
            continue
        if found[1] not in ("=", "=="):
            raise ProblemError(f"a factor can only be held, as in: {factor.name} = …. To narrow it, change its range.")
        text = found[2].strip('" ')
        number = re.fullmatch(rf"([-+]?\d+(?:\.\d*|,\d\d?)?) ?(?:{re.escape(factor.unit or '')})?", text)
        try:
            value = factor.value_of(float(number[1].replace(",", ".")) if number and not factor.levels else text)
        except ValueError as error:
            raise ProblemError(f"it {str(error).removesuffix('.')}{'.' * (not str(error).endswith('?'))}") from None
        return factor.name, factor.setting_at(value)
    return None


def _names(text: str, problem: Problem, between: re.Pattern[str] = _BETWEEN_NAMES) -> tuple[list[str], str]:
    """A list of ingredients and groups, as ingredients, and the text after it."""
    words, names = Vocabulary(problem), list[str]()
    while True:
        name, text = words.take(text)
        if twice := set(names) & set(words.members(name)):
            raise ProblemError(f"it names {min(twice)} twice. Name each ingredient once.")
        names += words.members(name)
        if not (gap := between.match(text)):
            return names, text
        text = text[gap.end() :]


def _last_names(text: str, problem: Problem) -> list[str]:
    names, rest = _names(text, problem)
    if rest.strip(". "):
        raise ProblemError(f"'{rest.strip():.40}' is not understood. Put commas between the names, one rule a line.")
    return names


def _choices(line: str, problem: Problem) -> list[dict[str, Any]]:
    if re.search("[<>=≤≥]", line) and any(starts_with(line, name) for name in Vocabulary(problem).names):
        return []
    if count := COUNT.match(line):
        said = {key: word.lower() for key, word in count.groupdict().items() if word}
        sizes = {key: _NUMBERS.index(word) if word in _NUMBERS else int(word) for key, word in said.items()}
        listed = line[count.end() :]
        varied = [name for name in problem.names if name not in (REST, UNUSED)]
        return [
            {
                "among": _last_names(listed, problem) if listed else varied if varied != problem.names else None,
                "at_least": next((sizes[key] for key in ("least", "exact", "low") if key in sizes), None),
                "at_most": next((sizes[key] for key in ("most", "both", "exact", "high") if key in sizes), None),
            }
        ]
    if apart := _APART.match(line):
        first, rest = Vocabulary(problem).take(line[apart.end() :])
        if not (joint := _WITH.match(rest)):
            raise ProblemError("it is not understood. To keep ingredients apart, write it as in: not A with B.")
        others = _last_names(rest[joint.end() :], problem)
        if Vocabulary(problem).take(rest[joint.end() :])[1].strip(". ") and not re.search(r" or ", rest, re.I):
            raise ProblemError("it could mean two things. Write 'not A with B or C', or 'at most 2 of A, B, C'.")
        return [{"among": [one, other], "at_most": 1} for one in Vocabulary(problem).members(first) for other in others]
    if re.match(r"(at (most|least)|exactly|either|only)\b", line, re.I):
        raise ProblemError("it is not understood. Write it as in: at most 2 of A, B, C. Or as in: A + B <= 60%.")
    return []


def _none_or_enough(line: str, problem: Problem) -> list[dict[str, Any]]:
    """The limits on an ingredient that may also be absent."""
    if not _NONE_OR.search(line):
        return []
    name, rest = Vocabulary(problem).take(line)
    if name not in problem.names or not (found := _NONE_OR.match(rest)):
        raise ProblemError("only a single ingredient can be none or enough. Write it as in: A = 0 or >= 5%.")
    rest, quoted = re.sub(r"^at least ", ">= ", rest[found.end() :], flags=re.I), typed_name(name)
    if ends := re.fullmatch(r"([\d.,]+) ?(\S*) to ([\d.,]+ ?(\S*))", rest):
        rest = f"{ends[1]} {ends[2] or ends[4]} <= {quoted} <= {ends[3]}"
    elif re.match("[>≥⩾=]", rest):
        rest = f"{quoted} {rest}"
    elif re.fullmatch(r"[\d.,]+ ?[%a-zA-Z]*", rest):
        rest = f"{quoted} = {rest}"
    rules = parse_constraint(rest, problem)
    if len(rules) > 1 or rules[0]["coefficients"] != {name: 1} or not rules[0].get("lower", 0) > 0:
        raise ProblemError(f"after 'or' comes the least useful amount of {name}, as in: {quoted} = 0 or >= 5%.")
    return rules


def _make_optional(ingredients: dict[str, dict[str, Any]], rules: list[dict[str, Any]]) -> None:
    (rule,) = rules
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
