"""How kernels are compiled and cached, and the two primitives they share: a stop flag and random numbers."""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
import platformdirs
from numba.core.caching import FunctionCache
from numba.extending import intrinsic
from numpy.typing import NDArray

from mixdesign.folders import check_writable
from mixdesign.search.kernels.pipeline import KernelCompiler, register_part

Function = TypeVar("Function", bound=Callable[..., Any])
Flag = NDArray[np.uint8]
Stream = NDArray[np.uint64]

# Without numba's runtime (_nrt) a kernel cannot allocate, and pays for no reference counts.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}


@cache
def _cache_folder() -> str | None:
    """A writable folder named after the kernels' source, since numba misses edits to a callee's file."""
    package = Path(__file__).parents[2]
    sources = [path.read_bytes() for path in sorted(package.glob("search/**/*.py"))]
    texts = [text for text in sources if re.search(rb"\n@(kernel|intrinsic)", text)]
    others = "design/supply.py", "design/checks.py", "region/lattice.py", "search/kernels/pipeline.py"
    texts += [(package / name).read_bytes() for name in others]
    setting = f"{package} {sys.version} {numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode()
    digest = hashlib.sha256(b"".join([setting, *texts])).hexdigest()[:16]
    folder = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("mixdesign")) / f"kernels-{digest}"
    try:
        check_writable(folder)
    except OSError:
        return None
    return str(folder)


def kernels_cached() -> bool:
    folder = _cache_folder()
    last = "anneal._anneal", "descend._draw"  # the last kernel that each of the two compiling processes makes
    return folder is not None and all(any(Path(folder).rglob(f"{name}*.nbc")) for name in last)


def can_cache() -> bool:
    return _cache_folder() is not None


class _OptionalCache(FunctionCache):
    """Numba's own cache fails the call if a file is damaged or the disk is full. This one only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()  # a sound, empty index, so that the new compilation can be kept
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if folder := _cache_folder():
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder
        try:
            with contextlib.suppress(RuntimeError):  # numba found nowhere to write
                dispatcher._cache = _OptionalCache(function)
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


def kernel_part(function: Function) -> Function:
    """Compile a function that only other kernels call. Under njit each constant argument would compile it anew."""
    return cast(Function, register_part(function, **_OPTIONS))


def kernel_inline(function: Function) -> Function:
    """Compile a part into its callers, where passing its tuples of arrays would cost more than its work."""
    return cast(Function, register_part(function, forceinline=True, **_OPTIONS))


@intrinsic
def _load_atomically(typing_context: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return numba.uint8(flag), generate


@kernel_inline
def is_raised(flag: Flag) -> bool:
    """Whether another thread has set the flag. A plain read would be hoisted out of the loop."""
    return _load_atomically(flag) != 0


def generator(*keys: int) -> Stream:
    """An independent random stream for each tuple of keys, whichever thread runs it."""
    return np.random.SeedSequence(keys).generate_state(1, np.uint64).astype(np.uint64)


@kernel_inline
def uniform(rng: Stream) -> float:
    """A number in [0, 1), by SplitMix64."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel_inline
def random_below(rng: Stream, count: int) -> int:
    return int(uniform(rng) * count)


@kernel_part
def shuffle(rng: Stream, items: NDArray[np.int64], count: int) -> None:
    for position in range(count - 1):
        other = position + random_below(rng, count - position)
        items[position], items[other] = items[other], items[position]
