"""Explain why the stock cannot estimate the model, and find remedies, each backed by a usable design."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from mixdesign.design.control import shortage_of_control
from mixdesign.design.purchase import in_lots, stock_after
from mixdesign.design.scores import Design
from mixdesign.model.space import Space, space_for
from mixdesign.planning.buying.purchase_search import USABLE, PurchaseSearch
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Note, Remedy
from mixdesign.problem.options import MODELS, ProblemModel, model_words
from mixdesign.problem.records import Problem, smaller_batch, weighed_alike
from mixdesign.search.auto import PILOT, short_search, standard_work
from mixdesign.search.instance import Instance, build_instance
from mixdesign.search.workers import Workers

MOST_WORK = 1e9  # so that a hint for a large problem takes no longer than one for a small one


def shortage_cause(instance: Instance) -> str:
    problem = instance.problem
    included = len(instance.included)
    fit = instance.supply.max_runs + included
    needed = instance.fewest_runs + included
    controls = included - sum(point.replicates for point in problem.include)
    if cause := shortage_of_control(problem, controls):
        return cause
    if fit < included:
        return "There is too little stock for the blends that must be included."
    if not needed:
        return "The stock that is left does not make one more run."
    model = f"the {model_words(problem.model)} model"
    if problem.require:
        model += f" with {problem.require}"
    if (problem.require or problem.blocks) and fit >= needed:
        within = "the stock and the blocks" if problem.blocks else "the stock"
        return f"No design for {model} was found within {within}."
    if fit < needed:
        return f"There is too little stock: it allows at most {phrases.count(fit, 'run')}, and {model} needs {needed}."
    return (
        f"There is too little stock: up to {phrases.count(fit, 'run')} fit and {needed} are needed, but no set of "
        f"blends was found at step {phrases.number(1 / instance.lattice.divisions)} "
        f"that varies enough to estimate {model}."
    )


def shortage_error(instance: Instance, workers: Workers) -> ProblemError:
    search = _RemedySearch(instance, workers)
    return ProblemError(Note(" ".join([shortage_cause(instance), *search.sentences()]), *search.found))


def _rounded_up(amount: float) -> float:
    """To two digits, or to three where that would add more than 2 %."""
    two, three = (in_lots(amount, 10.0 ** (math.floor(math.log10(amount)) - digits)) for digits in (1, 2))
    return two if two <= 1.02 * amount else three


class _RemedySearch:
    def __init__(self, instance: Instance, workers: Workers) -> None:
        self._instance = instance
        self._problem = instance.problem
        self._workers = workers
        self._effort = min(MOST_WORK / standard_work(instance), 1)
        self.found: list[Remedy] = []

    def sentences(self) -> list[str]:
        """Search for the remedies, which collect in `found`, and put them into words."""
        sentences = []
        alternatives = []
        if needed := self._least_purchase():
            design, bought = needed
            sentences.append(self._more_stock(design, bought))
            shares = np.array(self._problem.usable_stock) / np.maximum(design.stock_used, 1e-300)
            alternatives += self._smaller_batch(self._problem.batch_size * shares.min())
        alternatives += self._smaller_model()
        if alternatives:
            keep = "Or keep" if sentences else "Keep"
            sentences.append(f"{keep} the stock, and use {phrases.listing(alternatives, 'or')}.")
        return sentences or [self._general_advice()]

    def _least_purchase(self) -> tuple[Design, tuple[int, ...]] | None:
        """The usable design that needs the least extra stock in all, and the ingredients of which it needs more."""
        problem = self._problem
        tiny_pack = problem.batch_size / self._instance.lattice.divisions / 1000
        equally_priced = [{**dict(item), "price": 1, "pack": max(tiny_pack, 1e-15)} for item in problem.ingredients]
        instance = self._variant(problem.replace(ingredients=equally_priced, run_cost=None), self._instance.space)
        search = PurchaseSearch(instance, self._workers, 0, self._effort)
        search.reach_at_any_cost(search.gap_to_usable)
        least = search.cheapest(search.gap_to_usable, 2)
        if least is None or not least.bought:
            return None
        return instance.design(least.runs), least.bought

    def _more_stock(self, design: Design, bought: tuple[int, ...]) -> str:
        problem = self._problem
        short = (design.stock_used - problem.usable_stock) / (1 - (problem.reserve or 0))
        buy = {problem.names[item]: _rounded_up(short[item]) for item in bought}
        stock = stock_after(problem, buy)
        extras = [
            f"{phrases.amount(buy[name], problem.unit)} more of {name} ({phrases.amount(total, problem.unit)} in all)"
            for name, total in stock.items()
        ]
        self.found.append(Remedy("Add that to the stock", {"stock": stock}))
        return f"With {phrases.listing(extras)} there is a usable design."

    def _general_advice(self) -> str:
        problem = self._problem
        ways = ["Get more stock"]
        if problem.require:
            ways.append("ask for less")
        if problem.blocks:
            ways.append("allow more blocks")
        last = "use a smaller batch" if problem.model in ("linear", "flexible") else "choose a smaller model"
        return f"{', '.join(ways)}, or {last}."

    def _variant(self, problem: Problem, space: Space) -> Instance:
        return build_instance(problem, "I", divisions=self._instance.lattice.divisions, space=space)

    def _works(self, problem: Problem, space: Space) -> bool:
        with contextlib.suppress(ProblemError):
            found = short_search(self._variant(problem, space), self._workers, 0, 3 * PILOT * self._effort)
            return found is not None and len(found.runs) + len(problem.include) > 0 and found.score >= -math.log(USABLE)
        return False

    def _smaller_batch(self, enough: float) -> list[str]:
        """Bisect for the largest batch that works, to two digits. A batch of `enough` is known to work."""
        problem = self._problem
        if enough < 1e-3 * problem.batch_size or problem.has_free_total:
            return []
        digit = 10.0 ** (math.floor(math.log10(enough)) - 1)
        low = math.floor(enough / digit)
        high = math.ceil(problem.batch_size / digit)
        step = 1 / self._instance.lattice.divisions
        while high - low > max(1, 0.03 * low):
            middle = round(math.sqrt(low * high))
            if self._works(problem.replace(batch_size=middle * digit, step=step), self._instance.space):
                low = middle
            else:
                high = middle
        batch = float(f"{low * digit:.12g}")
        alike = self._at_the_same_step(batch) if problem.step else batch
        self.found.append(smaller_batch(problem, alike or batch, keeps_step=alike is not None))
        weighed = "" if alike else f" (weighed to {problem.bench_words(step * batch / problem.batch_size)})"
        return [f"a batch of {phrases.amount(alike or batch, problem.unit)} per run{weighed}"]

    def _at_the_same_step(self, largest: float) -> float | None:
        """A round batch up to this one that works with the balance which the user has."""
        power = 10.0 ** math.floor(math.log10(largest))
        grains = (power / 10, power / 2, power, 10 * power / 4)
        rounded = {float(f"{math.floor(largest / grain + 1e-9) * grain:.12g}") for grain in grains}
        for batch in sorted((x for x in rounded if x >= largest / 2), reverse=True):
            alike = weighed_alike(self._problem, batch)
            if alike and self._works(alike, self._instance.space):
                return batch
        return None

    def _smaller_model(self) -> list[str]:
        """The flexible one, and the largest polynomial that works."""
        problem = self._problem
        own = self._instance.space

        def first_of(models: Sequence[ProblemModel]) -> list[str]:
            for model in models:
                space = space_for(problem, own.region, model)
                is_smaller = len(space.primary) < len(own.primary) and len(space.terms) <= limits.MAX_TERMS
                if is_smaller and self._works(problem.replace(model=model), space):
                    self.found.append(Remedy(f"Use the {model_words(model)} model", {"model": model}))
                    size = "" if space.prior else f" ({len(space.terms)} terms)"
                    return [f"the {model_words(model)} model{size}"]
            return []

        if problem.model == "flexible":
            return []
        return first_of(["flexible"]) + first_of(MODELS[: MODELS.index(problem.model)][::-1])
