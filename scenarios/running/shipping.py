"""Sending a user's class to workers as it is now.

Sent by name, it would be whatever each worker once imported, without any later edit or assignment.
"""

import io
import pickle
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import cloudpickle

from hiv2sim.scenarios.storage.user_code import UserCode

_CACHED_FUNCTION = type(lru_cache(abs))


class CannotShipError(Exception):
    """Workers cannot be given an exact copy of a class. The message says why."""


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED_FUNCTION):  # cloudpickle would send only its name.
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def pack(person: type) -> bytes:
    """The class, with every value and function of the user's own that it reaches."""
    code = UserCode(person)
    if code.late_imports:
        raise CannotShipError(f"it imports {min(code.late_imports)} inside a function")
    names = (code.modules & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed = io.BytesIO()
        _Pickler(packed).dump((person, [(each, set(vars(each))) for each in code.classes]))
    except Exception as error:  # Pickling runs the user's code, which can raise anything.
        raise CannotShipError(str(error)) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def unpack(packed: bytes) -> type:
    loaded: tuple[type, list[tuple[type, set[str]]]] = pickle.loads(packed)
    person, members = loaded
    # cloudpickle updates a class that this worker has seen before, but removes nothing from it.
    for each, names in members:
        for name in set(vars(each)) - names:
            if not name.startswith("__") or callable(vars(each)[name]):
                delattr(each, name)
    return person
