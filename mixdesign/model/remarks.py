"""What to tell the user about a problem's region, its terms and its step."""

import numpy as np

from mixdesign.model.space import MOST_SIFTED, Space, stated_terms, variable_names
from mixdesign.model.weighable import weighable
from mixdesign.problem import phrases, units
from mixdesign.problem.derived import assumptions, is_a_bound, stated_rules
from mixdesign.problem.notes import Caution, Severity, sorted_out
from mixdesign.problem.records import Problem
from mixdesign.region.control import controls_in_stock
from mixdesign.region.findings import idle_words
from mixdesign.region.remarks import remarks
from mixdesign.region.rules import constraint_rules
from mixdesign.region.union import Region

MOST_NAMED = 60


def remarks_on(problem: Problem, space: Space, step: float | None = None) -> tuple[list[Caution], list[str]]:
    """The warnings and the notes."""
    warnings, notes = sorted_out([*remarks(problem, space.region), *assumptions(problem)])
    # A bound that others make needless is no mistake, in whatever unit it is.
    bounds = {
        idle_words(f"the constraint {x}") for x, rule in stated_rules(problem).items() if is_a_bound(rule, problem)
    }
    warnings = [warning for warning in warnings if warning not in bounds]
    kept, names = set(space.terms), variable_names(problem, space.region)
    if not space.prior and (dropped := [term.name(names) for term in space.stated if term not in kept]):
        notes.append(
            f"The model has {len(kept)} terms, not {len(space.stated)}. Within these limits "
            f"{phrases.listing(phrases.first(dropped, MOST_NAMED))} cannot be estimated apart from the others, and "
            f"{'are' if len(dropped) > 1 else 'is'} dropped."
        )
    saves_runs = problem.omit and not space.prior
    if saves_runs and len(every := stated_terms(problem.replace(omit=[]), space.region)) <= MOST_SIFTED:
        whole = len(space.estimable(every))
        saved = phrases.count(whole - len(kept), "run") if whole > len(kept) else "no runs"
        notes.append(f"Leaving out interactions saves {saved}: the model has {len(kept)} of its {whole} terms.")
    warnings += _blocks_held_back(problem)
    if loose := loose_rules(problem, space, step):
        words = (
            f"Too few blends that can be weighed meet {phrases.listing(loose)} exactly. "
            "The blends meet it to within one weighing step."
        )
        # A ratio to a weight or a volume that varies is seldom a whole number of steps, as its author knows.
        if problem.stated_in in units.SHARES:
            notes.append(words)
        else:
            warnings.append(Caution(words, code="loose-equality", severity=Severity.REMARK, rules=loose))
    return warnings, notes


def _blocks_held_back(problem: Problem) -> list[Caution]:
    """If an ingredient that only the control holds allows fewer blocks than the run cap does."""
    if not (problem.control and problem.control.repeats and problem.blocks and problem.max_runs):
        return []
    possible, at = controls_in_stock(problem)
    if problem.ingredients[at].upper or problem.blocks.count or possible < problem.control.repeats:
        return []
    if possible >= problem.control.repeats * (problem.max_runs // problem.blocks.size):
        return []
    words = (
        f"The stock of {problem.names[at]} makes the control only {phrases.count(int(possible), 'time')}, so there "
        f"can be no more than {phrases.count(int(possible) // problem.control.repeats, 'block')}. "
        "Get more of it, or make the blocks larger."
    )
    return [Caution(words, code="control-limits-blocks", ingredient=problem.names[at], runs=int(possible))]


def loose_rules(problem: Problem, space: Space, step: float | None = None) -> list[str]:
    """In words, the equalities that are met only to within a step."""
    if not len(space.region.flats):
        return []
    region, found = space.region, weighable(problem, space, round(1 / step) if step else None)
    loose = [at for at in found.loose if not _is_met_anyway(region, at, found.lattice.divisions)]
    exact = np.vstack([np.ones(len(region.lower)), np.delete(region.flats, loose, axis=0)])[:, region.varying]
    return list(
        dict.fromkeys(
            rule.words
            for rule in constraint_rules(problem)
            if rule.limit - rule.row @ region.centre < 1e-10
            and np.linalg.matrix_rank(np.vstack([exact, rule.row[region.varying]]), tol=1e-10) > len(exact)
        )
    )


def _is_met_anyway(region: Region, flat: int, divisions: int) -> bool:
    """A plain sum changes in whole steps, so it cannot be missed by half of one."""
    row = region.flats[flat]
    if len(values := np.unique(row[region.varying])) > 2:
        return False
    steps = (region.centre[region.varying] @ (row[region.varying] == values[0])) * divisions
    return bool(abs(steps - round(steps)) < 1e-6)
