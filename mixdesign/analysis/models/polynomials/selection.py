"""Chooses a polynomial's order and terms from the data."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.models.polynomials.hierarchy import TermHierarchy
from mixdesign.analysis.models.polynomials.least_squares import FTest, LeastSquares, f_test
from mixdesign.model.terms import Term, Terms
from mixdesign.problem import limits
from mixdesign.problem.options import MODELS, Model
from mixdesign.region.arrays import Floats

SIGNIFICANT = 0.05
PLAIN = 0.01  # the chance that any idle term of a model seems plainly real
CLEARLY_BETTER = 4  # in AICc


class OrderFit(NamedTuple):
    """The full model of one order."""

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


def estimable_orders(fit: LeastSquares, terms_of: Callable[[Model], Terms]) -> list[OrderFit]:
    orders: list[OrderFit] = []
    for model in MODELS:
        terms = terms_of(model)
        if orders and terms == orders[-1].fit.terms:
            continue
        if len(terms) > min(len(fit.y), limits.MAX_TERMS):
            break
        larger = replace(fit, terms=terms)
        if not larger.estimable:
            break
        step = larger.model_test
        if orders:
            step = None if orders[-1].fit.is_exact else larger.test_against(orders[-1].fit)
        orders.append(OrderFit(model, larger, step))
    return orders


def suggest(orders: list[OrderFit]) -> tuple[Model, LeastSquares]:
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
    runs = len(fit.y)
    hierarchy = TermHierarchy(fit.terms, fit.space)
    terms = list(hierarchy.terms)
    inverse, estimates = _solved(fit, terms)
    error = max(fit.ss_error, 1e-12 * fit.ss_total)
    best = list(terms)
    lowest = aicc(error, runs, len(terms))
    while groups := hierarchy.droppable(terms):
        losses = [_loss(estimates, inverse, group) for group in groups]
        group, loss = min(zip(groups, losses, strict=True), key=lambda pair: pair[1] / len(pair[0]))
        test = f_test(loss, len(group), fit.ss_error, fit.df_error)
        if test and test.p < PLAIN / len(fit.terms):
            break
        for at in reversed(group):
            column = inverse[:, at] / inverse[at, at]
            estimates = np.delete(estimates - column * estimates[at], at)
            inverse = np.delete(np.delete(inverse - np.outer(column, inverse[at]), at, 0), at, 1)
            del terms[at]
        error += loss
        score = aicc(error, runs, len(terms))
        # Where too few runs are spare to judge the full model, a term must be plainly idle to go.
        is_better = error <= 1.5 * fit.ss_error if lowest == math.inf else score < lowest
        if is_better:
            best, lowest = list(terms), score
    return replace(fit, terms=hierarchy.model_of(best))


def _solved(fit: LeastSquares, terms: list[Term]) -> tuple[Floats, Floats]:
    """The inverse of X'X and the estimates, with a column of X for each term, so that terms can be dropped."""
    region = fit.space.region
    size = region.factors.first
    variables = region.factors.variables(fit.rows).copy()
    # In pseudocomponents, dropping a term that nothing needs leaves the same model as in real proportions.
    groups = fit.terms.by_settings.values()
    if all(group.closure is group and len(group.variables) == len(region.varying) for group in groups):
        variables[:, :size] = region.pseudocomponents(variables[:, :size])
    x = fit.whitened(Terms(tuple(terms)).at(variables))
    y = fit.whitened(fit.y[:, None])[:, 0]
    q, r = np.linalg.qr(x / np.maximum(np.linalg.norm(x, axis=0), 1e-300))
    root = np.linalg.pinv(r)
    return root @ root.T, root @ (q.T @ y)


def _loss(estimates: Floats, inverse: Floats, group: list[int]) -> float:
    """How much the error's sum of squares grows without these terms."""
    if len(group) == 1:
        return float(estimates[group[0]] ** 2 / inverse[group[0], group[0]])
    return float(estimates[group] @ np.linalg.pinv(inverse[np.ix_(group, group)]) @ estimates[group])


def effect_tests(fit: LeastSquares) -> list[tuple[list[Term], FTest | None]]:
    """The test of each effect that nothing else in the model needs, with its terms."""
    hierarchy = TermHierarchy(fit.terms, fit.space)
    tests = []
    for group in hierarchy.droppable(hierarchy.terms):
        smaller = hierarchy.model_of([term for at, term in enumerate(hierarchy.terms) if at not in group])
        gone = [term for term in fit.terms if term not in smaller.table]
        tests.append((gone, fit.test_against(replace(fit, terms=smaller))))
    return tests
