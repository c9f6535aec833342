"""Compiling with Numba, with a disk cache that notices edits in other files."""

import ast
import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from hiv2sim.aggregate.callees import Callee

Function = TypeVar("Function", bound=Callable[..., Any])


def _imports(block: ast.AST, package: str) -> Iterator[tuple[str, str]]:
    """The module of each import, with the name that is taken from it."""
    for node in ast.iter_child_nodes(block):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((module, alias.name) for alias in node.names)
        elif not isinstance(node, ast.expr):
            yield from _imports(node, package)


def _parse_to_last_import(source: bytes) -> ast.Module:
    """Parsing every module to its end would add a twentieth of a second to each start."""
    last = max((word.end() for word in re.finditer(rb"import\b", source)), default=0)
    if definition := re.compile(rb"\n\n(def |class |@)").search(source, last):
        with suppress(SyntaxError):  # That line was part of a string.
            return ast.parse(source[: definition.start()])
    return ast.parse(source)


@cache
def _read(module: str) -> tuple[bytes, set[str]]:
    """A module's source, and the modules of its own distribution that it imports."""
    spec = cast(ModuleSpec, find_spec(module))
    source, imported = Path(str(spec.origin)).read_bytes(), set()
    for parent, name in _imports(_parse_to_last_import(source), spec.parent or ""):
        if parent.split(".")[0] == module.split(".")[0] and (found := find_spec(parent)):
            is_module = name and found.submodule_search_locations and find_spec(f"{parent}.{name}")
            imported.add(f"{parent}.{name}" if is_module else parent)
    return source, imported


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source and of every module of ours that it imports, however far."""
    reached: set[str] = set()
    waiting = {module}
    while waiting:
        reached |= waiting
        waiting = {name for each in waiting for name in _read(each)[1]} - reached
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(reached))).hexdigest()[:10]


@cache
def say_compiling() -> None:
    logging.getLogger("hiv2sim").info(
        "Compiling the model for this machine. "
        "That happens once for each engine, and takes up to half a minute."
    )


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so one that is damaged or cannot be written stops nothing."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        loaded = None
        try:
            # Numba's own method would first import all that compiling needs, SciPy included.
            rtsys.initialize(target_context)
            loaded = self._load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
        if loaded is None:
            say_compiling()
        return loaded

    def is_empty(self) -> bool:
        try:
            return not self._cache_file._load_index()
        except Exception:
            return True

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # Saving first reads the index, which may be the damaged file.
            super().save_overload(sig, data)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    @cached_property
    def _callee(self) -> Callee:
        return Callee(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


def _compile(function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    # Numba names a cache file after the function, and checks only the function's own file.
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = _Kernel(function, targetoptions=options)
    with suppress(RuntimeError, OSError):  # There is no folder to write a cache in.
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def awaits_compiling(function: Any) -> bool:
    """Whether a kernel was never compiled here, and has a cache that another process can fill."""
    kept = getattr(function, "_cache", None)
    return isinstance(kept, _ForgivingCache) and not function.overloads and kept.is_empty()


def kernel(function: Function) -> Function:
    """Compile a function that runs without the GIL, with the same arithmetic as Python's."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates no array and returns none, and so need count no references.

    Counting references to a tuple of arrays costs more than a person's whole year.
    """
    return _compile(function, _nrt=False)
