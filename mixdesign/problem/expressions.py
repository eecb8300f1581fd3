"""The sides of a typed constraint, each as a ratio of weighted sums. They are parsed, never evaluated."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from mixdesign.problem import ratios, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.measures import Floats
from mixdesign.problem.ratios import CONSTANT, Ratio, Sum, is_constant
from mixdesign.problem.records import Problem
from mixdesign.problem.vocabulary import Vocabulary, starts_with

DEEPEST = 20

_SYMBOLS = {
    **dict.fromkeys(("<=", "=<", "≤", "⩽", "<"), "<="),
    **dict.fromkeys((">=", "=>", "≥", "⩾", ">"), ">="),
    **dict.fromkeys(("==", "="), "="),
    **dict.fromkeys("*×·", "*"),
    **dict.fromkeys("/÷:", "/"),
    **dict.fromkeys("-−–", "-"),
    **{symbol: symbol for symbol in "+()"},
}

_NUMBER = re.compile(r"(\d+[.,]?\d*|\.\d+)([eE][-+]?\d{1,2}(?!\d))?", re.ASCII)

_WORD = re.compile(r"\s*(%|(?:(?:us|uk|imp|fl) )?\w+)", re.I)

_FUNCTION = re.compile(r"(vol|mol|wt|content) ?(?=\()", re.I)

_KINDS = {"vol": units.VOLUME, "mol": units.MOLES, "wt": units.WEIGHT}

BATCH = "batch"  # the whole that an amount per run is a share of


class Token(NamedTuple):
    kind: str
    value: Any
    unit: str = ""  # of a number


@dataclass
class Side:
    """What stands on one side of a relation."""

    tokens: list[Token] = field(default_factory=list)
    text: str = ""
    value: Ratio = field(default_factory=lambda: ratios.number(0))
    kinds: set[str] = field(default_factory=set)  # of amount, in which its names are measured
    contents: set[str] = field(default_factory=set)
    has_ingredients: bool = False

    @property
    def is_number(self) -> bool:
        return is_constant(self.value.top) and is_constant(self.value.bottom)


def _tokens(line: str, words: Vocabulary) -> Iterator[tuple[Token, str]]:
    """Each with its text."""
    signs = set(_SYMBOLS) - {name[0] for name in words.names}
    while text := line.lstrip():
        number, function = _NUMBER.match(text), _FUNCTION.match(text)
        named = words.name_at(text) if text[0] not in signs else None
        length = len(text) - len(named[1]) if named else 0
        symbol = next((symbol for symbol in (text[:2], text[:1]) if symbol in _SYMBOLS), None)
        if function and length <= function.end():
            token, rest = Token("function", function[1].lower()), text[function.end() :]
        elif named and not (number and number.end() >= length):
            token, rest = Token("name", named[0]), named[1]
        elif number:
            token, rest = read_quantity(number[0], text[number.end() :], words)
        elif symbol:
            token, rest = Token(_SYMBOLS[symbol], symbol), text[len(symbol) :]
        else:
            raise words.unknown(re.split(r"[-+*/()<>=≤≥]", text)[0].strip())
        yield token, line[: len(line) - len(rest)]
        line = rest


def read_quantity(digits: str, rest: str, words: Vocabulary) -> tuple[Token, str]:
    """A number as a ratio of base units, or for an amount per run, against the batch. And the text after it."""
    if len(digits) > 30:
        raise ProblemError("a number has too many digits.")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise ProblemError(
            f"{digits} could be {digits.replace(',', '.')} or {digits.replace(',', '')}. Write one of those."
        )
    value, word, problem = Fraction(digits.replace(",", ".")), _WORD.match(rest), words.problem
    is_name = bool(rest.strip(' "') and words.name_at(rest.lstrip())) or bool(_FUNCTION.match(rest.lstrip()))
    is_product = word and word[1] == "%" and (after := rest[word.end() :].lstrip()) and words.name_at(after)
    if (
        not units.known_unit(problem.unit)
        and not is_name
        and (after_unit := _after_own_unit(rest, problem)) is not None
    ):
        return Token("number", value / Fraction(repr(problem.batch_size)), "%"), after_unit
    if (share := units.share_at(rest)) and not is_product and (not is_name or "%" in rest[: len(rest) - len(share[1])]):
        return Token("number", value * Fraction(units.SHARES[share[0]].size), share[0]), share[1]
    if word and word[1] == "%":
        return Token("number", value / 100, "%"), rest[word.end() :]
    if word and not is_name and (unit := units.known_unit(word[1])):
        if units.known_unit(problem.unit) is None:
            units.convert(1, unit, problem.unit)  # which says that it cannot
        batch = units.convert(problem.batch_size, problem.unit, units.kind_of(problem.unit))
        return Token("number", value * Fraction(units.UNITS[unit][1]) / Fraction(repr(batch)), unit), rest[word.end() :]
    return Token("number", value), rest


def _after_own_unit(text: str, problem: Problem) -> str | None:
    """For a batch of so many parts, or kg/m³."""
    if (share := units.share_at(text)) and share[0] == problem.unit:
        return share[1]
    return text.lstrip()[len(problem.unit) :] if starts_with(text.lstrip(), problem.unit) else None


def meaning_of(unit: str) -> tuple[str | None, str | None]:
    """The kind of amount that a number's unit measures, and of what whole."""
    return (
        units.SHARES[unit][:2]
        if unit in units.SHARES
        else (units.base_unit(unit), BATCH)
        if unit in units.UNITS
        else (None, None)
    )


