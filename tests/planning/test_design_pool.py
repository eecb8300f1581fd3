import numpy as np

from mixdesign.planning.design_pool import DesignPool, PooledDesign
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import build_instance
from mixdesign.search.workers import Workers
from tests.problems import make


def with_stock(stock, **fields):
    return build_instance(make((0, 1, stock), (0, 1, 9), model="linear", step=0.5, **fields), "D")


def design(runs_of_the_first, score, order=0):
    runs = np.array([[2, 0]] * runs_of_the_first + [[0, 2]])
    return PooledDesign(Found(runs, score), with_stock(9), (order,))


def pool_of(*designs):
    pool = DesignPool(seed=0, effort=1)
    for each in designs:
        pool.add(each)
    return pool


def test_each_supply_gets_the_best_design_that_fits_it():
    small, large = design(1, score=1), design(3, score=2)
    pool = pool_of(small, large)
    assert [pool.best_for(with_stock(stock)) for stock in (0.5, 2, 3)] == [None, small, large]
    assert pool.fitting(with_stock(2)) == [small]
    assert pool.best_for(with_stock(3), among=[small]) is small
    assert pool.best_for(with_stock(3), among=[]) is None
    assert pool.best_for(with_stock(3, blocks={"size": 4})) is None


def test_scores_that_differ_by_rounding_go_by_their_order():
    later, earlier = design(1, score=1 + 1e-12, order=2), design(1, score=1, order=1)
    assert pool_of(later, earlier).best_for(with_stock(1)) is earlier


def test_each_search_has_its_own_seed_and_its_share_of_the_effort():
    pool = DesignPool(seed=np.int64(2**63 - 1), effort=6)
    assert pool.settings(0.5) == (2**63 - 1, 3, [])
    seeds = {pool.settings(0.5, number=number).seed for number in range(5)}
    assert len(seeds) == 5
    assert all(0 <= seed < 2**63 for seed in seeds)


def test_a_search_is_no_worse_than_its_warm_start():
    instance, start = with_stock(3), design(3, score=0)
    settings = pool_of().settings(0.001, [start])
    assert settings.warm[0] is start.runs
    assert settings.run(instance, Workers(1)).score >= instance.score(start.runs)
