"""Where a study stands, from planning to a confirmed blend."""

import hashlib
from enum import IntEnum
from typing import NamedTuple

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project import decisions
from mixdesign.studies.project.project import Project

# The fields of a draft on which its best blend depends, beside its ingredients and runs.
FOR_THE_BEST_BLEND = {
    "bounds_unit",
    "batch_size",
    "weigh_to",
    "model",
    "factors",
    "process_model",
    "blocks",
    "share",
    "constraints",
    "omit",
    "control",
    "responses",
    "assurance",
    "borrowed",
}


class Milestone(IntEnum):
    SET_UP = 0
    PLANNED = 1
    MEASURED = 2
    BEST_BLEND = 3
    CONFIRMED = 4


class Stage(NamedTuple):
    reached: Milestone
    runs: int  # those that are to be measured: not the failed and the excluded ones
    measured: int

    def words_for(self, milestone: Milestone) -> str:
        """What has been done towards it."""
        if milestone == Milestone.PLANNED and self.runs:
            return f"{phrases.count(self.runs, 'run')} planned"
        if milestone == Milestone.MEASURED and self.runs:
            return f"{self.measured:,} of {self.runs:,} measured"
        if milestone <= self.reached:
            return ("Being set up", "Planned", "Measured", "Best blend found", "Confirmed")[milestone]
        return ("Set-up", "Plan", "Measure", "Best blend", "Confirm")[milestone]

    def __str__(self) -> str:
        is_measuring = self.reached == Milestone.PLANNED and self.measured > 0
        return self.words_for(Milestone.MEASURED if is_measuring else self.reached)


def facts_digest(draft: Draft) -> str:
    """It changes with anything that could make another blend the best."""
    parts = [draft.model_dump_json(include=FOR_THE_BEST_BLEND)]
    parts += [row.model_dump_json(exclude={"stock", "pack"}) for row in draft.rows]
    parts += [
        run.model_dump_json(exclude={"note", "label", "made_on"})
        for run in draft.runs
        if run.values or run.marked == "failed"
    ]
    return hashlib.sha256("".join(parts).encode()).hexdigest()


def stage_of(project: Project, solved_for: str | None) -> Stage:
    """`solved_for` is the digest of the facts for which a best blend was last found."""
    draft = project.draft
    statuses = draft.statuses()
    runs = [run for run in draft.runs if not run.excluded and statuses[run.id] != "failed"]
    measured = sum(any(text.strip() for text in run.values.values()) for run in runs)
    if not runs:
        reached = Milestone.SET_UP
    elif measured < len(runs):
        reached = Milestone.PLANNED
    elif _is_confirmed(project):
        reached = Milestone.CONFIRMED
    elif solved_for and solved_for == facts_digest(draft):
        reached = Milestone.BEST_BLEND
    else:
        reached = Milestone.MEASURED
    return Stage(reached, len(runs), measured)


def _is_confirmed(project: Project) -> bool:
    """Whether the latest confirmation succeeds against today's limits."""
    try:
        confirmations = decisions.confirmations_of(project)
        return bool(confirmations and confirmations[0].findings().is_a_success)
    except ProblemError:
        return False
