"""Teaches Numba the buffers and records of `buffers`."""

import operator
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import models, register_model

from predicates.runtime.cache import CHECK_BOUNDS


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


def element_address(context: Any, builder: Any, kind: Any, value: Any, index: Any) -> Any:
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
    return _load(context, builder, element_address(context, builder, kind, *args), kind.dtype)


@lower_builtin(operator.setitem, BufferType, types.Integer, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    _store(context, builder, element_address(context, builder, kind, *args[:2]), kind.dtype, args[2], signature.args[2])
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
