"""Processor instructions that Numba has no public name for. None changes a result."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set. At least one must be."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, record: Any, offset: Any) -> Any:
    """Start to load the part of a record that lies `offset` bytes in, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(builder.bitcast(arguments[0], cgutils.voidptr_t), [arguments[1]])
        # For reading, to be kept in every level of the cache, as data.
        settings = [cgutils.int32_t(value) for value in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *settings)])
        instruction = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(instruction, [address, *settings])
        return context.get_dummy_value()

    return types.void(record, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def copy_record(_: Any, target: Any, source: Any) -> Any:
    """Copy a record whole. Numba's own assignment moves most of it a byte at a time."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memmove(builder, *arguments, cgutils.intp_t(1), source.size)
        return context.get_dummy_value()

    return (types.void(target, source), generate) if target == source else None


LANES = 64


def _compare_lanes(comparison: str, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        one = builder.insert_element(vector(None), arguments[2], cgutils.int32_t(0))
        floors = builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, LANES)(None))
        reached = builder.fcmp_ordered(comparison, builder.load(address, align=8), floors)
        return builder.bitcast(reached, ir.IntType(LANES))

    if values != types.float64[::1]:
        return None
    return types.int64(values, types.int64, types.float64), generate


@intrinsic  # type: ignore[untyped-decorator]
def lanes_at_least(_: Any, values: Any, first: Any, floor: Any) -> Any:
    """One bit for each of `LANES` floats from `first` on: whether it is at least `floor`."""
    return _compare_lanes(">=", values)


@intrinsic  # type: ignore[untyped-decorator]
def lanes_above(_: Any, values: Any, first: Any, floor: Any) -> Any:
    """The same for whether it is above."""
    return _compare_lanes(">", values)
