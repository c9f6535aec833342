"""Passing a named tuple between kernels as one pointer.

Numba passes each array of a tuple as seven or more arguments. For a village's fifty arrays, that
is most of the code that it has to compile.
"""

from typing import Any, TypeVar

from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.types.abstract import Type
from numba.core.types.containers import BaseNamedTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

Fields = TypeVar("Fields", bound=tuple[Any, ...])


def by_reference(fields: Fields) -> Fields:
    """The same fields, to be read by name in lean kernels, until the calling kernel returns."""
    return fields


class Reference(Type):
    """The type, inside a kernel, of what `by_reference` gives."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return Reference(kind) if isinstance(kind, BaseNamedTuple) else kind


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    if isinstance(kind.field(name), Reference):
        return address
    return impl_ret_borrowed(context, builder, kind.field(name), builder.load(address))


@type_callable(by_reference)  # type: ignore[untyped-decorator]
def _type_reference(_: Any) -> Any:
    return lambda fields: Reference(fields) if isinstance(fields, BaseNamedTuple) else None


@lower_builtin(by_reference, BaseNamedTuple)  # type: ignore[untyped-decorator]
def _put_on_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])
