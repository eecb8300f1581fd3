"""The groups of terms that stay in a model or go together, so that it keeps its hierarchy.

A factor's levels go together. So do the products of a setting with each ingredient, which leave the setting itself:
it is their sum.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from mixdesign.model.space import Space
from mixdesign.model.terms import Term, Terms

ANY_INGREDIENT = "any ingredient"


class TermHierarchy:
    def __init__(self, model: Terms, space: Space) -> None:
        self._owners = space.region.factors.owners
        linear = [term for term in model.of_blend if term.degree == 1]
        # A setting that multiplies all the ingredients stands in for its product with one that helps to make up 1.
        blends = space.geometry.samples[:200, [term.variables[0] for term in linear]]
        one = linear[int(np.abs(np.linalg.lstsq(blends, np.ones(len(blends)), rcond=None)[0]).argmax())]
        self._stand_ins = {
            one._replace(settings=settings): Term((), False, settings)
            for settings, group in model.by_settings.items()
            if settings and set(linear) <= set(group)
        }
        self.terms = [self._stand_ins.get(term, term) for term in model]

    def _effect(self, term: Term) -> Hashable:
        blend = term.variables if len(term.variables) != 1 else ANY_INGREDIENT
        return blend, term.odd, tuple(self._owners[at] for at in term.settings)

    def droppable(self, terms: Sequence[Term]) -> list[list[int]]:
        """The positions of each effect that none of the others needs."""
        needed = {self._effect(part) for term in terms for part in term.parts()} | {(ANY_INGREDIENT, False, ())}
        # An odd term brings in the squares of its ingredients, and with them all their pairs.
        squared = {(variable, term.settings) for term in terms if term.odd for variable in term.variables}
        groups: dict[Hashable, list[int]] = {}
        for at, term in enumerate(terms):
            is_pair = len(term.variables) == 2 and not term.odd
            if not (is_pair and any((variable, term.settings) in squared for variable in term.variables)):
                groups.setdefault(self._effect(term), []).append(at)
        return [positions for effect, positions in groups.items() if effect not in needed]

    def model_of(self, terms: Sequence[Term]) -> Terms:
        """Some of `self.terms`, with a product in place of each stand-in whose other products are still there."""
        multiplying = {term.settings for term in terms if term.variables}
        replacements = {}
        for product, stand_in in self._stand_ins.items():
            replacements[stand_in] = product if product.settings in multiplying else stand_in
        return Terms(tuple(replacements.get(term, term) for term in terms))
