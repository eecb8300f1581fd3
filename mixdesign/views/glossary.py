"""The field's terms, each explained once, for tooltips."""

TERMS = {
    "pseudocomponents": "Each ingredient's share of what is left once all the minimums are weighed in.",
    "variance": "How uncertain a prediction is. Lower is better, and 1 is as uncertain as one measurement.",
    "prediction error": "How far off a typical prediction will be, if the model holds. At 0.5 it is half the scatter "
    "between repeats of one blend. Lower is better.",
    "efficiency": "How a design compares with the best in the table. At 50 %, it must be run twice to match that one.",
    "pure error": "The scatter between repeats of one blend.",
    "lack of fit": "How far the model misses the runs, beyond their scatter. Testing it takes spare blends.",
    "leverage": "How much a run decides its own prediction. At 1, the model cannot do without that run.",
    "cross-validation": "Each blend is predicted by a model that was fitted without it. R² is then the share of the "
    "variation that those predictions explain: 1 is perfect, and 0 is no better than the average.",
    "effect": "The change in the prediction as one thing goes across its range from a typical blend, while the "
    "balance, or else all the other ingredients, make room.",
    "desirability": "One score for all goals together: 0 if any is missed, and 1 if all are ideal.",
    "confidence interval": "Where the blend's true average lies, with 95 % confidence.",
    "prediction interval": "Where one new run of the blend will land, with a chance of 95 %.",
    "power": "The chance that the fit detects an effect of that size.",
}


def explained(*terms: str) -> str:
    """The explanations of these terms, as Markdown."""
    return "\n\n".join(f"**{term.capitalize()}:** {TERMS[term]}" for term in terms)
