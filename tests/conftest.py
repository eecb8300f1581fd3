import gc
import math
import sys

import pytest
from hypothesis import settings
from numba.extending import is_jitted
from threadpoolctl import threadpool_limits

from mixdesign.cli.main import main
from mixdesign.problem import limits
from mixdesign.search.descent.neighbourhoods import refresh

limits.PATIENCE_SECONDS = math.inf  # what a hint says must not depend on how busy the machine is

gc.set_threshold(20_000)
threadpool_limits(1)  # BLAS's threads would spin against the other test process

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # the libraries' objects, which each full collection would go through


@pytest.fixture(scope="session", autouse=True)
def no_kernel_is_compiled_twice():
    """An int where a float is usual would make that search compile anew, in a container too."""
    yield
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("mixdesign.search.")]
    kernels = [item for module in modules for item in vars(module).values() if is_jitted(item)]
    assert refresh in kernels
    assert [kernel for kernel in kernels if len(kernel.signatures) > 1] == []


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path, monkeypatch):
    """No test may touch the developer's studies."""
    monkeypatch.setenv("MIXDESIGN_DATA", str(tmp_path / "data"))
    for name in ("MIXDESIGN_SIGN_IN", "MIXDESIGN_TRUSTED_NETWORK", "MIXDESIGN_DASK_SCHEDULER"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run the command in a scratch folder, and give its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mixdesign", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capsys.readouterr())

    return run
