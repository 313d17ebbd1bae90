"""The code of the operations that `buffers`, `intrinsics` and `quads` declare and describe."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from predicates.runtime.compiler.buffer_types import BufferType, element_address
from predicates.runtime.compiler.quad_types import QUAD, make_vector
from predicates.runtime.intrinsics import LANES, SCRAMBLING, WIDE_WORDS

_WIDE = ir.IntType(64 * WIDE_WORDS)


def code_of(name: str) -> Any:
    return globals()[name]


@intrinsic(prefer_literal=True)
def stack(_: Any, size: Any) -> Any:
    if not isinstance(size, types.IntegerLiteral):
        return None
    kind = BufferType(np.int64)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        buffer = cgutils.create_struct_proxy(kind)(context, builder)
        memory = cgutils.alloca_once(builder, cgutils.intp_t, size=size.literal_value)
        buffer.data = builder.bitcast(memory, cgutils.voidptr_t)
        buffer.size = cgutils.intp_t(size.literal_value)
        return buffer._getvalue()

    return kind(size), generate


@intrinsic
def part(_: Any, buffer: Any, start: Any, stop: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = cgutils.create_struct_proxy(buffer)(context, builder, value=args[0])
        view.data = builder.gep(view.data, [builder.mul(args[1], cgutils.intp_t(buffer.dtype.itemsize))])
        view.size = builder.sub(args[2], args[1])
        return view._getvalue()

    return buffer(buffer, types.int64, types.int64), generate


@intrinsic
def prefetch(_: Any, buffer: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(
            builder.extract_value(args[0], 0), [builder.mul(args[1], args[1].type(buffer.dtype.itemsize))]
        )
        hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # for reading, to be kept, data
        prototype = ir.FunctionType(ir.VoidType(), [address.type] + [cgutils.int32_t] * 3)
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0"), [address, *hints])
        return context.get_dummy_value()

    return types.none(buffer, types.int64), generate


@intrinsic
def float_bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, "llvm.fma.f64"), args)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def trailing_zeros(_: Any, value: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(args[0], cgutils.false_bit)


@intrinsic
def bit_count(_: Any, value: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def add_product(_: Any, total: Any, v: Any, w: Any, x: Any, y: Any, z: Any) -> Any:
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
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def scramble(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (mixed,) = args
        for factor, shift in SCRAMBLING:
            mixed = builder.mul(mixed, mixed.type(factor))
            mixed = builder.xor(mixed, builder.lshr(mixed, mixed.type(shift)))
        return mixed

    return types.int64(types.int64), generate


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        prototype = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, prototype, "llvm.expect.i1")
        return builder.call(expect, [args[0], cgutils.false_bit])

    return types.boolean(types.boolean), generate


@intrinsic
def at_most(_: Any, values: Any, start: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)
        address = builder.gep(builder.extract_value(args[0], 0), [builder.mul(args[1], args[1].type(4))])
        lanes = builder.load(builder.bitcast(address, vector.as_pointer()), align=4)
        first = builder.insert_element(vector(None), builder.fptrunc(args[2], ir.FloatType()), cgutils.int32_t(0))
        limits = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))
        return builder.bitcast(builder.fcmp_ordered("<=", lanes, limits), ir.IntType(LANES))

    return types.int64(values, types.int64, types.float64), generate


@intrinsic
def quad(_: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    return QUAD(*[types.float64] * 4), lambda _, builder, __, args: make_vector(builder, args)


@intrinsic
def spread(_: Any, value: Any) -> Any:
    return QUAD(types.float64), lambda _, builder, __, args: make_vector(builder, [args[0]] * 4)


@intrinsic
def lanes_above(_: Any, values: Any, limits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(4)), ir.IntType(64))

    return types.int64(QUAD, QUAD), generate


@intrinsic
def negative_lanes(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers = ir.VectorType(ir.IntType(64), 4)
        signs = builder.icmp_signed("<", builder.bitcast(args[0], integers), integers(None))
        return builder.zext(builder.bitcast(signs, ir.IntType(4)), ir.IntType(64))

    return types.int64(QUAD), generate


@intrinsic
def lane_of(_: Any, values: Any, lane: Any) -> Any:
    return types.float64(QUAD, types.int64), lambda _, builder, __, args: builder.extract_element(*args)


@intrinsic
def store_lanes(_: Any, buffer: Any, start: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = element_address(context, builder, buffer, args[0], args[1])
        builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(buffer, types.int64, QUAD), generate


@intrinsic
def with_lanes(_: Any, values: Any, lanes: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.trunc(args[1], ir.IntType(4))
        return builder.select(builder.bitcast(bits, ir.VectorType(cgutils.bool_t, 4)), args[2], args[0])

    return QUAD(QUAD, types.int64, QUAD), generate
