"""What to tell someone whose stock cannot estimate the model. Each remedy is backed by a usable design."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from mixdesign.design.control import shortage_of_control
from mixdesign.design.purchase import in_lots, stock_after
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
    problem, included = instance.problem, len(instance.included)
    fit, needed = instance.supply.max_runs + included, instance.fewest_runs + included
    controls = included - sum(point.replicates for point in problem.include)
    if cause := shortage_of_control(problem, controls):
        return cause
    if fit < included:
        return "There is too little stock for the blends that must be included."
    if not needed:
        return "The stock that is left does not make one more run."
    model = f"the {model_words(problem.model)} model" + f" with {problem.require}" * bool(problem.require)
    if (problem.require or problem.blocks) and fit >= needed:
        return f"No design for {model} was found within the stock{' and the blocks' * bool(problem.blocks)}."
    if fit < needed:
        return f"There is too little stock: it allows at most {phrases.count(fit, 'run')}, and {model} needs {needed}."
    return (
        f"There is too little stock: up to {phrases.count(fit, 'run')} fit and {needed} are needed, but no set of "
        f"blends was found at step {phrases.number(1 / instance.lattice.divisions)} "
        f"that varies enough to estimate {model}."
    )


def shortage_error(instance: Instance, workers: Workers) -> ProblemError:
    search = _Remedies(instance, workers)
    return ProblemError(Note(" ".join([shortage_cause(instance), *search.sentences()]), *search.found))


def _rounded_up(amount: float) -> float:
    """To two digits, or to three where that would add more than 2 %."""
    two, three = (in_lots(amount, 10.0 ** (math.floor(math.log10(amount)) - digits)) for digits in (1, 2))
    return two if two <= 1.02 * amount else three


class _Remedies:
    def __init__(self, instance: Instance, workers: Workers) -> None:
        self._instance, self._problem, self._workers = instance, instance.problem, workers
        self._effort = min(MOST_WORK / standard_work(instance), 1)
        self.found: list[Remedy] = []

    def sentences(self) -> list[str]:
        problem = self._problem
        crumb = problem.batch_size / self._instance.lattice.divisions / 1000
        by_amount = [{**dict(item), "price": 1, "pack": max(crumb, 1e-15)} for item in problem.ingredients]
        priced = self._variant(problem.replace(ingredients=by_amount, run_cost=None), self._instance.space)
        frontier = PurchaseSearch(priced, self._workers, 0, self._effort)
        frontier.unlimited(frontier.usable)
        sentences, others = [], []
        if (plan := frontier.cheapest(frontier.usable, 2)) and plan.bought:
            design = priced.design(plan.found.runs)
            short = (design.stock_used - problem.usable_stock) / (1 - (problem.reserve or 0))
            buy = {problem.names[item]: _rounded_up(short[item]) for item in plan.bought}
            extras = [
                f"{phrases.amount(buy[name], problem.unit)} more of {name} "
                f"({phrases.amount(total, problem.unit)} in all)"
                for name, total in stock_after(problem, buy).items()
            ]
            sentences.append(f"With {phrases.listing(extras)} there is a usable design.")
            self.found.append(Remedy("Add that to the stock", {"stock": stock_after(problem, buy)}))
            shares = np.array(problem.usable_stock) / np.maximum(design.stock_used, 1e-300)
            others += self._smaller_batch(problem.batch_size * shares.min())
        if others := others + self._smaller_model():
            sentences.append(
                f"{'Or keep' if sentences else 'Keep'} the stock, and use {phrases.listing(others, 'or')}."
            )
        ways = "ask for less, " * bool(problem.require) + "allow more blocks, " * bool(problem.blocks)
        last = "use a smaller batch" if problem.model in ("linear", "flexible") else "choose a smaller model"
        return sentences or [f"Get more stock, {ways}or {last}."]

    def _variant(self, problem: Problem, space: Space) -> Instance:
        return build_instance(problem, "I", divisions=self._instance.lattice.divisions, space=space)

    def _works(self, problem: Problem, space: Space) -> bool:
        with contextlib.suppress(ProblemError):
            found = short_search(self._variant(problem, space), self._workers, 0, 3 * PILOT * self._effort)
            return found is not None and len(found.runs) + len(problem.include) > 0 and found.score >= -math.log(USABLE)
        return False

    def _smaller_batch(self, enough: float) -> list[str]:
        """`enough` is a batch that is known to be small enough. The largest that works has two digits."""
        problem = self._problem
        if enough < 1e-3 * problem.batch_size or problem.has_free_total:
            return []
        digit = 10.0 ** (math.floor(math.log10(enough)) - 1)
        low, high = math.floor(enough / digit), math.ceil(problem.batch_size / digit)
        step = 1 / self._instance.lattice.divisions
        while high - low > max(1, 0.03 * low):
            middle = round(math.sqrt(low * high))
            works = self._works(problem.replace(batch_size=middle * digit, step=step), self._instance.space)
            low, high = (middle, high) if works else (low, middle)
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
        problem, own = self._problem, self._instance.space

        def first_of(models: Sequence[ProblemModel]) -> list[str]:
            for model in models:
                space = space_for(problem, own.region, model)
                is_smaller = len(space.primary) < len(own.primary) and len(space.terms) <= limits.MAX_TERMS
                if is_smaller and self._works(problem.replace(model=model), space):
                    self.found.append(Remedy(f"Use the {model_words(model)} model", {"model": model}))
                    return [f"the {model_words(model)} model" + f" ({len(space.terms)} terms)" * (not space.prior)]
            return []

        if problem.model == "flexible":
            return []
        return first_of(["flexible"]) + first_of(MODELS[: MODELS.index(problem.model)][::-1])
