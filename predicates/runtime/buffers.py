"""How kernels see a NumPy array: a bare pointer and a length.

A Numba array is seven words with a reference count, and each index is tested for being negative. A kernel here
passes dozens of arrays through small functions, so that would cost more than the work. A buffer is one-dimensional,
has no negative indices and owns nothing. Every integer read from it is an int64, so that a function compiles once
and not once for each width. Indices are checked only if the variable `BOUNDS_VARIABLE` is 1.
"""

import operator
import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import NativeValue, intrinsic, models, register_model, typeof_impl, unbox
from numpy.typing import NDArray

from predicates.runtime.naming import BOUNDS_VARIABLE

Array = NDArray[Any]
#: One element of a structured array, by reference: its fields are attributes.
Record = Any

CHECK_BOUNDS = os.environ.get(BOUNDS_VARIABLE) == "1"


def record(**fields: Any) -> np.dtype[Any]:
    """The dtype of a record with the named fields."""
    return np.dtype(list(fields.items()), align=True)


class BufferType(types.Type):
    """The Numba type of an array passed to a kernel."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = np.dtype(dtype)
        super().__init__(f"Buffer({_spell(self.dtype)})")


class RecordType(types.Type):
    """The Numba type of a reference to one element of a structured buffer."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Record({_spell(dtype)})")


def _spell(dtype: Any) -> str:
    return (
        " ".join(f"{name}:{kind.str}@{at}" for name, (kind, at) in dtype.fields.items()) if dtype.names else dtype.str
    )


@register_model(BufferType)
class _BufferModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("data", types.CPointer(types.uint8)), ("size", types.int64)])


register_model(RecordType)(models.OpaqueModel)


class Borrowed:
    """An array on its way into a kernel. It keeps the memory alive for the length of the call."""

    def __init__(self, array: Array) -> None:
        if not array.flags.c_contiguous:
            raise ValueError("kernels take contiguous arrays")
        self.array = array
        self.address = array.ctypes.data
        self.size = array.size


_buffer_types: dict[Any, BufferType] = {}


@typeof_impl.register(Borrowed)
def _typeof_borrowed(value: Borrowed, _: Any) -> BufferType:
    dtype = value.array.dtype
    if dtype not in _buffer_types:
        _buffer_types[dtype] = BufferType(dtype)
    return _buffer_types[dtype]


@unbox(BufferType)
def _unbox(kind: Any, value: Any, c: Any) -> Any:
    def read(name: str) -> Any:
        attribute = c.pyapi.object_getattr_string(value, name)
        number = c.pyapi.long_as_longlong(attribute)
        c.pyapi.decref(attribute)
        return number

    buffer = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    buffer.data = c.builder.inttoptr(read("address"), cgutils.voidptr_t)
    buffer.size = read("size")
    return NativeValue(buffer._getvalue())


def _widened(dtype: Any) -> Any:
    if dtype.names:
        return RecordType(dtype)
    return {"b": types.boolean, "f": types.float64}.get(dtype.kind, types.int64)


def _stored(dtype: Any) -> Any:
    return types.uint8 if dtype.kind == "b" else from_dtype(dtype)


def _load(context: Any, builder: Any, address: Any, dtype: Any) -> Any:
    if dtype.names:
        return address
    pointer = builder.bitcast(address, context.get_value_type(_stored(dtype)).as_pointer())
    return context.cast(builder, builder.load(pointer), _stored(dtype), _widened(dtype))


def _store(context: Any, builder: Any, address: Any, dtype: Any, value: Any, kind: Any) -> None:
    if dtype.names:
        if kind != RecordType(dtype):
            raise TypeError(f"cannot store {kind} in {dtype}")
        cgutils.raw_memcpy(builder, address, value, cgutils.intp_t(1), dtype.itemsize)
    else:
        pointer = builder.bitcast(address, context.get_value_type(_stored(dtype)).as_pointer())
        builder.store(context.cast(builder, value, kind, _stored(dtype)), pointer)


def _element(context: Any, builder: Any, kind: Any, value: Any, index: Any) -> Any:
    buffer = cgutils.create_struct_proxy(kind)(context, builder, value=value)
    if CHECK_BOUNDS:
        with builder.if_then(builder.icmp_unsigned(">=", index, buffer.size), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, (f"{kind} in {builder.function.name[:80]}",))
    return builder.gep(buffer.data, [builder.mul(index, index.type(kind.dtype.itemsize))], inbounds=True)


def _template(function: Any, signature_for: Any) -> None:
    """Type `function` on buffers. Unlike `numba.extending.overload`, this compiles nothing."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            return signature_for(*args) if isinstance(args[0], BufferType) else None


_template(operator.getitem, lambda buffer, _: _widened(buffer.dtype)(buffer, types.int64))
_template(operator.setitem, lambda buffer, _, value: types.none(buffer, types.int64, types.unliteral(value)))
_template(len, lambda buffer: types.int64(buffer))


@lower_builtin(operator.getitem, BufferType, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    return _load(context, builder, _element(context, builder, kind, *args), kind.dtype)


@lower_builtin(operator.setitem, BufferType, types.Integer, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    _store(context, builder, _element(context, builder, kind, *args[:2]), kind.dtype, args[2], signature.args[2])
    return context.get_dummy_value()


@lower_builtin(len, BufferType)
def _len(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:
        return _widened(kind.dtype[name]) if name in kind.dtype.names else None


def _field(builder: Any, kind: RecordType, address: Any, name: str) -> Any:
    return builder.gep(address, [cgutils.intp_t(kind.dtype.fields[name][1])], inbounds=True)


@lower_getattr_generic(RecordType)
def _getattr(context: Any, builder: Any, kind: RecordType, value: Any, name: str) -> Any:
    return _load(context, builder, _field(builder, kind, value, name), kind.dtype[name])


@lower_setattr_generic(RecordType)
def _setattr(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind = signature.args[0]
    _store(context, builder, _field(builder, kind, args[0], name), kind.dtype[name], args[1], signature.args[1])


@intrinsic(prefer_literal=True)
def stack(_: Any, size: Any) -> Any:
    """An uninitialized int64 buffer of constant size, valid until the calling function returns."""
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
    """The elements from `start` up to `stop`, sharing memory with `buffer`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = cgutils.create_struct_proxy(buffer)(context, builder, value=args[0])
        view.data = builder.gep(view.data, [builder.mul(args[1], cgutils.intp_t(buffer.dtype.itemsize))])
        view.size = builder.sub(args[2], args[1])
        return view._getvalue()

    return buffer(buffer, types.int64, types.int64), generate


@intrinsic
def prefetch(_: Any, buffer: Any, index: Any) -> Any:
    """Start loading an element into the cache. An index out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(
            builder.extract_value(args[0], 0), [builder.mul(args[1], args[1].type(buffer.dtype.itemsize))]
        )
        hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # for reading, to be kept, data
        prototype = ir.FunctionType(ir.VoidType(), [address.type] + [cgutils.int32_t] * 3)
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0"), [address, *hints])
        return context.get_dummy_value()

    return types.none(buffer, types.int64), generate


def join_records(parts: list[Array], dtype: np.dtype) -> Array:
    """Concatenate records as bytes; NumPy would copy them field by field."""
    return np.concatenate([np.zeros(0, np.uint8), *(part.view(np.uint8) for part in parts)]).view(dtype)
