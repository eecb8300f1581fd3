"""Fits a Scheffé polynomial, and gives it as a `Posterior` with the figures of its ANOVA."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from mixdesign.analysis.data.observations import Observations, only_the_control_varies
from mixdesign.analysis.models.links import POWERS, Power
from mixdesign.analysis.models.polynomials.least_squares import FTest, LeastSquares
from mixdesign.analysis.models.polynomials.mixed import MixedFit
from mixdesign.analysis.models.polynomials.selection import OrderFit, effect_tests, estimable_orders, suggest
from mixdesign.analysis.models.posterior import Belief, HeldOut, MixtureDistribution, Posterior, left_out
from mixdesign.caching import cached_property
from mixdesign.model.space import Space, polynomial_of, stated_terms, variable_names
from mixdesign.model.terms import Term, Terms
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import MODELS, PROCESS_MODELS, Model
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats, Ints

# Cross-validation of a model whose terms the data chose.
FOLDS = 10
MOST_LEFT_OUT_SINGLY = 20  # blends
MOST_SPLITS = 6
SPLITS_TIMES_RUNS = 300
UNKNOWN_NOISE = 0.2  # as a share of the measurements' spread, where no run is spare to estimate it
# A prediction is too loose if its variance is both twice any run's own and a quarter of the measurements'.
LOOSE_LEVERAGE, LOOSE_SHARE = 2, 0.25


@dataclass(frozen=True, eq=False)
class Polynomial(Posterior):
    model: Model
    solution: LeastSquares  # of the transformed response
    observed: Observations
    link: Power
    orders: list[OrderFit]
    names: list[str]  # of the ingredients and the coded columns
    terms_of: Callable[[Model], Terms] | None  # if the data chose the terms

    def __post_init__(self) -> None:
        object.__setattr__(self, "links", [self.link])

    @property
    def was_selected(self) -> bool:
        return self.terms_of is not None

    @property
    def is_reduced(self) -> bool:
        return any(
            order.model == self.model and len(order.fit.terms) > len(self.solution.terms) for order in self.orders
        )

    @property
    def latent_spread(self) -> float:
        return float(self.solution.y.std())

    def _latent(self, transformed: Floats) -> Floats:
        """The solution is of y^power, and the link of y^power / power."""
        return transformed / (self.link.power or 1)

    def centres(self, rows: Floats) -> Floats:
        return self._latent(self.solution.matrix(rows) @ self.solution.estimates)[None]

    @cached_property
    def _scatter(self) -> float:
        """Repeats that tie after rounding do not show a scatter of 0."""
        rmse = self.solution.scatter
        if rmse is None:
            return math.nan
        y = self.observed.y
        slope = float(np.median(np.abs(y) + 1e-300) ** (self.link.power - 1))
        rounding = self.observed.resolution / math.sqrt(12) * slope
        if not (np.isfinite(rounding) and np.median(y)):
            rounding = 0
        return max(abs(float(self._latent(np.array(rmse)))), rounding)

    @property
    def block_variance(self) -> float:
        return self._scatter**2 * (self.solution.new_run_variance - 1)

    def at(self, rows: Floats) -> Belief:
        solution = self.solution
        centres = self.centres(rows)
        rooted = solution.matrix(rows) @ solution.root
        variances = (rooted**2).sum(1)
        truth_degrees, run_degrees = solution.degrees(rooted)
        truth_spreads = self._scatter * np.sqrt(variances)
        run_spreads = self._scatter * np.sqrt(variances + solution.new_run_variance)
        truth = MixtureDistribution(centres, truth_spreads[None], truth_degrees[None], self.links)
        run = MixtureDistribution(centres, run_spreads[None], run_degrees[None], self.links)
        return Belief(truth, run, lambda columns: self._scatter**2 * (rooted @ rooted[columns].T)[None])

    def _leverages(self, rows: Floats) -> Floats:
        return ((self.solution.matrix(rows) @ self.solution.root) ** 2).sum(1)

    @cached_property
    def _most_leverage(self) -> float:
        spread = self.solution.y.std()
        noise = max(UNKNOWN_NOISE * spread if self.solution.rmse is None else self.solution.rmse, 1e-9 * spread, 1e-150)
        return max(LOOSE_LEVERAGE * self._leverages(self.solution.rows).max(), LOOSE_SHARE * (spread / noise) ** 2)

    def overreach(self, rows: Floats) -> Floats:
        leverages = self._leverages(rows)
        excess = leverages / self._most_leverage - 1
        if self.link.power >= 0:
            return excess
        # An inverse that may be 0 has no value.
        nearest = self.centres(rows)[0] + 3 * np.nan_to_num(self._scatter) * np.sqrt(1 + leverages)
        return np.maximum(excess, nearest / (self.latent_spread or 1) + 1e-9)

    @property
    def outliers(self) -> Ints:
        return self.solution.outliers

    @cached_property
    def held_out(self) -> HeldOut:
        solution = self.solution
        levelled = solution.y - solution.block_shifts
        if self.terms_of is None:
            precision = solution.precision
            residuals = left_out(precision[None], (precision @ solution.y)[None], self.observed.blends)[0][0]
        else:
            residuals = np.array([self._residuals_with_selection(self.terms_of, folds) for folds in self._folds()])
        measured, predicted = (self.link.back(self._latent(values)) for values in (levelled, levelled - residuals))
        return HeldOut(self.observed.y if self.observed.blocks is None else np.minimum(measured, 1e30), predicted)

    def _folds(self) -> list[Ints]:
        """Each run's fold, in several splits: on few runs the selection is fickle, and one split is largely luck."""
        count = self.observed.blend_count
        blend_of_run = np.unique(self.observed.blends, return_inverse=True)[1]
        if count <= MOST_LEFT_OUT_SINGLY:
            return [blend_of_run]
        rng = np.random.default_rng(0)
        splits = min(max(SPLITS_TIMES_RUNS // len(blend_of_run), 1), MOST_SPLITS)
        return [rng.permutation(count)[blend_of_run] % FOLDS for _ in range(splits)]

    def _residuals_with_selection(self, terms_of: Callable[[Model], Terms], folds: Ints) -> Floats:
        """The order and the terms are chosen anew without each fold."""
        whole = self.solution
        blocks = self.observed.blocks
        residuals = np.full(len(folds), np.nan)
        for fold in np.unique(folds):
            out = folds == fold
            orders = estimable_orders(replace(whole, rows=whole.rows[~out], y=whole.y[~out]), terms_of)
            if not orders:
                continue
            _, rest = suggest(orders)
            residuals[out] = whole.y[out] - rest.matrix(whole.rows[out]) @ rest.estimates
            if blocks is not None:
                shifts = dict(zip(blocks[~out], rest.block_shifts, strict=True))
                residuals[out] -= [shifts.get(block, 0) for block in blocks[out]]
        return residuals

    @property
    def model_test(self) -> FTest | None:
        """Terms that were chosen to fit these very runs cannot be tested on them."""
        return None if self.was_selected else self.solution.model_test

    def figures(self) -> dict[str, Any]:
        solution = self.solution
        names = solution.terms.names(self.names)
        in_real_proportions = solution.coefficients(np.asarray) if solution.estimable else None
        if in_real_proportions is None:
            return {"terms": names}
        coefficients, errors = in_real_proportions
        test, lack = self.model_test, self.lack_of_fit
        figures: dict[str, Any] = {
            "terms": names,
            "coefficients": dict(zip(names, coefficients.tolist(), strict=True)),
            "standard_errors": None if errors is None else dict(zip(names, errors.tolist(), strict=True)),
            **{name: getattr(solution, name) for name in ("df_error", "rmse", "r2", "r2_adjusted", "r2_predicted")},
            "f": test.f if test else None,
            "p": test.p if test else None,
            "lack_of_fit": {"f": lack.f, "df": list(lack.df), "p": lack.p} if lack else None,
        }
        if isinstance(solution, MixedFit):
            figures |= {"variances": solution.variances, "tests": self._tests()}
        return figures

    @property
    def lack_of_fit(self) -> FTest | None:
        return None if self.was_selected else self.solution.lack_of_fit

    def _tests(self) -> list[dict[str, Any]]:
        if self.was_selected:
            return []
        return [
            {"terms": [term.name(self.names) for term in terms], "f": test.f, "df": list(test.df), "p": test.p}
            for terms, test in effect_tests(self.solution)
            if test
        ]


def fit_polynomial(
    problem: Problem, space: Space, response: Response, observed: Observations, ends: tuple[float, float]
) -> Polynomial:
    modelled = problem if response.omit is None else problem.replace(omit=response.omit)
    owners = space.region.factors.owners
    link = Power(POWERS[response.transform], lowest=ends[0], highest=ends[1])
    only_in_control = only_the_control_varies(problem, observed)

    @cache
    def terms_of(model: Model) -> Terms:
        stated = stated_terms(modelled, space.region, model)
        if len(observed.y):
            stated = stated.without(lambda term: not all(observed.varied[owners[at]] for at in term.settings))
        # One blend can show the level of an ingredient, but none of its interactions.
        stated = stated.without(lambda term: _is_an_interaction_of(term, only_in_control))
        return space.estimable(stated.without(lambda term: observed.never_met(term.variables)))

    arguments = space, terms_of("linear"), observed.rows, link.raised(observed.y) * (link.power or 1)
    linear = MixedFit(*arguments, problem.blocks.ratio) if problem.blocks else LeastSquares(*arguments)
    orders = estimable_orders(linear, terms_of)
    selected = False
    model: Model
    if response.terms is not None:
        model, terms = _named_terms(problem, space, response)
        solution = replace(linear, terms=space.estimable(terms))
    elif response.model == "auto":
        model, solution = suggest(orders) if orders else ("linear", linear)
        selected = len(orders) > 1 or (bool(orders) and linear.terms.has_settings)
    else:
        model = next((order for order in MODELS if order == response.model), polynomial_of(problem))
        solution = replace(linear, terms=terms_of(model))
    if len(solution.terms) > limits.MAX_TERMS:
        raise ProblemError(
            f"The model for {response.name} has more than {limits.MAX_TERMS} terms. Choose a smaller one."
        )
    names = variable_names(problem, space.region)
    return Polynomial(model, solution, observed, link, orders, names, terms_of if selected else None)


def _is_an_interaction_of(term: Term, ingredients: set[int]) -> bool:
    return len(term.variables) + len(term.settings) > 1 and not ingredients.isdisjoint(term.variables)


def possible_terms(space: Space, model: Model) -> Terms:
    """Every term of this order in the blend that some process model has."""
    blend = Terms.scheffe(space.region.varying.tolist(), model)
    terms = dict.fromkeys(blend)
    for process in PROCESS_MODELS:
        with contextlib.suppress(ProblemError):  # too many to choose from
            terms |= dict.fromkeys(blend.with_process(space.region.factors, process))
    return Terms(tuple(terms))


def _named_terms(problem: Problem, space: Space, response: Response) -> tuple[Model, Terms]:
    """The linear terms, the named ones, and those that the hierarchy then needs."""
    possible = possible_terms(space, "cubic")
    by_name = dict(zip(possible.names(variable_names(problem, space.region)), possible, strict=True))
    named = []
    for name in response.terms or ():
        if name not in by_name:
            raise ProblemError(f"{response.name} has no term '{name}'. {phrases.suggestion(name, list(by_name)[:60])}")
        named.append(by_name[name])
    varying = space.region.varying.tolist()
    wanted = set(Terms(tuple(named)).closure_with(varying, ()))

    def is_implied(term: Term) -> bool:
        """A setting alone is the sum of its products with the ingredients."""
        products = [Term((at,), False, term.settings) in wanted for at in varying]
        return not term.variables and (all(products) or (any(products) and term not in named))

    terms = Terms(tuple(term for term in possible if term in wanted and not is_implied(term)))
    by_degree: dict[int, Model] = {1: "linear", 2: "quadratic", 3: "special_cubic"}
    return "cubic" if any(term.odd for term in terms) else by_degree[terms.of_blend.degree], terms
