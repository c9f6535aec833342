"""The refusals that keep a user's own code from giving a wrong result quietly."""

from collections.abc import Callable
from numbers import Real
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from hiv2sim.data.errors import InputError

if TYPE_CHECKING:
    from hiv2sim.abm.village.adult import Adult

Value = TypeVar("Value")

if TYPE_CHECKING:

    class Guarded(Generic[Value]):
        def __get__(self, owner: object, kind: object = None) -> Value: ...
        def __set__(self, owner: object, value: Value) -> None: ...


def guarded(stored_as: str, assign: Callable[[Any, Value], None]) -> "Guarded[Value]":
    """An attribute that is quick to read, and whose every assignment goes through `assign`."""
    return property(attrgetter(stored_as), assign)  # type: ignore[return-value]


def fixed(name: str, remedy: str, stored_as: str | None = None) -> "Guarded[Any]":
    """An attribute that only the model may change."""

    def refuse(owner: object, value: object) -> None:
        if value != getattr(owner, name):
            raise InputError(f"{type(owner).__name__}.{name} cannot be assigned. {remedy}")

    return guarded(stored_as or f"_{name}", refuse)


def true_or_false(name: str, value: object) -> bool:
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    is_number = isinstance(value, Real)
    if not (is_number and low <= value <= high and value == int(value)):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def bad_return(person: "Adult", method: str, value: object, rule: str) -> InputError:
    """The error for a value that a subclass's method must not return."""
    return InputError(
        f"{type(person).__name__}.{method} returned {value!r} for person {person.number}, aged "
        f"{person.age}, in {person.model.year}. It must return {rule}."
    )
