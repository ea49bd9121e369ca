"""A cached property for objects that one thread works on, while other threads work on others of the same class."""

from functools import cached_property
from typing import Any, TypeVar

T = TypeVar("T")


class unlocked_property(cached_property[T]):
    """`cached_property` as it is from Python 3.12 on.

    That of Python 3.11 holds one lock for all instances while it computes, so only one thread at a time could trace.
    """

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = vars(instance)[self.attrname] = self.func(instance)
        return value
