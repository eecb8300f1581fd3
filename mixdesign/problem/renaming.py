"""Renames ingredients and factors in typed rules, in model terms and in whole problems."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from mixdesign.problem.fields import name_key, typed_name
from mixdesign.problem.records import Problem
from mixdesign.problem.typed_rules import COUNT
from mixdesign.problem.vocabulary import QUOTED, starts_with

NewNames = Mapping[str, str]  # by the old ones
_ANY_WORD = re.compile(r"\d+(?:[.,]\d+)?|\w+|.")


def renamed_rules(text: str, new_names: NewNames, known: Collection[str], factors: Collection[str] = ()) -> str:
    """`known` are all the names that the rules could use until now, so that Oil is not found in 'Oil phase'."""
    by_key = {name_key(old): new for old, new in new_names.items()}
    longest_first = sorted(filter(None, known), key=len, reverse=True)
    return "\n".join(_renamed_line(line, by_key, longest_first, factors) for line in text.split("\n"))


def _renamed_line(line: str, by_key: NewNames, known: list[str], factors: Collection[str]) -> str:
    rest = " ".join(line.split())
    parts = []
    if count := COUNT.match(rest):  # its words are no names, even if an ingredient is called One
        parts.append(count[0])
        rest = rest[count.end() :]
    while rest:
        typed, name = _next_word(rest, known)
        rest = rest[len(typed) :]
        new = by_key.get(name_key(name))
        if name_key(name) in map(name_key, factors):  # what follows a factor is its setting
            return f"{''.join(parts)}{new}{rest}" if new else line
        parts.append(typed_name(new) if new else typed)
    changed = "".join(parts)
    return line if changed == " ".join(line.split()) else changed


def _next_word(text: str, known: list[str]) -> tuple[str, str]:
    """The first word as it was typed, and the name that it stands for, which is empty if it is no name."""
    if quoted := QUOTED.match(text):
        return quoted[0], quoted[1].replace('""', '"')
    match = _ANY_WORD.match(text)
    assert match is not None
    word = match[0]
    name = next((name for name in known if starts_with(text, name)), "")
    is_number = word[0].isdigit() and len(word) >= len(name)
    if not name or is_number:
        return word, ""
    return text[: len(name)], name


def renamed_term(term: str, new_names: NewNames, known: Collection[str]) -> str:
    """Renames the variables in a term of a polynomial, such as A*B*(A-B) or A*Mill[fine]."""
    names = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    return re.sub(rf"(?<![^*(-])(?:{names})(?![^*)\[-])", lambda match: new_names.get(match[0], match[0]), term)


def renamed_problem(problem: Problem, new_names: NewNames) -> Problem:
    if all(old == new for old, new in new_names.items()):
        return problem
    variables = [*problem.names, *problem.factor_names]
    known = [*variables, *problem.groups, *problem.content_names]

    def all_renamed(names: list[str]) -> list[str]:
        return [new_names.get(name, name) for name in names]

    fields: dict[str, Any] = problem.model_dump()
    for item in (*fields["ingredients"], *fields["factors"]):
        item["name"] = new_names.get(item["name"], item["name"])
    for rule in (*fields["constraints"], *fields["choices"]):
        if rule["label"]:
            rule["label"] = renamed_rules(rule["label"], new_names, known)
    for rule in fields["constraints"]:
        rule["coefficients"] = {new_names.get(name, name): weight for name, weight in rule["coefficients"].items()}
    for choice in fields["choices"]:
        if choice["among"]:
            choice["among"] = all_renamed(choice["among"])
    for owner in (fields, *fields["responses"]):
        if owner["omit"]:
            owner["omit"] = [all_renamed(interaction) for interaction in owner["omit"]]
    for response in fields["responses"]:
        if response["terms"]:
            response["terms"] = [renamed_term(term, new_names, variables) for term in response["terms"]]
    return Problem(**fields | {"base": all_renamed(fields["base"])})
