"""Compile a kernel's parts only as far as is needed to link them.

Numba optimises each function with all that it calls, and makes machine code of it, at every level of calls. Only the
kernel's own is ever run. This leans on numba's internals, so any release but the tested one compiles in its usual way.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import builtin_registry
from numba.extending import register_jitable

TESTED_NUMBA = "0.68."


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # The loops are short. Unrolled, they are no faster, and take three times as long to turn into machine code.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class KernelCompiler(Compiler):
    library_class: Any = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        if numba.__version__.startswith(TESTED_NUMBA):
            self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(KernelCompiler):
    library_class = _PartLibrary


class _ByTypes(dict[Any, Any]):
    """Numba's key ends with the caller's options, so a part would be compiled again for each kind of caller."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key[:-1])

    def __setitem__(self, key: Any, compiled: Any) -> None:
        super().__setitem__(key[:-1], compiled)


def register_part(function: Any, **options: Any) -> Any:
    register_jitable(pipeline_class=PartCompiler, **options)(function)
    if numba.__version__.startswith(TESTED_NUMBA):
        template = builtin_registry.functions[-1]
        if template.key is function:
            template._impl_cache = _ByTypes()
    return function
