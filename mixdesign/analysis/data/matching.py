"""Matches a borrowed study's ingredients, factors and responses with this study's, and translates runs between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mixdesign.analysis.data.measurements import BorrowedStudy
from mixdesign.caching import cached_property
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.measured_units import Conversion, conversion
from mixdesign.problem.process import Factor
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats

FEWEST_SHARED = 2  # ingredients
MOST_FOREIGN = 0.02  # the share of ingredients that only the other study has, in a run that this one could have made
UNKNOWN_LEVEL = -1.0


def _places(ours: Sequence[str], theirs: Sequence[str], stated: Mapping[str, str]) -> dict[int, int]:
    """The position in `theirs` of each of `ours`. Stated matches come before equal names, and none is used twice."""
    unmatched = {name_key(name): at for at, name in enumerate(theirs)}
    places = {}
    stated_first = sorted(enumerate(ours), key=lambda pair: pair[1] not in stated)
    for at, name in stated_first:
        key = name_key(stated.get(name, name))
        if key in unmatched:
            places[at] = unmatched.pop(key)
    return dict(sorted(places.items()))


def _settings_as(values: Floats, source: Factor, target: Factor) -> Floats:
    if not source.levels:
        return np.asarray((conversion(source.unit, target.unit) or Conversion())(values))
    levels = [target.value_of(level) if target.has_level(level) else UNKNOWN_LEVEL for level in source.levels]
    return np.array(levels, float)[values.round().astype(int)]


def responses_to_adopt(problem: Problem, studies: Sequence[BorrowedStudy]) -> list[Response]:
    """The studies' responses, if the problem names no measured response of its own."""
    if not all(response.is_computed for response in problem.responses):
        return []
    names = [*problem.names, *problem.factor_names, *(response.name for response in problem.responses)]
    taken = set(map(name_key, names))
    adopted: dict[str, Response] = {}
    for study in studies:
        for response in study.responses:
            adopted.setdefault(name_key(response.name), response)
    return [response for key, response in adopted.items() if key not in taken]


