"""Attributes that are fixed when their owner is built, and properties that are not."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

T = TypeVar("T")


class Fixed(Generic[T]):
    """Can be set once. The owner builds its tables from the value, so a new one would do nothing.

    It has no ``__get__`` at run time, so reading it costs what a plain attribute does.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: T) -> None:
        if vars(instance).setdefault(self._name, value) != value:
            raise AttributeError(
                f"{self._name} is fixed once a {type(instance).__name__} is built; build another "
                f"with the {self._name} that you want"
            )

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: Any = None) -> T: ...


if TYPE_CHECKING:
    overridable = property
else:

    class overridable(cached_property):
        """A property that gives way to an attribute of the same name.

        A program for an earlier release may have kept its own value under a name that is now ours.
        """

        def __get__(self, instance, owner=None):
            return self if instance is None else self.func(instance)
