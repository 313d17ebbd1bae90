"""Gives Numba the functions that our decorators have marked, and the types that kinds stand for."""

import functools
import importlib
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, typeof_impl

from predicates.runtime.cache import CHECK_BOUNDS, Request
from predicates.runtime.compiler.buffer_types import BufferType
from predicates.runtime.compiler.operations import code_of
from predicates.runtime.kinds import Kind, dtype_of
from predicates.runtime.marks import Inline, Linked, Marked, Operation

# No fast-math: the error bounds of the filters assume IEEE arithmetic. No runtime: kernels never allocate.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
SCALARS = {"bool": types.boolean, "int": types.int64, "float": types.float64}
#: By symbol: the linked functions that any code so far calls.
linked_requests: dict[str, Request] = {}


def find(name: str) -> Any:
    """What "module:name" stands for."""
    module, _, own = name.partition(":")
    return getattr(importlib.import_module(module), own)


def type_of(kind: Kind) -> Any:
    if isinstance(kind, str):
        return SCALARS[kind]
    if kind[0] == "buffer":
        return BufferType(dtype_of(kind))
    return types.BaseTuple.from_types(list(map(type_of, kind[2])), find(kind[1]) if kind[1] else None)


def result_of(marked: Linked) -> Any:
    return SCALARS[marked.function.__annotations__["return"].__name__]


@functools.cache
def dispatcher_of(marked: Marked) -> Any:
    compiled = numba.njit(forceinline=isinstance(marked, Inline), **_OPTIONS)(marked.function)
    template = compiled.get_call_template
    # Numba would compile it again for each constant that is passed to it.
    compiled.get_call_template = lambda args, named: template(tuple(map(types.unliteral, args)), named)
    return compiled


@functools.cache
def _call_by_symbol(marked: Linked) -> Any:
    request, result, arguments = (
        Request(marked.name, list(marked.kinds)),
        result_of(marked),
        tuple(map(type_of, marked.kinds)),
    )
    linked_requests[request.symbol] = request

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        prototype = context.call_conv.get_function_type(result, arguments)
        callee = cgutils.get_or_insert_function(builder.module, prototype, request.symbol)
        callee.attributes.add("cold")
        # These never raise, unless an index is checked.
        values = cgutils.unpack_tuple(builder, args[0])
        status, value = context.call_conv.call_function(builder, callee, result, arguments, values)
        if CHECK_BOUNDS:
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
        return value

    @intrinsic
    def call(_: Any, *args: Any) -> Any:
        return result(types.StarArgTuple.from_types(arguments)), generate

    return call


@typeof_impl.register(Marked)
def _type_of_marked(marked: Marked, _: Any) -> Any:
    if not isinstance(marked, Linked | Operation):
        return types.Dispatcher(dispatcher_of(marked))
    written = _call_by_symbol(marked) if isinstance(marked, Linked) else code_of(marked.function.__name__)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(written)
