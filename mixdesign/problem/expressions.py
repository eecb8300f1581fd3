"""Parses each side of a typed constraint into a ratio of weighted sums. No typed text is ever evaluated as code."""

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

MAX_NESTING = 20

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

BATCH = "batch"  # stands for the whole batch, of which an amount per run is a share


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
    kinds: set[str] = field(default_factory=set)  # the kinds of amount in which its names are measured
    contents: set[str] = field(default_factory=set)
    has_ingredients: bool = False

    @property
    def is_number(self) -> bool:
        return is_constant(self.value.top) and is_constant(self.value.bottom)


def _tokens(line: str, vocabulary: Vocabulary) -> Iterator[tuple[Token, str]]:
    """Each token, with the text that it was read from."""
    signs = set(_SYMBOLS) - {name[0] for name in vocabulary.names}
    while text := line.lstrip():
        token, rest = _next_token(text, vocabulary, signs)
        yield token, line[: len(line) - len(rest)]
        line = rest


def _next_token(text: str, vocabulary: Vocabulary, signs: set[str]) -> tuple[Token, str]:
    """The first token, and the text after it. A name wins over a function or a number only if it is longer."""
    named = None if text[0] in signs else vocabulary.name_at(text)
    name, after_name = named or ("", text)
    name_length = len(text) - len(after_name)

    function = _FUNCTION.match(text)
    if function and function.end() >= name_length:
        return Token("function", function[1].lower()), text[function.end() :]
    number = _NUMBER.match(text)
    if number and number.end() >= name_length:
        return read_quantity(number[0], text[number.end() :], vocabulary)
    if name:
        return Token("name", name), after_name
    for symbol in (text[:2], text[:1]):
        if symbol in _SYMBOLS:
            return Token(_SYMBOLS[symbol], symbol), text[len(symbol) :]
    raise vocabulary.unknown(re.split(r"[-+*/()<>=≤≥]", text)[0].strip())


def read_quantity(digits: str, rest: str, vocabulary: Vocabulary) -> tuple[Token, str]:
    """A number with any unit at the start of `rest`, and the text after that unit.

    A share, such as phr, becomes a ratio of base units. An amount per run becomes a share of the batch.
    """
    if len(digits) > 30:
        raise ProblemError("a number has too many digits.")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise ProblemError(
            f"{digits} could be {digits.replace(',', '.')} or {digits.replace(',', '')}. Write one of those."
        )
    value = Fraction(digits.replace(",", "."))
    problem = vocabulary.problem
    next_word, after_word = _split_word(rest)
    name_follows = _name_or_function_follows(rest, vocabulary)
    is_percent_of_name = next_word == "%" and after_word.strip() and vocabulary.name_at(after_word.lstrip())

    if not name_follows and not units.known_unit(problem.unit):
        after_unit = _after_batch_unit(rest, problem)
        if after_unit is not None:
            return Token("number", value / Fraction(repr(problem.batch_size)), "%"), after_unit

    share = units.share_at(rest)
    if share and not is_percent_of_name:
        share_unit, after_share = share
        has_percent_sign = "%" in rest.removesuffix(after_share)
        if has_percent_sign or not name_follows:
            return Token("number", value * Fraction(units.SHARES[share_unit].size), share_unit), after_share

    if next_word == "%":
        return Token("number", value / 100, "%"), after_word

    unit = units.known_unit(next_word)
    if unit and not name_follows:
        if units.known_unit(problem.unit) is None:
            units.convert(1, unit, problem.unit)  # raises the error that says these do not convert
        batch = units.convert(problem.batch_size, problem.unit, units.kind_of(problem.unit))
        return Token("number", value * Fraction(units.UNITS[unit][1]) / Fraction(repr(batch)), unit), after_word
    return Token("number", value), rest


def _split_word(text: str) -> tuple[str, str]:
    """The first word or % sign, which may be empty, and the text after it."""
    word = _WORD.match(text)
    if word is None:
        return "", text
    return word[1], text[word.end() :]


def _name_or_function_follows(text: str, vocabulary: Vocabulary) -> bool:
    if text.strip(' "') and vocabulary.name_at(text.lstrip()):
        return True
    return bool(_FUNCTION.match(text.lstrip()))


