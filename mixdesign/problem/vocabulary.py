"""What a name in a typed rule stands for: an ingredient, a group or a content, each as a weighted sum."""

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
    runs_on = name[-1].isalnum() and line[len(name) : len(name) + 1].isalnum()
    return name_key(line[: len(name)]) == name_key(name) and not runs_on


def formula_mass(name: str) -> float | None:
    """In g/mol, if the name is a chemical formula such as Al2O3."""
    from molmass import ELEMENTS  # few problems need it

    symbols = {element.symbol: element.mass for element in ELEMENTS}
    if not re.fullmatch(r"([A-Z][a-z]?\d{0,2})+", formula := name.translate(_SUBSCRIPTS)):
        return None
    atoms = re.findall(r"([A-Z][a-z]?)(\d*)", formula)
    return sum(symbols[x] * int(count or 1) for x, count in atoms) if all(x in symbols for x, _ in atoms) else None


@dataclass(frozen=True)
class Vocabulary:
    """Where a group or a content has an ingredient's name, that name means the ingredient."""

    problem: Problem

    @cached_property
    def names(self) -> list[str]:
        problem = self.problem
        return list(
            {name_key(x): x for x in reversed([*problem.names, *problem.groups, *problem.content_names])}.values()
        )

    def name_at(self, text: str) -> tuple[str, str] | None:
        """The name with which the text starts, and the text after it."""
        if quoted := QUOTED.match(text):
            typed = quoted[1].replace('""', '"')
            if (name := next((x for x in self.names if name_key(x) == name_key(typed)), None)) is None:
                raise self.unknown(typed)
            return name, text[quoted.end() :]
        name = max((name for name in self.names if starts_with(text, name)), key=len, default=None)
        return None if name is None else (name, text[len(name) :])

    def take(self, text: str) -> tuple[str, str]:
        if (found := self.name_at(text)) is None:
            raise self.unknown(re.split(r"[,;=]| (?:and|or|with) ", text)[0].strip())
        return found

    def unknown(self, word: str) -> ProblemError:
        kinds = [
            "an ingredient",
            *["a group"] * bool(self.problem.groups),
            *["a content"] * bool(self.problem.content_names),
        ]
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
        """Of the proportions. `kind` is the kind of amount that is meant, if the rule says so."""
        problem = self.problem
        if self.is_content(name):
            return self.content_weights(name, kind)
        held = np.isin(problem.names, self.members(name)).astype(float)
        return measures.amounts_per_share(problem, kind, held) if kind else held

    def content_weights(self, name: str, kind: str | None) -> Floats:
        held = np.array([(item.contents or {}).get(name, 0.0) for item in self.problem.ingredients])
        if kind in (None, units.kind_of(self.problem.unit)):
            return held
        if kind == units.VOLUME:
            raise ProblemError(
                f"the volume of {name} is not known. Name the ingredients that hold it, as in vol(Chalk + 0.5 Latex)."
            )
        weights = held * measures.amounts_per_share(self.problem, units.WEIGHT, held)
        if kind == units.WEIGHT:
            return weights
        if (mass := formula_mass(name)) is None:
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
