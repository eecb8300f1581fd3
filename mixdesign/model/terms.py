"""A model as a table of terms, each a product of a run's variables."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Model, ProcessModel
from mixdesign.region.arrays import NONE, Floats, Ints
from mixdesign.region.factors import Factors

MOST_STATED = 20_000


class Term(NamedTuple):
    variables: tuple[int, ...]  # the ingredients to multiply, in rising order
    odd: bool = False  # and then times the difference of the first two
    settings: tuple[int, ...] = ()  # and times these coded columns of factors

    @property
    def degree(self) -> int:
        return len(self.columns) + 1 if self.odd else len(self.columns)

    @property
    def columns(self) -> tuple[int, ...]:
        return self.variables + self.settings

    @property
    def ends_odd(self) -> bool:
        """Whether the difference is the last thing by which it is multiplied."""
        return self.odd and not self.settings

    def parts(self) -> list["Term"]:
        """The terms of one degree less that a hierarchical model must hold too. The first is the one it extends."""
        fewer_settings = [Term(self.variables, self.odd, settings) for settings in _all_but_one(self.settings)]
        shorter = [self.variables] if self.odd else _all_but_one(self.variables)
        fewer_variables = [Term(variables, False, self.settings) for variables in shorter]
        return [part for part in fewer_settings + fewer_variables if part.columns]

    def name(self, names: Sequence[str]) -> str:
        parts = [names[variable] for variable in self.variables]
        if self.odd:
            parts.append(f"({parts[0]}-{parts[1]})")
        return "*".join([*parts, *(names[column] for column in self.settings)])


def _all_but_one(columns: tuple[int, ...]) -> Iterable[tuple[int, ...]]:
    return itertools.combinations(columns, len(columns) - 1) if columns else ()


class Recurrence(NamedTuple):
    """Term t is term parent[t] times (variable[t] - minus[t]). NONE stands for a parent of 1 and a minus of 0."""

    parent: Ints
    variable: Ints
    minus: Ints


@dataclass(frozen=True)
class Terms:
    """Each term comes after its parts. It may lack those that are redundant: z is the sum of all the x_i z."""

    table: tuple[Term, ...]

    @classmethod
    def scheffe(cls, ingredients: Sequence[int], model: Model) -> "Terms":
        """x_i, then x_i x_j, then x_i x_j (x_i - x_j), then x_i x_j x_k, as far as the model has them."""
        kinds = {
            "linear": [(1, False)],
            "quadratic": [(1, False), (2, False)],
            "special_cubic": [(1, False), (2, False), (3, False)],
            "cubic": [(1, False), (2, False), (2, True), (3, False)],
        }[model]
        columns = list(map(int, ingredients))
        return cls(tuple(Term(some, odd) for size, odd in kinds for some in itertools.combinations(columns, size)))

    def with_process(self, factors: Factors, model: ProcessModel) -> "Terms":
        """These terms of the blend, followed by those that the process model adds."""
        mains = [(column,) for span in factors.spans for column in span]
        pairs = [pair for spans in itertools.combinations(factors.spans, 2) for pair in itertools.product(*spans)]
        spans = zip(factors, factors.spans, strict=True)
        squares = [(span[0], span[0]) for factor, span in spans if not factor.levels and factor.count > 2]
        constant = [Term(())]
        linear = [term for term in self if term.degree == 1]
        # Each entry crosses some terms of the blend with some products of settings.
        by_model: dict[ProcessModel, list[tuple[Sequence[Term], Sequence[tuple[int, ...]]]]] = {
            "additive": [(constant, mains)],
            "interactions": [(linear, mains), (constant, pairs)],
            "curved": [(linear, mains), (constant, [*pairs, *squares])],
            "crossed": [(self.table, [*mains, *pairs])],
        }
        count = sum(len(blend_terms) * len(products) for blend_terms, products in by_model[model])
        if count > MOST_STATED:
            raise ProblemError(
                f"The process model {model} adds {count:,} terms, and the limit is {limits.MAX_TERMS} in all. "
                "Choose a smaller one, or use fewer factors or levels."
            )
        added = []
        for blend_terms, products in by_model[model]:
            added += [term._replace(settings=product) for product in products for term in blend_terms]
        return Terms((*self.table, *added))

    @property
    def by_settings(self) -> dict[tuple[int, ...], "Terms"]:
        """For each product of settings, the terms of the blend that it multiplies, other than 1."""
        return self._groups if self.has_settings else {(): self}

    @cached_property
    def _groups(self) -> dict[tuple[int, ...], "Terms"]:
        groups: dict[tuple[int, ...], list[Term]] = {}
        for term in self:
            if term.variables:
                groups.setdefault(term.settings, []).append(Term(term.variables, term.odd))
        return {settings: Terms(tuple(terms)) for settings, terms in groups.items()}

    @property
    def of_blend(self) -> "Terms":
        return self.by_settings[()]

    @cached_property
    def has_settings(self) -> bool:
        return any(term.settings for term in self)

    @cached_property
    def has_powers(self) -> bool:
        """Whether any term has a power of an ingredient, as no term of Scheffé's models does."""
        return any(len(set(term.variables)) < len(term.variables) for term in self)

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[Term]:
        return iter(self.table)

    def without(self, unwanted: Callable[[Term], bool]) -> "Terms":
        """The model that is left when these terms go, and with them every term that needs one of them."""
        gone: set[Term] = set()
        for term in self.table:
            if unwanted(term) or not gone.isdisjoint(term.parts()):
                gone.add(term)
        return Terms(tuple(term for term in self.table if term not in gone))

    def omitting(self, interactions: Iterable[Collection[str]], owners: Sequence[str]) -> "Terms":
        """Without each term that holds all the names of one of these. `owners` has the name of each column."""
        unwanted = [frozenset(names) for names in interactions]
        if not unwanted:
            return self

        def is_unwanted(term: Term) -> bool:
            names = {owners[at] for at in term.columns}
            return any(interaction <= names for interaction in unwanted)

        return self.without(is_unwanted)

    @property
    def closure(self) -> "Terms":
        """The model with the parts of every term, and theirs. It is this very object if nothing is missing."""
        return self._larger_closure or self

    @cached_property
    def _larger_closure(self) -> "Terms | None":
        """None in place of itself: a cached reference to itself would be freed only by a full garbage collection."""
        whole = self.closure_with((), ())
        return None if len(whole) == len(self) else whole

    def closure_with(self, variables: Iterable[int], settings: Iterable[int]) -> "Terms":
        """The closure, which also holds each of these columns alone. Terms of degree 1 come first, in order."""
        pending = [*self.table, *(Term((int(variable),)) for variable in variables)]
        pending += [Term((), False, (column,)) for column in settings]
        terms = set(pending)
        while pending:
            fresh = set(pending.pop().parts()) - terms
            terms |= fresh
            pending += fresh
        return Terms(tuple(sorted(terms, key=lambda term: (term.degree, not term.ends_odd, term.columns, term.odd))))

    def places_in(self, whole: "Terms") -> Ints:
        position = {term: at for at, term in enumerate(whole)}
        return np.array([position[term] for term in self.table], np.int64)

    @cached_property
    def _places(self) -> Ints:
        return self.places_in(self.closure)

    def names(self, variables: Sequence[str]) -> list[str]:
        return [term.name(variables) for term in self.table]

    @cached_property
    def degree(self) -> int:
        return max(term.degree for term in self.table)

    @cached_property
    def variables(self) -> list[int]:
        return [term.columns[0] for term in self.closure if term.degree == 1]

    @cached_property
    def is_complete(self) -> bool:
        """Whether every polynomial of this degree in a blend's proportions is a sum of these terms."""
        return self.closure is self and len(self) == math.comb(len(self.variables) - 1 + self.degree, self.degree)

    def highest_power(self, ingredient: int) -> int:
        """A power of one ingredient that the model is sure to hold, given that proportions have a fixed total."""
        if self.is_complete:
            return self.degree
        pairs = sum(term.degree == 2 and ingredient in term.variables for term in self.table)
        is_paired_with_all = pairs == len(self.variables) - 1
        return 2 if is_paired_with_all else 1

    @cached_property
    def recipe(self) -> Recurrence:
        """How to compute each term from an earlier one. Only a closure has this."""
        position = {term: at for at, term in enumerate(self.table)}
        steps = []
        for term in self.table:
            parent = position[term.parts()[0]] if term.degree > 1 else NONE
            if term.ends_odd:
                steps.append((parent, term.variables[0], term.variables[1]))
            else:
                steps.append((parent, term.columns[-1], NONE))
        return Recurrence(*np.array(steps, np.int64).T)

    @cached_property
    def _stages(self) -> list[slice]:
        """Stretches of the table in which no term needs another."""
        sizes = [
            len(list(alike)) for _, alike in itertools.groupby(self.table, lambda term: (term.degree, term.ends_odd))
        ]
        return [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(sizes, initial=0))]

    def at(self, rows: Floats) -> Floats:
        """The model matrix: one row for each run, and one column for each term."""
        if self.closure is not self:
            return self.closure.at(rows)[:, self._places]
        columns = np.ascontiguousarray(rows.T)
        values = np.empty((len(self), len(rows)))
        for stage in self._stages:
            parent, variable, minus = (column[stage] for column in self.recipe)
            factors = columns[variable] if minus[0] == NONE else columns[variable] - columns[minus]
            values[stage] = factors if parent[0] == NONE else values[parent] * factors
        return values.T
