import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from mixdesign.caching import cached_property

GUARD = 120  # seconds, only against hanging


class Lazy:
    def __init__(self, work):
        self.work = work

    @cached_property
    def value(self):
        return self.work()


def test_two_instances_are_worked_out_at_the_same_time():
    both = threading.Barrier(2, timeout=GUARD)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda each: each.value, [Lazy(both.wait), Lazy(both.wait)])) == [0, 1]


def test_threads_that_ask_one_instance_share_one_answer():
    asking = threading.Semaphore(0)

    def work():
        assert all(asking.acquire(timeout=GUARD) for _ in range(4))
        return object()

    def ask(lazy):
        asking.release()
        return lazy.value

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(ask, [Lazy(work)] * 4))) == 1


def test_a_failure_is_not_kept_and_an_answer_can_be_pickled():
    lazy = Lazy(iter([]).__next__)
    with pytest.raises(StopIteration):
        _ = lazy.value
    lazy.work = [1, 2].pop
    assert (lazy.value, lazy.value, pickle.loads(pickle.dumps(lazy)).value) == (2, 2, 2)
