"""Which order of model the data call for, and which of its terms."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.models.polynomials.hierarchy import Effects
from mixdesign.analysis.models.polynomials.least_squares import FTest, LeastSquares, f_test
from mixdesign.model.terms import Term, Terms
from mixdesign.problem import limits
from mixdesign.problem.options import MODELS, Model
from mixdesign.region.arrays import Floats

SIGNIFICANT = 0.05
PLAIN = 0.01  # the chance that any idle term of a model seems plainly real
CLEARLY_BETTER = 4  # in AICc


class Order(NamedTuple):
    model: Model
    fit: LeastSquares
    step: FTest | None  # of the terms that it adds to the order before


def aicc(ss_error: float, runs: int, terms: int) -> float:
    """Infinite where too few runs are spare. The error variance counts as a parameter."""
    if runs - terms < 3:
        return math.inf
    return runs * math.log(max(ss_error, 1e-300) / runs) + 2 * runs * (terms + 1) / (runs - terms - 2)


def aicc_of(fit: LeastSquares) -> float:
    return aicc(fit.ss_error, len(fit.y), len(fit.terms)) + fit.log_det_errors


def estimable_orders(fit: LeastSquares, terms_of: Callable[[Model], Terms]) -> list[Order]:
    orders: list[Order] = []
    for model in MODELS:
        terms = terms_of(model)
        if orders and terms == orders[-1].fit.terms:
            continue
        if len(terms) > min(len(fit.y), limits.MAX_TERMS) or not (larger := replace(fit, terms=terms)).estimable:
            break
        step = larger.model_test
        if orders:
            step = None if orders[-1].fit.is_exact else larger.test_against(orders[-1].fit)
        orders.append(Order(model, larger, step))
    return orders


def suggest(orders: list[Order]) -> tuple[Model, LeastSquares]:
    """The highest order whose step is significant, even past one that is not, and then without its idle terms."""
    chosen = next((order for order in reversed(orders) if order.step and order.step.p < SIGNIFICANT), orders[0])
    best = reduced(chosen.fit)
    if chosen is orders[0] and len(orders) > 1 and not best.is_exact:
        # One strong pair among many idle ones is lost in the test of them all.
        pairs = reduced(orders[1].fit)
        if aicc_of(pairs) < aicc_of(best) - CLEARLY_BETTER:
            return orders[1].model, pairs
    return chosen.model, best


def reduced(fit: LeastSquares) -> LeastSquares:
    """Drop the least useful effect again and again, and keep the model on that path with the lowest AICc.

    The path ends at an effect that is plainly real: with few runs to spare, AICc would drop even that.
    """
    region, runs = fit.space.region, len(fit.y)
    effects = Effects(fit.terms, fit.space)
    terms, variables = list(effects.terms), region.factors.variables(fit.rows).copy()
    # In pseudocomponents, dropping a term that nothing needs leaves the same model as in real proportions.
    if all(
        group.closure is group and len(group.variables) == len(region.varying)
        for group in fit.terms.by_settings.values()
    ):
        variables[:, : region.factors.first] = region.pseudocomponents(variables[:, : region.factors.first])
    x, y = fit.whitened(Terms(tuple(terms)).at(variables)), fit.whitened(fit.y[:, None])[:, 0]
    q, r = np.linalg.qr(x / np.maximum(np.linalg.norm(x, axis=0), 1e-300))
    root = np.linalg.pinv(r)
    inverse, estimates, error = root @ root.T, root @ (q.T @ y), max(fit.ss_error, 1e-12 * fit.ss_total)
    best, lowest = list(terms), aicc(error, runs, len(terms))
    while free := effects.droppable(terms):
        losses = [_loss(estimates, inverse, some) for some in free]
        some, loss = min(zip(free, losses, strict=True), key=lambda pair: pair[1] / len(pair[0]))
        if (test := f_test(loss, len(some), fit.ss_error, fit.df_error)) and test.p < PLAIN / len(fit.terms):
            break
        for at in reversed(some):
            column = inverse[:, at] / inverse[at, at]
            estimates = np.delete(estimates - column * estimates[at], at)
            inverse = np.delete(np.delete(inverse - np.outer(column, inverse[at]), at, 0), at, 1)
            del terms[at]
        error += loss
        # Where too few runs are spare to judge the full model, a term must be plainly idle to go.
        if (score := aicc(error, runs, len(terms))) < lowest < math.inf or (
            lowest == math.inf and error <= 1.5 * fit.ss_error
        ):
            best, lowest = list(terms), score
    return replace(fit, terms=effects.model_of(best))


def _loss(estimates: Floats, inverse: Floats, some: list[int]) -> float:
    if len(some) == 1:
        return float(estimates[some[0]] ** 2 / inverse[some[0], some[0]])
    return float(estimates[some] @ np.linalg.pinv(inverse[np.ix_(some, some)]) @ estimates[some])


def effect_tests(fit: LeastSquares) -> list[tuple[list[Term], FTest | None]]:
    """The test of each effect that nothing else in the model needs, with its terms."""
    effects = Effects(fit.terms, fit.space)
    tests = []
    for some in effects.droppable(effects.terms):
        smaller = effects.model_of([term for at, term in enumerate(effects.terms) if at not in some])
        gone = [term for term in fit.terms if term not in smaller.table]
        tests.append((gone, fit.test_against(replace(fit, terms=smaller))))
    return tests
