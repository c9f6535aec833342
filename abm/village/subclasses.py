"""Slips in a user's subclass that would leave the model as it was, without an error."""

from collections.abc import Iterator
from difflib import get_close_matches
from types import CodeType, FunctionType

HOOKS = ("step", "removal_probability", "infection_probability", "infectiousness", "start_year")
_MISSPELT = 0.7


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in ("hiv2sim", "mesa", "builtins")


def own_methods(person: type) -> Iterator[tuple[str, CodeType]]:
    """The name and code of each method that the user wrote, mix-ins included."""
    for kind in person.__mro__:
        if not _is_ours(kind):
            for name, method in vars(kind).items():
                if isinstance(method, FunctionType):
                    yield name, method.__code__


def uncalled_warnings(person: type) -> Iterator[str]:
    """Of methods that look like rules, but that a year of the village never calls."""
    methods = list(own_methods(person))
    called = {name for _, code in methods for name in code.co_names}
    ours = {name for kind in person.__mro__ if _is_ours(kind) for name in vars(kind)}
    ours.discard("advance")  # Mesa's agent has it, but the village never calls it.
    owners = {h: next(kind for kind in person.__mro__ if h in vars(kind)) for h in HOOKS}
    overrides = any(name in ours for name, _ in methods)
    for name in dict.fromkeys(name for name, _ in methods):
        if name in HOOKS and _is_ours(owners[name]):
            yield (
                f"{person.__name__}.{name} is hiv2sim's own, as Person comes before the class that "
                "has yours. Put Person last among the base classes."
            )
        elif name in called or name in ours or name.startswith("_"):
            continue
        elif near := get_close_matches(name, HOOKS, 1, _MISSPELT):
            yield f"The village never calls {person.__name__}.{name}. Did you mean {near[0]}?"
        elif name == "advance" or not overrides:
            yield f"The village never calls {person.__name__}.{name}. Call it from step()."


def skipped_warning(person: type) -> str:
    return (
        f"{person.__name__}.step does not always call super().step(). Whoever skips it only grows "
        "older that year: they cannot die, leave or catch HIV-2. Check its indentation. To spare "
        "someone on purpose, return 0 from removal_probability or infection_probability."
    )
