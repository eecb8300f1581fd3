"""Collects the warnings and notes about a problem's region, its terms and its step."""

import numpy as np

from mixdesign.model.space import MOST_CHECKED_TERMS, Space, stated_terms, variable_names
from mixdesign.model.weighable import weighable
from mixdesign.problem import phrases, units
from mixdesign.problem.derived import assumptions, is_a_bound, stated_rules
from mixdesign.problem.notes import Caution, Severity, warnings_and_notes
from mixdesign.problem.records import Problem
from mixdesign.region.control import controls_in_stock
from mixdesign.region.findings import idle_words
from mixdesign.region.remarks import remarks
from mixdesign.region.rules import Rule, constraint_rules
from mixdesign.region.union import Region

MOST_NAMED = 60


def remarks_on(problem: Problem, space: Space, step: float | None = None) -> tuple[list[Caution], list[str]]:
    """The warnings and the notes."""
    warnings, notes = warnings_and_notes([*remarks(problem, space.region), *assumptions(problem)])
    # A bound that others make needless is no mistake, in whatever unit it is.
    idle_bounds = {
        idle_words(f"the constraint {label}")
        for label, rule in stated_rules(problem).items()
        if is_a_bound(rule, problem)
    }
    warnings = [warning for warning in warnings if warning not in idle_bounds]
    if not space.prior:
        notes += _notes_on_terms(problem, space)
    warnings += _blocks_limited_by_control(problem)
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


def _notes_on_terms(problem: Problem, space: Space) -> list[str]:
    """Says which terms the limits rule out, and what omitting interactions saves."""
    notes = []
    kept = set(space.terms)
    names = variable_names(problem, space.region)
    if dropped := [term.name(names) for term in space.stated if term not in kept]:
        notes.append(
            f"The model has {len(kept)} terms, not {len(space.stated)}. Within these limits "
            f"{phrases.listing(phrases.first(dropped, MOST_NAMED))} cannot be estimated apart from the others, and "
            f"{'are' if len(dropped) > 1 else 'is'} dropped."
        )
    if problem.omit:
        full_model = stated_terms(problem.replace(omit=[]), space.region)
        if len(full_model) <= MOST_CHECKED_TERMS:
            full_count = len(space.estimable(full_model))
            saved = phrases.count(full_count - len(kept), "run") if full_count > len(kept) else "no runs"
            notes.append(
                f"Leaving out interactions saves {saved}: the model has {len(kept)} of its {full_count} terms."
            )
    return notes


def _blocks_limited_by_control(problem: Problem) -> list[Caution]:
    """A warning if an ingredient that only the control holds allows fewer blocks than the run cap does."""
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
    region = space.region
    candidates = weighable(problem, space, round(1 / step) if step else None)
    loose = [at for at in candidates.loose if not _is_met_anyway(region, at, candidates.lattice.divisions)]
    exact = np.vstack([np.ones(len(region.lower)), np.delete(region.flats, loose, axis=0)])[:, region.varying]

    def follows_from_exact(rule: Rule) -> bool:
        return bool(np.linalg.matrix_rank(np.vstack([exact, rule.row[region.varying]]), tol=1e-10) <= len(exact))

    equalities = [rule for rule in constraint_rules(problem) if rule.limit - rule.row @ region.centre < 1e-10]
    return list(dict.fromkeys(rule.words for rule in equalities if not follows_from_exact(rule)))


def _is_met_anyway(region: Region, flat: int, divisions: int) -> bool:
    """A plain sum changes in whole steps, so it cannot be missed by half of one."""
    row = region.flats[flat]
    values = np.unique(row[region.varying])
    if len(values) > 2:
        return False
    steps = (region.centre[region.varying] @ (row[region.varying] == values[0])) * divisions
    return bool(abs(steps - round(steps)) < 1e-6)