class _Parser:
    """Recursive descent over one side's sums, products and brackets."""

    def __init__(self, side: Side, words: Vocabulary, kind: str | None) -> None:
        self._side, self._words, self._kind, self._as_content = side, words, kind, False
        self._tokens = [Token("end", None), *reversed(side.tokens)]

    def whole(self) -> Ratio:
        total = self._sum(0)
        if not self._next_is("end"):
            raise ProblemError(
                "a sign such as + or * is missing, or there is a bracket too many. Write one constraint a line."
            )
        return total

    def _next_is(self, *kinds: str) -> bool:
        return self._tokens[-1].kind in kinds

    def _take(self) -> Token:
        if self._next_is("end"):
            raise ProblemError("it ends too early, or one side is missing. Finish it, as in A + B <= 60%.")
        return self._tokens.pop()

    def _sum(self, depth: int) -> Ratio:
        total = self._product(depth)
        while self._next_is("+", "-"):
            sign = 1 if self._take().kind == "+" else -1
            total = ratios.add(total, self._product(depth), sign)
        return total

    def _product(self, depth: int) -> Ratio:
        left = self._factor(depth)
        while self._next_is("*", "/", "name", "function", "("):
            dividing = self._next_is("*", "/") and self._take().kind == "/"
            top, bottom = self._factor(depth)[:: -1 if dividing else 1]
            left = ratios.ratio(ratios.times(left.top, top), ratios.times(left.bottom, bottom))
        return left

    def _factor(self, depth: int) -> Ratio:
        if depth > DEEPEST:
            raise ProblemError("its brackets or signs are nested too deeply. Simplify it.")
        kind, value, _ = self._take()
        if kind == "number":
            return ratios.number(value)
        if kind == "name":
            return Ratio(as_sum(self._weights(value), self._words.problem), {CONSTANT: Fraction(1)})
        if kind == "function":
            outer = self._kind, self._as_content
            self._kind, self._as_content = _KINDS.get(value, self._kind), self._as_content or value == "content"
            inner = self._factor(depth + 1)
            self._kind, self._as_content = outer
            return inner
        if kind in "+-":
            return ratios.add(ratios.number(0), self._factor(depth + 1), 1 if kind == "+" else -1)
        if kind != "(":
            raise ProblemError(f"an ingredient or a number is missing before '{value}'.")
        inner = self._sum(depth + 1)
        if not self._next_is(")"):
            raise ProblemError("a bracket is not closed.")
        self._take()
        return inner

    def _weights(self, name: str) -> Floats:
        words, side = self._words, self._side
        side.kinds.add(self._kind or units.kind_of(words.problem.unit))
        if not (self._as_content or words.is_content(name)):
            side.has_ingredients = True
            return words.weights(name, self._kind)
        if not (meant := [x for x in words.problem.content_names if x.casefold() == name.casefold()]):
            raise ProblemError(f"{name} is no content of any ingredient.")
        side.contents.add(meant[0])
        return words.content_weights(meant[0], self._kind)


def as_sum(weights: Floats, problem: Problem) -> Sum:
    return {name: Fraction(repr(x)) for name, x in zip(problem.names, weights.tolist(), strict=True) if x}


def parse_sides(line: str, words: Vocabulary) -> tuple[list[Side], list[str]]:
    """And the relations between them."""
    sides, relations = [Side()], []
    for token, text in _tokens(line, words):
        if token.kind in ("<=", ">=", "="):
            sides.append(Side())
            relations.append(token.kind)
        else:
            sides[-1].tokens.append(token)
            sides[-1].text += text
    kinds = {meaning_of(token.unit)[0] for side in sides for token in side.tokens} - {None}
    if len(kinds) > 1:
        raise ProblemError("its numbers are in units of different kinds. Write one constraint for each.")
    for side in sides:
        side.value = _Parser(side, words, next(iter(kinds), None)).whole()
    if not relations or len(set(relations)) > 1:
        raise ProblemError("it needs one <= or >=, or several that point the same way, as in 10% <= A + B <= 60%.")
    return sides, relations
