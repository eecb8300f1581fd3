"""`Space`, a region with a model: everything about a problem that stock does not change."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.model.basis import Basis, independent, probes, region_basis, rough_basis
from mixdesign.model.moments import most_simplices
from mixdesign.model.prior import CurvaturePrior, flexible_model
from mixdesign.model.terms import Terms
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Model, ProblemModel, ProcessModel, model_words
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.geometry import Geometry
from mixdesign.region.union import Region, build_region

MOST_CHECKED_TERMS = math.comb(limits.MAX_INGREDIENTS + 1, 2)  # for being estimable; enough for any quadratic


@dataclass(frozen=True, eq=False)
class Space:
    region: Region
    stated: Terms  # as the problem asks for them
    prior: CurvaturePrior | None = None

    @cached_property
    def geometry(self) -> Geometry:
        pieces = self.region.pieces
        corners = int((pieces.upper > pieces.lower).sum(1).max())
        return Geometry(self.region, most_simplices(corners, self.stated.of_blend))

    @property
    def typical(self) -> Floats:
        """A typical blend, at the usual settings."""
        return self.region.factors.beside(self.geometry.typical[None])[0]

    @cached_property
    def terms(self) -> Terms:
        return self.estimable(self.stated)

    @cached_property
    def primary(self) -> Terms:
        """The terms that the runs must estimate with no help from a prior. A design needs a run for each."""
        return self.estimable(self.prior.primary) if self.prior else self.terms

    def estimable(self, terms: Terms) -> Terms:
        """The terms without those that the earlier ones determine on the region, such as a pair that never meets."""
        if self.region.is_solid or len(terms) > MOST_CHECKED_TERMS:
            return terms
        rows = self.region.factors.variables(probes(self.geometry, terms))
        matrix = terms.at(np.where(abs(rows) < 1e-13, 0, rows))
        return Terms(tuple(terms.table[at] for at in independent(matrix)))

    @cached_property
    def rough_basis(self) -> Basis:
        """A basis that is quick to find, and good for anything but the average variance."""
        basis = rough_basis(self.geometry, self.terms)
        if basis is None:
            raise ProblemError(
                "The allowed blends are too alike to tell the model's terms apart. "
                "Widen the narrowest range or constraint, fix that ingredient, or choose a smaller model."
            )
        if not self.prior:
            return basis
        rows = probes(self.geometry, self.terms)
        return replace(basis, prior=self.prior.root(self.region, rows, basis.matrix(rows), len(self.primary)))

    @cached_property
    def basis(self) -> Basis:
        """In this basis the average prediction variance is the trace of the inverse of X'X."""
        return region_basis(self.geometry, self.rough_basis)


def stated_terms(problem: Problem, region: Region, model: Model | None = None) -> Terms:
    """The problem's polynomial or another, without the interactions that the problem omits."""
    terms = Terms.scheffe(region.varying.tolist(), model or polynomial_of(problem))
    return terms.with_process(region.factors, process_model(problem)).omitting(
        problem.omit, _column_owners(problem, region)
    )


def _column_owners(problem: Problem, region: Region) -> tuple[str, ...]:
    """For each ingredient and coded column, the name of its ingredient or factor."""
    names = problem.names + problem.factor_names
    return tuple(names[at] for at in region.factors.owners)


def polynomial_of(problem: Problem) -> Model:
    return "quadratic" if problem.model == "flexible" else problem.model


def space_for(problem: Problem, region: Region, model: ProblemModel) -> Space:
    if model != "flexible":
        return _cached_space(region, stated_terms(problem, region, model))
    terms, prior = _cached_flexible(region, process_model(problem), problem.omit, _column_owners(problem, region))
    return _cached_space(region, terms, prior)


def process_model(problem: Problem) -> ProcessModel:
    return problem.process_model or "curved"


def variable_names(problem: Problem, region: Region) -> list[str]:
    """The names of the ingredients and coded columns, from which terms are named."""
    return problem.names + region.factors.column_names


def space_of(problem: Problem, keep: Collection[int] = ()) -> Space:
    """The problem's space, shared between problems that differ only in stock.

    An ingredient with no stock and no minimum is left out, unless runs already done hold it or
    it is in `keep`, which planning uses for what may be bought.
    """
    left_out = tuple(
        index for index in range(len(problem.ingredients)) if index not in keep and _is_unavailable(problem, index)
    )
    region_fields: dict[str, Any] = dict.fromkeys(("constraints", "choices", "factors"), True)
    region_fields["ingredients"] = {"__all__": {"name", "lower", "upper", "optional", "balance"}}
    if problem.stated_in == "amount":  # for its messages
        region_fields |= dict.fromkeys(("stated_in", "unit", "batch_size"), True)
    region = _cached_region(problem.model_dump_json(include=region_fields), left_out)
    space = space_for(problem, region, problem.model)
    if len(space.terms) > limits.MAX_TERMS:
        size = f"{len(region.varying)} ingredients"
        if problem.factors:
            size += f" and {phrases.count(len(problem.factors), 'factor')}"
        raise ProblemError(
            f"The {model_words(problem.model)} model in {size} has {len(space.terms):,} "
            f"terms, and the limit is {limits.MAX_TERMS}. Choose a smaller model, or fix some ingredients."
        )
    return space


def _is_unavailable(problem: Problem, index: int) -> bool:
    """Whether the ingredient has no stock, may be absent, and is in no run that is done or included."""
    item = problem.ingredients[index]
    if item.stock != 0 or item.least != 0 or item.upper == 0:
        return False
    return not any(point.proportions[index] for point in (*problem.done, *problem.include))


def simplest(problem: Problem) -> Problem:
    """A copy with the smallest model, for whatever needs only the region."""
    return problem.replace(model="linear", process_model="additive")


def scorable(problem: Problem) -> Problem:
    """The problem, with the smallest model if its own has too many terms. For runs not chosen for that model."""
    try:
        space_of(problem)
    except ProblemError:
        return simplest(problem)
    return problem


@lru_cache(maxsize=16)
def _cached_region(problem_json: str, left_out: tuple[int, ...]) -> Region:
    return build_region(Problem.model_validate_json(problem_json), left_out)


_cached_flexible = lru_cache(maxsize=16)(flexible_model)
_cached_space = lru_cache(maxsize=16)(Space)
