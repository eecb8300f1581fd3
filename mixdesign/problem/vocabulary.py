"""Looks up the names in typed rules: ingredients, groups and contents, each of which stands for a weighted sum."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.problem import measures, phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.measures import Floats
from mixdesign.problem.records import Problem

QUOTED = re.compile(r'"((?:[^"]|"")+)"')
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def starts_with(line: str, name: str) -> bool:
    """Whether the line starts with this name as a whole word, in any letter case."""
    runs_on = name[-1].isalnum() and line[len(name) : len(name) + 1].isalnum()
    return name_key(line[: len(name)]) == name_key(name) and not runs_on


def formula_mass(name: str) -> float | None:
    """The molar mass in g/mol, if the name is a chemical formula such as Al2O3."""
    from molmass import ELEMENTS  # few problems need it

    formula = name.translate(_SUBSCRIPTS)
    if not re.fullmatch(r"([A-Z][a-z]?\d{0,2})+", formula):
        return None
    masses = {element.symbol: element.mass for element in ELEMENTS}
    atoms = re.findall(r"([A-Z][a-z]?)(\d*)", formula)
    if any(symbol not in masses for symbol, _ in atoms):
        return None
    return sum(masses[symbol] * int(count or 1) for symbol, count in atoms)


@dataclass(frozen=True)
class Vocabulary:
    """Where a group or a content has an ingredient's name, that name means the ingredient."""

    problem: Problem

    @cached_property
    def names(self) -> list[str]:
        """Every name once, in reverse order, so that an ingredient's spelling overwrites any other."""
        names = [*self.problem.names, *self.problem.groups, *self.problem.content_names]
        by_key = {name_key(name): name for name in reversed(names)}
        return list(by_key.values())

    def name_at(self, text: str) -> tuple[str, str] | None:
        """The name with which the text starts, and the text after it."""
        if quoted := QUOTED.match(text):
            typed = quoted[1].replace('""', '"')
            for name in self.names:
                if name_key(name) == name_key(typed):
                    return name, text[quoted.end() :]
            raise self.unknown(typed)
        matches = [name for name in self.names if starts_with(text, name)]
        if not matches:
            return None
        longest = max(matches, key=len)
        return longest, text[len(longest) :]

    def take(self, text: str) -> tuple[str, str]:
        """Like `name_at`, but raises ProblemError if there is no name."""
        named = self.name_at(text)
        if named is None:
            raise self.unknown(re.split(r"[,;=]| (?:and|or|with) ", text)[0].strip())
        return named

    def unknown(self, word: str) -> ProblemError:
        kinds = ["an ingredient"]
        if self.problem.groups:
            kinds.append("a group")
        if self.problem.content_names:
            kinds.append("a content")
        return ProblemError(
            f"'{word:.40}' is not {phrases.listing(kinds, 'or')}. {phrases.suggestion(word, self.names[::-1])}"
        )

    def is_content(self, name: str) -> bool:
        return name not in self.problem.names and name not in self.problem.groups

    def members(self, name: str) -> list[str]:
        if self.is_content(name):
            raise ProblemError(f"{name} is a content, and only ingredients and groups can stand here.")
        return [name] if name in self.problem.names else self.problem.groups[name]

    def weights(self, name: str, kind: str | None) -> Floats:
        """The name as a weight for each proportion. `kind` is the kind of amount, if the rule states one."""
        problem = self.problem
        if self.is_content(name):
            return self.content_weights(name, kind)
        is_member = np.isin(problem.names, self.members(name)).astype(float)
        return measures.amounts_per_share(problem, kind, is_member) if kind else is_member

    def content_weights(self, name: str, kind: str | None) -> Floats:
        contents = np.array([(item.contents or {}).get(name, 0.0) for item in self.problem.ingredients])
        if kind in (None, units.kind_of(self.problem.unit)):
            return contents
        if kind == units.VOLUME:
            raise ProblemError(
                f"the volume of {name} is not known. Name the ingredients that hold it, as in vol(Chalk + 0.5 Latex)."
            )
        weights = contents * measures.amounts_per_share(self.problem, units.WEIGHT, contents)
        if kind == units.WEIGHT:
            return weights
        mass = formula_mass(name)
        if mass is None:
            raise ProblemError(
                f"the molar mass of {name} is not known. Name that content by its formula, such as SiO2."
            )
        return weights * units.rates([{"molar_mass": mass}], units.WEIGHT, units.MOLES)[0]

    def compounds(self, named: Collection[str]) -> list[str]:
        """The contents that are formulas, such as a glass's oxides. VOC or PVC is one only if a rule has `named` it."""
        formulas = filter(formula_mass, self.problem.content_names)
        return [name for name in formulas if name in named or not re.fullmatch("[A-Z]{2,}s?", name)]

    def moles_of_contents(self, named: Collection[str]) -> Floats:
        return np.sum([self.content_weights(name, units.MOLES) for name in self.compounds(named)], axis=0)