def _after_batch_unit(text: str, problem: Problem) -> str | None:
    """The text after the batch's own unit, such as parts or kg/m³. None if it does not start with that."""
    share = units.share_at(text)
    if share and share[0] == problem.unit:
        return share[1]
    text = text.lstrip()
    return text[len(problem.unit) :] if starts_with(text, problem.unit) else None


def meaning_of(unit: str) -> tuple[str | None, str | None]:
    """The kind of amount that a number's unit measures, and the whole that the number is a share of."""
    if unit in units.SHARES:
        return units.SHARES[unit].part, units.SHARES[unit].whole
    if unit in units.UNITS:
        return units.base_unit(unit), BATCH
    return None, None


class _Parser:
    """Recursive descent over one side's sums, products and brackets."""

    def __init__(self, side: Side, vocabulary: Vocabulary, kind: str | None) -> None:
        self._side = side
        self._vocabulary = vocabulary
        self._kind = kind  # of amount, in which names are measured
        self._as_content = False  # true inside content(...)
        self._tokens = [Token("end", None), *reversed(side.tokens)]

    def parse(self) -> Ratio:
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
            operator = self._take().kind if self._next_is("*", "/") else "*"  # 2 A means 2 * A
            top, bottom = self._factor(depth)
            if operator == "/":
                top, bottom = bottom, top
            left = ratios.ratio(ratios.times(left.top, top), ratios.times(left.bottom, bottom))
        return left

    def _factor(self, depth: int) -> Ratio:
        if depth > MAX_NESTING:
            raise ProblemError("its brackets or signs are nested too deeply. Simplify it.")
        kind, value, _ = self._take()
        if kind == "number":
            return ratios.number(value)
        if kind == "name":
            return Ratio(as_sum(self._weights(value), self._vocabulary.problem), {CONSTANT: Fraction(1)})
        if kind == "function":
            return self._argument_of(value, depth)
        if kind in ("+", "-"):
            return ratios.add(ratios.number(0), self._factor(depth + 1), 1 if kind == "+" else -1)
        if kind != "(":
            raise ProblemError(f"an ingredient or a number is missing before '{value}'.")
        inner = self._sum(depth + 1)
        if not self._next_is(")"):
            raise ProblemError("a bracket is not closed.")
        self._take()
        return inner

    def _argument_of(self, function: str, depth: int) -> Ratio:
        """Reads what follows vol, mol, wt or content, with the meaning that the function gives its names."""
        outer_state = self._kind, self._as_content
        if function == "content":
            self._as_content = True
        else:
            self._kind = _KINDS.get(function, self._kind)
        argument = self._factor(depth + 1)
        self._kind, self._as_content = outer_state
        return argument

    def _weights(self, name: str) -> Floats:
        """The weights that a name stands for. It also notes on the side what kind of name this is."""
        vocabulary = self._vocabulary
        self._side.kinds.add(self._kind or units.kind_of(vocabulary.problem.unit))
        if not (self._as_content or vocabulary.is_content(name)):
            self._side.has_ingredients = True
            return vocabulary.weights(name, self._kind)
        for content in vocabulary.problem.content_names:
            if content.casefold() == name.casefold():
                self._side.contents.add(content)
                return vocabulary.content_weights(content, self._kind)
        raise ProblemError(f"{name} is no content of any ingredient.")


def as_sum(weights: Floats, problem: Problem) -> Sum:
    pairs = zip(problem.names, weights.tolist(), strict=True)
    return {name: Fraction(repr(weight)) for name, weight in pairs if weight}


def parse_sides(line: str, vocabulary: Vocabulary) -> tuple[list[Side], list[str]]:
    """The sides of a line, and the relations between them."""
    sides = [Side()]
    relations = []
    for token, text in _tokens(line, vocabulary):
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
        side.value = _Parser(side, vocabulary, next(iter(kinds), None)).parse()
    if not relations or len(set(relations)) > 1:
        raise ProblemError("it needs one <= or >=, or several that point the same way, as in 10% <= A + B <= 60%.")
    return sides, relations
