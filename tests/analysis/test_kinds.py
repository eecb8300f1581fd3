"""Limits such as <0.5, scores and outcomes, from the table to the advice."""

import numpy as np
import pytest
from scipy import stats

from mixdesign import ProblemError, best_blend, fit
from mixdesign.problem.notes import Caution
from mixdesign.views import analysis_tables, analysis_words, verdicts
from tests.analysis.experiments import blends_of, flexible, frame_of, problem_of, surface

CUTS, SCATTER = np.array([-1.2, -0.5, 0.4, 1.0]), 0.35


def standard_surface(seed, runs=24):
    """Blends to measure and to predict, and the true values of each, with a spread of 1."""
    rng = np.random.default_rng(seed)
    truth, blends, new = surface(3, rng), blends_of(3, runs, rng), blends_of(3, 150, rng, 0)
    middle, spread = truth(new).mean(), truth(new).std()
    return rng, blends, new, (truth(blends) - middle) / spread, (truth(new) - middle) / spread


def below(limit, values, instead):
    return [instead if value < limit else value for value in values]


def test_limits_predict_better_than_dropping_or_halving_them_and_their_intervals_cover():
    errors, covered = {"limit": [], "dropped": [], "halved": []}, []
    for seed in range(5):
        rng, blends, new, at_runs, at_new = standard_surface(seed)
        y = 5 + at_runs + rng.normal(0, 0.2, len(blends))
        limit = np.median(y)
        for way, instead in zip(errors, (f"<{limit}", None, limit / 2), strict=True):
            table = flexible(blends, below(limit, y, instead)).predict(frame_of(new))
            errors[way].append(np.sqrt(np.mean((table["y"] - 5 - at_new) ** 2)))
            if way == "limit":
                covered.append((table["y confidence low"] <= 5 + at_new) & (5 + at_new <= table["y confidence high"]))
    assert np.mean(errors["limit"]) < 0.8 * min(np.mean(errors["dropped"]), np.mean(errors["halved"]))
    assert np.mean(covered) > 0.92


def test_a_limit_from_above_mirrors_one_from_below():
    rng, blends, new, at_runs, _ = standard_surface(1)
    y = (at_runs + rng.normal(0, 0.2, len(blends))).round(2)
    lower = flexible(blends, below(-0.3, y, "<-0.3")).predict(frame_of(new))["y"]
    upper = flexible(blends, [">0.3" if value < -0.3 else -value for value in y]).predict(frame_of(new))["y"]
    assert np.abs(lower + upper).mean() < 0.1
    assert lower.min() < -0.6


@pytest.mark.parametrize("text", ["< 4.8", "≤4.8", "<=4.8", "<4,8", "n.d.", "ND", "<LOD", "not detected"])
def test_every_way_to_type_a_limit_gives_the_same_fit(text):
    _, blends, _, at_runs, _ = standard_surface(2, 12)
    y = (5 + at_runs).round(2)
    mark = "," if "," in text else "."
    typed = [str(cell).replace(".", mark) for cell in below(4.8, y, "")]
    found = flexible(blends, [cell or text for cell in typed], detection_limit=4.8).fits["y"]
    assert found.observed.y.tolist() == np.maximum(y, 4.8).tolist()
    assert found.observed.sides.tolist() == np.where(y < 4.8, -1, 0).tolist()


def test_limits_count_in_the_runs_and_a_polynomial_says_that_it_cannot_use_them():
    _, blends, _, at_runs, _ = standard_surface(3)
    y, count = below(4.5, 5 + at_runs, "<4.5"), int((at_runs < -0.5).sum())
    figures = flexible(blends, y).to_dict()["responses"]["y"]
    assert (figures["runs"], figures["censored"]) == (24, count)
    analysis = flexible(blends, y, model="quadratic")
    assert analysis.to_dict()["responses"]["y"]["runs"] == 24 - count
    (caution,) = (note for note in analysis.notes if isinstance(note, Caution))
    assert f"only a limit in {count} runs. A polynomial cannot use a limit" in caution
    assert caution.remedies[0].changes["model"] == "flexible"


def test_not_detected_asks_for_its_limit():
    _, blends, _, at_runs, _ = standard_surface(3)
    assert "Give the response its detection limit" in " ".join(flexible(blends, below(4.5, 5 + at_runs, "n.d.")).notes)


def test_a_score_predicts_the_expected_grade_and_the_chance_of_each():
    errors, claimed, true = [], [], []
    for seed in range(4):
        rng, blends, new, at_runs, at_new = standard_surface(seed, 36)
        grades = 1 + ((at_runs + rng.normal(0, SCATTER, len(blends)))[:, None] > CUTS).sum(1)
        analysis = flexible(blends, grades, kind="score", lowest=1, highest=5)
        table, at_least = analysis.predict(frame_of(new)), stats.norm.cdf((at_new[:, None] - CUTS) / SCATTER)
        errors.append(np.abs(table["y"] - 1 - at_least.sum(1)).mean())
        assert np.isin(table[["y prediction low", "y prediction high"]], range(1, 6)).all()
        chances = [analysis.fits["y"].value_and_chance(new, grade - 0.5, grade + 0.5)[1] for grade in range(1, 6)]
        assert np.arange(1, 6) @ chances == pytest.approx(table["y"])
        claimed.extend(chances[3] + chances[4])
        true.extend(at_least[:, 2])
    assert np.mean(errors) < 0.3
    for low in (0, 0.25, 0.5, 0.75):
        own = (np.array(claimed) >= low) & (np.array(claimed) < low + 0.25)
        assert np.mean(claimed, where=own) == pytest.approx(np.mean(true, where=own), abs=0.12)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "needs its lowest and its highest grade"),
        ({"lowest": 1, "highest": 4.5}, "whole numbers"),
        ({"lowest": 1, "highest": 5, "transform": "log"}, "has no transform"),
    ],
)
def test_a_score_needs_whole_ends(fields, words):
    with pytest.raises(ProblemError, match=words):
        problem_of(3, [{"name": "y", "kind": "score"} | fields])


def test_a_column_of_zeros_and_ones_is_predicted_as_a_chance():
    _, blends, new, at_runs, _ = standard_surface(4)
    analysis = fit(problem_of(3), frame_of(blends, Tack=(at_runs > 0).astype(int)))
    table = analysis.predict(frame_of(new)).filter(like="Tack").to_numpy()
    assert 0 <= table.min() < 0.05 < 0.95 < table.max() <= 1
    assert "chance of a 1" in verdicts.model_sentence(analysis.fits["Tack"])


def test_digits_follow_the_scatter():
    rng, blends, _, at_runs, _ = standard_surface(5)
    analysis = flexible(blends, 1.003 + 1e-4 * (at_runs + rng.normal(0, 0.1, len(blends))), goal="maximise")
    best = best_blend(analysis)
    (row,) = analysis_tables.predictions_table(analysis, best.predictions).rows
    for words, interval in zip(row[2:], ("confidence", "prediction"), strict=True):
        ends = best.predictions["y"][interval]
        assert [float(end) for end in words.split(" to ")] == pytest.approx(ends, abs=0.1 * np.ptp(ends))
    assert "with y 1.003" in " ".join(analysis_words.best_sentences(analysis, best))
