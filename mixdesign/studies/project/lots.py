"""The lots that a study's runs use, and whether the results shift with them."""

from collections.abc import Sequence
from functools import lru_cache

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.lost_setting import shift_p_value
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution, Remedy
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.process import BlocksForm
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.project.project import Project

BY_CHANCE = 0.01  # that a response is said to shift when none does
LEAST_SHARE = 0.25  # of the error of prediction, that allowing for the lots must remove
RUNS_IN_A_BLOCK = "100"  # so that every later round is one block


def with_lots_as_blocks(draft: Draft, ingredient: str) -> Draft:
    """A block's shift is allowed for in every fit, and advice is for a new block, so it never asks for a lot."""
    lots = list(dict.fromkeys(run.lots.get(ingredient, "") for run in draft.runs))
    runs = [run.changed(block=str(1 + lots.index(run.lots.get(ingredient, "")))) for run in draft.runs]
    return draft.changed(runs=runs, blocks=BlocksForm(size=RUNS_IN_A_BLOCK))


def lot_shifts(project: Project) -> list[Caution]:
    """A caution for each ingredient whose lot shifts the results. A study with blocks allows for shifts already."""
    draft = project.draft
    if project.table.problem.blocks or not any(run.lots for run in draft.runs):
        return []
    measured = [run for run in draft.runs if run.values]
    changing = []
    for row in draft.rows:
        lots = {run.lots.get(row.id, "") for run in measured if run.holds(row.id)}
        if len(lots) > 1:
            changing.append(row)
    cautions = []
    for row in changing:
        labels = tuple(_labels(draft.runs, row.id))
        blocked = Project(with_lots_as_blocks(draft, row.id)).analysis
        if names := _shifting(project.analysis, blocked, labels, len(changing)):
            words = (
                f"The results for {phrases.listing(names)} shift with the lot of {row.name}, or with something that "
                "changed at the same time."
            )
            remedy = Remedy(f"Allow for the lots of {row.name}", {"lots_as_blocks": row.id})
            cautions.append(Caution(words, remedy, code="lot-shift", ingredient=row.name, responses=names))
    return cautions


def _labels(runs: Sequence[Run], ingredient: str) -> list[str]:
    """Each run's lot. Run n is at n - 1, as in the measurements."""
    by_number = {run.number: run.lots.get(ingredient, "") for run in runs}
    return [by_number.get(number, "") for number in range(1, runs[-1].number + 1)]


@lru_cache(maxsize=32)
def _shifting(analysis: Analysis, blocked: Analysis, labels: tuple[str, ...], suspects: int) -> list[str]:
    """A curved response can fool the test, so allowing for the lots must also improve the predictions."""
    names = []
    for name, fit in analysis.fits.items():
        if fit.refusal or not fit.varies:
            continue
        if shift_p_value(fit, labels) * suspects * len(analysis.fits) < BY_CHANCE:
            before, after = fit.r2_unseen, blocked.fits[name].r2_unseen
            if before is not None and after is not None and 1 - after < (1 - LEAST_SHARE) * (1 - before):
                names.append(name)
    return names
