"""All that a user's class rests on: its code, and the helpers and values that the code reaches."""

import __future__

import ast
import dis
import hashlib
import linecache
import sys
import warnings
from collections.abc import Iterator
from functools import cached_property, lru_cache
from importlib.util import find_spec
from pathlib import Path
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any

import numpy as np

# Libraries that only calculate, so that their name stands for what they do.
_CALCULATING = {
    *("hiv2sim", "mesa", "numba", "numpy", "pandas", "scipy", "abc", "bisect", "builtins"),
    *("collections", "copy", "copyreg", "dataclasses", "enum", "functools", "heapq", "itertools"),
    *("math", "operator", "statistics", "types", "typing"),
}
# What they offer that looks outside the program all the same.
_READING = {"open", "input", "eval", "exec", "globals", "__import__", "load", "loadtxt", "memmap"}
_READING |= {"fromfile", "genfromtxt", "loadmat", "ExcelFile"}
_BOOKKEEPING = ("_abc_impl", "_datasets")  # Put on every subclass by abc, and by Mesa 3.5


class UserCode:
    """A walk from a class. Its `digest` is the same under every version of Python.

    `complete` is false if the walk met something that can change unseen, such as a file.
    """

    def __init__(self, person: type) -> None:
        self.complete = True
        self.classes: list[type] = []
        self.late_imports: set[str] = set()
        self.modules: set[str] = set()
        self._homes = {_top(base.__module__) for base in person.__mro__} - _CALCULATING
        self._seen: dict[int, tuple[int, object]] = {}
        try:
            described = repr(self._describe(person))
        except RecursionError:
            described, self.complete = "", False
        self.digest = hashlib.sha256(described.encode()).hexdigest()[:16]

    def _is_users(self, module: str) -> bool:
        top = _top(module)
        if top in _CALCULATING:
            return False
        if top in self._homes or not _is_library(top):
            self.modules.add(module)
            return True
        self.complete = False
        return False

    def _describe(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, complex, str, bytes):
            return value
        if kind is tuple:
            return tuple(map(self._describe, value))
        if id(value) in self._seen:
            return "as before", self._seen[id(value)][0]
        self._seen[id(value)] = len(self._seen), value  # Held, so that its id is not used again
        if kind is list:
            return list(map(self._describe, value))
        if kind in (dict, MappingProxyType):
            return "mapping", self._describe(tuple(value.items()))
        if kind in (set, frozenset):
            return "set", self._describe(tuple(sorted(value, key=repr)))
        if kind is np.ndarray or isinstance(value, np.generic):
            return "array", str(value.dtype), value.shape, self._describe(value.tolist())
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            users = self._is_users(value.__name__)
            return self._members(value) if users else value.__name__
        return self._object(value)

    def _members(self, owner: Any) -> Any:
        return [
            (name, self._describe(value))
            for name, value in sorted(vars(owner).items())
            if name not in _BOOKKEEPING
            and not isinstance(value, GetSetDescriptorType | MemberDescriptorType)
            and (not name.startswith("__") or callable(value) or isinstance(value, classmethod))
            and not name.startswith("__annotate")
        ]

    def _class(self, value: type) -> Any:
        if not self._is_users(value.__module__):
            return _top(value.__module__), value.__qualname__
        self.classes.append(value)
        return value.__name__, self._describe((type(value), *value.__bases__)), self._members(value)

    def _function(self, function: FunctionType) -> Any:
        code, space = function.__code__, function.__globals__
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:  # Not assigned yet
                cells.append(None)
        if not self._is_users(space.get("__name__") or "__main__"):
            self._note_reading(function.__name__)
            return function.__qualname__, self._describe(tuple(cells))
        used = {}
        for step in (step for each in _nested(code) for step in dis.get_instructions(each)):
            if step.opcode in dis.hasname:
                self._note_reading(step.argval)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in space:
                used[step.argval] = space[step.argval]
            elif step.opname == "IMPORT_NAME" and self._is_users(step.argval):
                self.late_imports.add(step.argval or "a module")
                self.complete = False
        values = (*cells, function.__defaults__, function.__kwdefaults__, vars(function))
        return _text(code, space), self._describe((*values, *sorted(used.items())))

    def _note_reading(self, name: str) -> None:
        if name in _READING or name.startswith("read_"):
            self.complete = False

    def _object(self, value: Any) -> Any:
        kind = type(value)
        described = self._describe(kind)
        if isinstance(value, property):
            return described, self._describe((value.fget, value.fset, value.fdel))
        if isinstance(value, cached_property):
            return described, self._describe(value.func)
        if _top(kind.__module__) in _CALCULATING and hasattr(value, "__wrapped__"):
            return described, self._describe(value.__wrapped__)
        try:
            parts = value.__name__ if kind is np.ufunc else value.__reduce_ex__(2)
        except Exception:  # Whatever cannot be pickled does not show its state.
            self.complete = False
            return described
        if isinstance(parts, str):  # Known by its name alone
            if kind is BuiltinFunctionType:
                self._note_reading(parts)
            if kind is not np.ufunc and self._is_users(getattr(value, "__module__", None) or ""):
                self.complete = False
            return described, parts
        listed = (list(part) if isinstance(part, Iterator) else part for part in parts)
        return described, self._describe(tuple(listed))


def _top(module: str) -> str:
    return module.split(".")[0].lstrip("_") if module != "__main__" else module


def _is_library(top: str) -> bool:
    """Whether a module came with Python or was installed, and so is the same in every worker."""
    if top == "__main__":
        return False
    try:
        origin = getattr(find_spec(top), "origin", None) or ""
    except (ImportError, ValueError):
        return False
    place = Path(origin)
    return (
        origin in ("built-in", "frozen")
        or not {"site-packages", "dist-packages"}.isdisjoint(place.parts)
        or (top in sys.stdlib_module_names and place.is_relative_to(Path(ast.__file__).parent))
        or place.suffix in (".so", ".pyd")
    )


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _text(code: CodeType, space: dict[str, Any]) -> Any:
    """A function's syntax if its file still says what is running, and else its bytecode."""
    source = "".join(linecache.getlines(code.co_filename, space))
    functions, compiled = _parse(source, code.co_flags & __future__.annotations.compiler_flag)
    found = functions.get(code.co_firstlineno, [])
    return _syntax(found[0]) if len(found) == 1 and code in compiled else _bytecode(code)


@lru_cache(maxsize=16)
def _parse(source: str, flags: int) -> tuple[dict[int, list[ast.AST]], list[CodeType]]:
    """A file's functions by first line, and all that it compiles to."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
            compiled = compile(tree, "", "exec", flags, dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}, []
    functions: dict[int, list[ast.AST]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            functions.setdefault(first, []).append(node)
    return functions, list(_nested(compiled))


def _syntax(node: Any) -> Any:
    """Like `ast.dump`, without the empty fields that each version of Python adds."""
    if isinstance(node, ast.AST):
        fields = ((name, value) for name, value in ast.iter_fields(node) if value not in (None, []))
        return type(node).__name__, [(name, _syntax(value)) for name, value in fields]
    return list(map(_syntax, node)) if isinstance(node, list) else node


def _bytecode(code: CodeType) -> Any:
    constants = [_bytecode(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    names = code.co_names, code.co_varnames, code.co_freevars
    return sys.version_info[:2], code.co_code, code.co_exceptiontable, names, constants