@dataclass(frozen=True, eq=False)
class Matching:
    """Each mapping is from a position or a name in this study to that in the other."""

    problem: Problem
    study: BorrowedStudy

    @cached_property
    def ingredients(self) -> dict[int, int]:
        return _places(self.problem.names, self.study.problem.names, self.study.matches)

    @cached_property
    def factors(self) -> dict[int, int]:
        """Two factors match only if both are numeric or both have levels, and their units convert."""
        ours, theirs = self.problem, self.study.problem
        places = {}
        for at, other in _places(ours.factor_names, theirs.factor_names, self.study.matches).items():
            our_factor, their_factor = ours.factors[at], theirs.factors[other]
            if bool(our_factor.levels) == bool(their_factor.levels) and conversion(our_factor.unit, their_factor.unit):
                places[at] = other
        return places

    @cached_property
    def responses(self) -> dict[str, Response]:
        ours = [response.name for response in self.problem.responses if not response.is_computed]
        theirs = self.study.responses
        places = _places(ours, [response.name for response in theirs], self.study.matches)
        return {ours[at]: theirs[other] for at, other in places.items()}

    @property
    def their_names(self) -> dict[str, str]:
        """The other study's name for everything that is matched, by its name here."""
        ours, theirs = self.problem, self.study.problem
        names = {ours.names[at]: theirs.names[other] for at, other in self.ingredients.items()}
        names |= {ours.factor_names[at]: theirs.factor_names[other] for at, other in self.factors.items()}
        return names | {name: response.name for name, response in self.responses.items()}

    @property
    def shared_ingredients(self) -> list[str]:
        names = (self.problem.names[at] for at in self.ingredients)
        return [name for name in names if name not in (REST, UNUSED)]

    @property
    def fault(self) -> str | None:
        """Why nothing can be borrowed, if that is so."""
        name = self.study.name
        theirs = self.study.problem
        if len(self.shared_ingredients) < FEWEST_SHARED:
            shared = f"only {self.shared_ingredients[0]}" if self.shared_ingredients else "no ingredient"
            listed = phrases.listing(phrases.first([theirs.names[at] for at in theirs.weighed], 8))
            return (
                f"{name} has {shared} in common with this study, and it takes {FEWEST_SHARED}. Its ingredients are "
                f"{listed}. Give the same ingredients the same names."
            )
        if not self.study.responses:
            return f"{name} has no results to learn from. Fill in its responses."
        if not self.responses:
            listed = phrases.listing(phrases.first([response.name for response in self.study.responses], 8))
            return (
                f"{name} has no response in common with this study. It has measured {listed}. "
                "Give the same responses the same names."
            )
        return None

    @property
    def summary(self) -> str:
        """What is borrowed, and whatever could not be matched."""
        if self.fault:
            return self.fault
        ours, theirs = self.problem, self.study.problem
        runs = phrases.count(self.study.run_count, "run")
        sentences = [f"To learn from {self.study.name}: {runs}, with {phrases.listing(self.responses)}."]
        absent = [ours.names[at] for at in ours.weighed if at not in self.ingredients and ours.names[at] != REST]
        if absent:
            sentences.append(f"Those runs are taken to hold no {phrases.listing(absent, 'or')}.")
        foreign = [theirs.names[at] for at in theirs.weighed if at not in self.ingredients.values()]
        foreign += [name for at, name in enumerate(theirs.factor_names) if at not in self.factors.values()]
        if foreign:
            sentences.append(f"They also have {phrases.listing(foreign)}, which nothing here was matched with.")
        unset = [name for at, name in enumerate(ours.factor_names) if at not in self.factors]
        if unset:
            sentences.append(f"They say nothing of {phrases.listing(unset, 'or')}.")
        return " ".join(sentences)

    def check(self) -> None:
        if self.fault:
            raise ProblemError(self.fault)

    @cached_property
    def _batch_ratio(self) -> float:
        """Without a fixed total, a share is an amount over the batch, and the two batches may differ."""
        ours, theirs = self.problem, self.study.problem
        if not theirs.has_free_total:
            return 1.0
        try:
            return units.convert(ours.batch_size, ours.unit, theirs.unit) / theirs.batch_size
        except ProblemError:
            return ours.batch_size / theirs.batch_size if ours.has_free_total else 1.0

    @cached_property
    def _filler(self) -> int | None:
        """Their ingredient that stands in for those that only this study has, such as water."""
        theirs = self.study.problem
        rows = self.study.data.rows[self.study.data.measured, : len(theirs.names)]
        fillers = [*theirs.balances, *(self.ingredients[at] for at in self.problem.balances if at in self.ingredients)]
        fillers += np.flatnonzero(rows.min(0, initial=1) >= 0.5).tolist()
        return fillers[0] if fillers else None

    def in_their_terms(self, treatments: Floats) -> Floats:
        """This study's treatments in the other's columns. A factor that only they have is at its usual setting."""
        ours, theirs = self.problem, self.study.problem
        shares = treatments[:, : len(ours.names)]
        if ours.has_free_total and not theirs.has_free_total:
            shares = shares / np.maximum(shares[:, ours.weighed].sum(1, keepdims=True), 1e-12)
        blends = np.zeros((len(treatments), len(theirs.names)))
        blends[:, list(self.ingredients.values())] = self._batch_ratio * shares[:, list(self.ingredients)]
        if self._filler is None:
            blends /= np.maximum(blends.sum(1, keepdims=True), 1e-12)
        else:
            blends[:, self._filler] += 1 - blends.sum(1)
        settings = np.tile(self._usual_settings, (len(treatments), 1))
        for at, other in self.factors.items():
            values = treatments[:, len(ours.names) + at]
            settings[:, other] = _settings_as(values, ours.factors[at], theirs.factors[other])
        return np.hstack([blends, settings])

    @cached_property
    def _usual_settings(self) -> Floats:
        theirs = self.study.problem
        usual = []
        for at, factor in enumerate(theirs.factors, len(theirs.names)):
            values = self.study.data.rows[self.study.data.measured, at]
            usual.append(np.bincount(values.astype(int)).argmax() if factor.levels else values.mean())
        return np.array(usual, float)

    def in_own_terms(self, rows: Floats) -> Floats:
        """The treatments of those of their runs that this study's ingredients and factors can describe."""
        ours, theirs = self.problem, self.study.problem
        treatments = np.zeros((len(rows), len(ours.names) + len(ours.factors)))
        if len(self.factors) < len(ours.factors) or ours.has_free_total != theirs.has_free_total:
            return treatments[:0]
        shared = rows[:, list(self.ingredients.values())]
        describable = shared.sum(1) >= 1 - MOST_FOREIGN
        treatments[:, list(self.ingredients)] = shared / np.maximum(shared.sum(1, keepdims=True), 1e-12)
        if ours.has_free_total:
            treatments /= self._batch_ratio
            treatments[:, ours.position(UNUSED)] += 1 - treatments.sum(1)
        for at, other in self.factors.items():
            settings = _settings_as(rows[:, len(theirs.names) + other], theirs.factors[other], ours.factors[at])
            treatments[:, len(ours.names) + at] = settings
            if ours.factors[at].levels:
                describable &= settings != UNKNOWN_LEVEL
        return treatments[describable]
