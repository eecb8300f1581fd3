"""D- and I-optimal mixture experiments when ingredients are scarce.

The names in `__all__` are the public interface, and `__init__.pyi` lists them. Every submodule is internal.
"""

import lazy_loader

from mixdesign.version import __version__ as __version__

# Each name is imported on first use: SciPy and numba take a second, which `mixdesign --help` must not wait for.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
