import inspect
import pickle
import subprocess
import sys

from threadpoolctl import threadpool_info, threadpool_limits

import mixdesign


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_blas_has_one_thread_during_a_call_and_its_own_number_afterwards():
    problem, during = mixdesign.Problem(ingredients=[{"name": name} for name in "AB"], max_runs=4), set()
    solve = mixdesign.solve
    with threadpool_limits(2, "blas"):
        solve(problem, progress=lambda _: during.update(blas_threads()))
        assert (during, blas_threads()) == ({1}, {2})


def test_public_names_keep_their_documentation_and_can_be_sent_to_other_processes():
    for name in mixdesign.__all__:
        public = getattr(mixdesign, name)
        assert pickle.loads(pickle.dumps(public)) is public
        assert (public.__name__, bool(public.__doc__)) == (name, True)
    assert "criterion" in inspect.signature(mixdesign.solve).parameters


def test_importing_the_package_loads_nothing_heavy():
    program = "import sys, mixdesign; print({'numba', 'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
