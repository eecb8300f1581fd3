"""Purchases that follow the measurements."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mixdesign
from mixdesign.analysis.purchasing.stock_advice import NextRunsSettings, next_runs_bottleneck
from mixdesign.views.purchase_words import advice_sentence
from tests import reference

PLENTY = {"Base": None, "Oil": 50, "Good": 50, "Bad": 50}
QUICK = {"runs": 3, "effort": "quick"}


def table():
    """Bad ruins the gloss wherever it is used, and Good has a peak that these runs only bracket."""
    rng = np.random.default_rng(0)
    oil, share = rng.uniform(0.1, 0.4, 14), np.tile([0.05, 0.12, 0.28, 0.3, 0.07, 0.25, 0.06], 2)
    good, bad = share * (np.arange(14) < 7), share * (np.arange(14) >= 7)
    gloss = 50 + 30 * oil - 400 * (good - 0.19) ** 2 * (good > 0) - 40 * (bad > 0) - 60 * bad + rng.normal(0, 1.5, 14)
    return pd.DataFrame({"Base": 1 - oil - share, "Oil": oil, "Good": good, "Bad": bad, "Gloss": gloss}).round(3)


def problem(**stock):
    either = {"lower": 0.05, "upper": 0.3, "optional": True, "pack": 2}
    items = [
        {"name": "Base"},
        {"name": "Oil", "lower": 0.1, "upper": 0.4, "price": 3, "pack": 5},
        {"name": "Good", "price": 9, **either},
        {"name": "Bad", "price": 1, **either},
    ]
    return mixdesign.Problem(
        ingredients=items,
        choices=[{"among": ["Good", "Bad"], "at_least": 1, "at_most": 1}],
        responses=[{"name": "Gloss", "goal": "maximise"}],
        model="flexible",
        step=0.01,
    ).with_stock(PLENTY | stock)


@cache
def analysed(**stock):
    return mixdesign.fit(problem(**stock), table())


def test_it_buys_what_the_best_blend_needs_and_not_the_cheap_one_that_failed():
    analysis = analysed(Good=0, Bad=0)
    advice = mixdesign.advise(analysis, budget=40, **QUICK)
    assert (advice.buy, advice.cost, advice.left, advice.today.runs, advice.result.faults) == (
        {"Good": 2},
        18,
        22,
        0,
        [],
    )
    needed = reference.runs_of(advice.result).sum(0) + 3 * np.array(mixdesign.best_blend(analysis).proportions)
    assert (advice.result.expected_gain["can_confirm"], needed[2] <= 2, needed[3]) == (True, True, 0)
    sentence = advice_sentence(advice.buy, advice.cost, advice.left, advice.result, advice.today)
    assert sentence.startswith("Buy 2 kg of Good, for 18.00. That allows 3 next runs instead of none, with enough to")


@pytest.mark.parametrize(("stock", "budget"), [({}, 1000), ({"Bad": 0}, 1000), ({"Good": 0, "Bad": 0}, 10)])
def test_it_buys_nothing_if_there_is_enough_or_only_the_failure_is_affordable(stock, budget):
    advice = mixdesign.advise(analysed(**stock), budget=budget, **QUICK)
    assert (advice.buy, advice.cost, advice.left) == ({}, 0, budget)


@pytest.mark.parametrize("seed", range(3))
def test_the_noise_of_the_draws_is_no_gain(seed):
    swept = mixdesign.sweep(analysed(Oil=5), "Oil", 20, 5, seed=seed, **QUICK)
    assert (swept.enough, len({step.result.expected_gain["score"] for step in swept.steps})) == (5, 1)


def test_stock_for_the_runs_alone_is_topped_up_for_the_confirmation():
    advice = mixdesign.advise(analysed(Oil=1.25), budget=20, **QUICK)
    assert (advice.buy, advice.result.expected_gain["can_confirm"]) == ({"Oil": 5}, True)


def test_every_step_of_a_sweep_fits_its_stock():
    swept = mixdesign.sweep(analysed(Good=0, Bad=0), "Good", 2, 0.25, **QUICK)
    assert all(reference.runs_of(x.result)[:, 2].sum() <= x.stock + 1e-9 for x in swept.steps if x.result.runs)
    assert (swept.steps[0].result.runs, swept.steps[-1].result.runs, swept.enough > 0) == (0, 3, True)


def test_the_runs_are_paid_from_the_budget_too():
    advice = mixdesign.advise(mixdesign.fit(problem(Good=0).replace(run_cost=5), table()), budget=29, **QUICK)
    assert (advice.buy, advice.result.runs, advice.cost) == ({"Good": 2}, 2, 28)


@pytest.mark.parametrize(("stock", "names"), [({"Good": 0, "Bad": 0}, ("Good",)), ({"Bad": 0}, ())])
def test_the_bottleneck(stock, names):
    assert next_runs_bottleneck(analysed(**stock), NextRunsSettings(3, effort="quick")).names == names


def test_without_a_goal_it_is_advice_for_a_design_on_top_of_the_runs():
    analysis = mixdesign.fit(problem(Good=0, Bad=0).replace(responses=[{"name": "Gloss"}]), table())
    advice = mixdesign.advise(analysis, budget=40, **QUICK)
    assert (advice.result.criterion, advice.result.runs, len(advice.result.problem.done)) == ("I", 3, 14)


def test_the_command_agrees_and_its_report_has_the_purchase(run, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(problem(Good=0, Bad=0).to_dict()))
    table().to_csv(tmp_path / "d.csv", index=False)
    files, quick = (tmp_path / "p.json", tmp_path / "d.csv"), ("--runs", 3, "--effort", "quick")
    printed = run("advise", *files, "--budget", 40, *quick, "--json", "--report", tmp_path / "r.html")[1]
    assert json.loads(printed) == mixdesign.advise(analysed(Good=0, Bad=0), budget=40, **QUICK).to_dict()
    assert "<td>Good</td><td>1 × 2 kg</td>" in (tmp_path / "r.html").read_text()
    assert "Enough to confirm" in run("sweep", *files, "--ingredient", "Good", "--to", 2, "--by", 1, *quick)[1]
    assert "Buy nothing" in run("advise", *files, "--budget", 1, *quick, "--report", tmp_path / "r.html")[1]
    assert "goes with measurements" in run("advise", files[0], "--budget", 40, "--runs", 3)[2]
