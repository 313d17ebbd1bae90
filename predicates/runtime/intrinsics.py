"""Machine operations that Numba does not spell: float bits, fused multiply-add, 320-bit products and the like."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDE_WORDS = 5
_WIDE = ir.IntType(64 * WIDE_WORDS)


@intrinsic
def float_bits(_: Any, value: Any) -> Any:
    """The bits of a float64."""
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x * y + z, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, "llvm.fma.f64"), args)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def trailing_zeros(_: Any, value: Any) -> Any:
    """The index of the lowest set bit; 64 for zero."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(args[0], cgutils.false_bit)


@intrinsic
def bit_count(_: Any, value: Any) -> Any:
    """The number of set bits."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def add_product(_: Any, total: Any, v: Any, w: Any, x: Any, y: Any, z: Any) -> Any:
    """Add v * w * x * y * z to the two's complement integer in the WIDE_WORDS words of `total`, lowest first."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def times(left: Any, right: Any) -> Any:
            kind = ir.IntType(left.type.width + right.type.width)
            return builder.mul(builder.sext(left, kind), builder.sext(right, kind))

        address = builder.bitcast(builder.extract_value(args[0], 0), _WIDE.as_pointer())
        product = times(times(times(args[1], args[2]), times(args[3], args[4])), args[5])
        builder.store(builder.add(builder.load(address, align=8), product), address, align=8)
        return context.get_dummy_value()

    return types.none(total, *[types.int64] * 5), generate


@intrinsic
def select(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise` for integers, without a branch for the processor to guess."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def scramble(_: Any, value: Any) -> Any:
    """A hash of an integer, one to one. Numba's own multiplication leaves overflow undefined."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (mixed,) = args
        for factor, shift in ((0x9E3779B97F4A7C15, 30), (0xBF58476D1CE4E5B9, 27), (0x94D049BB133111EB, 31)):
            mixed = builder.mul(mixed, mixed.type(factor))
            mixed = builder.xor(mixed, builder.lshr(mixed, mixed.type(shift)))
        return mixed

    return types.int64(types.int64), generate
