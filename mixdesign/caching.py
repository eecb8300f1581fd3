"""A `cached_property` that locks each instance apart, as a server with several users needs.

Python 3.11's has one lock for a whole class, so one user's long fit would hold up everyone's. Later ones have no lock,
so searches side by side would each work out the same moments.
"""

import functools
import threading
from typing import TYPE_CHECKING, Any


class _OncePerInstance(functools.cached_property[Any]):  # noqa: TID251
    def __init__(self, func: Any) -> None:
        super().__init__(func)
        self._locks: dict[int, threading.RLock] = {}  # not on the instances, which must stay fit to pickle

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        with self._locks.setdefault(id(instance), threading.RLock()):
            try:
                attributes = vars(instance)
                if self.attrname not in attributes:
                    attributes[self.attrname] = self.func(instance)
                return attributes[self.attrname]
            finally:
                self._locks.pop(id(instance), None)


if TYPE_CHECKING:  # type checkers treat only the standard one as a property
    from functools import cached_property as cached_property  # noqa: TID251
else:
    cached_property = _OncePerInstance
