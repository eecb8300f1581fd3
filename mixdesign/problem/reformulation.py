"""Builds a problem that varies an existing recipe, with that recipe as the control."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem

# How far an ingredient may go to either side, as a share of its amount in the recipe.
VARIED_BY = 0.3
CANDIDATES_BY = 0.5  # for a replacement
REPEATS_WITHOUT_BLOCKS = 3
CHANGE: dict[str, Any] = {"name": "Change", "unit": "%", "from_control": True, "goal": "minimise"}


def balance_in(recipe: Mapping[str, float]) -> str:
    """The largest ingredient."""
    return max(recipe, key=recipe.__getitem__)


def around_recipe(
    recipe: Mapping[str, float], varied: Collection[str], replaced: Mapping[str, Sequence[str]], **fields: Any
) -> Problem:
    """The largest ingredient that stays makes up the rest. One candidate takes the place of each that is replaced."""
    kept = {name: share for name, share in recipe.items() if name not in replaced}
    if not kept:
        raise ProblemError("Every ingredient is to be replaced. Keep one, to make up the rest.")
    balance = balance_in(kept)
    # A trace that would round to 0 keeps one digit.
    shares = {name: round(share, 5) or float(f"{share:.1g}") for name, share in recipe.items()}
    shares[balance] = round(shares[balance] + 1 - sum(shares.values()), 12)
    items: list[dict[str, Any]] = []
    choices = []
    for name, share in shares.items():
        if name in replaced:
            items += [{"name": name, "upper": 0.0}, *_candidates(name, share, replaced[name])]
            if len(replaced[name]) > 1:
                choices.append({"among": replaced[name], "at_least": 1, "at_most": 1})
        elif name in varied and name != balance:
            items.append({"name": name, **_bounds(share, VARIED_BY)})
        else:
            items.append({"name": name, "lower": share, "upper": share})
    if all(item.get("lower", 0) == item["upper"] for item in items):
        raise ProblemError(f"Nothing can change yet. Let an ingredient besides {balance} vary, or name a replacement.")
    rest = next(item for item in items if item["name"] == balance)
    rest |= {"lower": 0.0, "upper": 1.0, "balance": True}
    control = {
        "name": "Today's recipe",
        "proportions": [shares.get(item["name"], 0.0) for item in items],
        "repeats": 1 if fields.get("blocks") else REPEATS_WITHOUT_BLOCKS,
    }
    return Problem(model="flexible", ingredients=items, choices=choices, control=control, responses=[CHANGE], **fields)


def _bounds(share: float, by: float) -> dict[str, float]:
    return {"lower": float(f"{share * (1 - by):.2g}"), "upper": min(float(f"{share * (1 + by):.2g}"), 1.0)}


def _candidates(name: str, share: float, names: Sequence[str]) -> list[dict[str, Any]]:
    if names and not share:
        raise ProblemError(f"The recipe has no {name}, so {phrases.listing(names, 'or')} has nothing to replace.")
    optional = True if len(names) > 1 else None
    return [{"name": candidate, **_bounds(share, CANDIDATES_BY), "optional": optional} for candidate in names]
