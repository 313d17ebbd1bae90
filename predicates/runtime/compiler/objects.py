"""Compiles one request into an object file.

Left to itself, Numba optimizes every helper and makes machine code of it, and again inside each of its callers. Here it
only writes LLVM's intermediate code, and all that a kernel reaches is optimized together.
"""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, codegen
from numba.core.registry import cpu_target

from predicates.runtime.cache import Compiled, Request, processor
from predicates.runtime.compiler.buffer_types import BufferType
from predicates.runtime.compiler.functions import dispatcher_of, find, linked_requests, result_of, type_of
from predicates.runtime.marks import Linked

_WORD = ir.IntType(64)
#: Functions of Numba's own library that the C library has too.
_FROM_C = {"numba_ldexp": "ldexp", "numba_frexp": "frexp"}


class _Unoptimized(codegen.JITCodeLibrary):
    """Keeps the code of one function as it is written."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.modules: list[Any] = []

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(binding.parse_assembly(cgutils.normalize_ir_text(str(module))))

    def add_llvm_module(self, module: Any) -> None:
        self.modules.append(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


def take_over_numba() -> None:
    """From now on, nothing that Numba compiles in this process can be run in it."""
    cpu_target.target_context.refresh()
    generator = cpu_target.target_context.codegen()
    generator._library_class = _Unoptimized
    generator.set_env = lambda name, environment: None


@functools.cache
def _machine() -> Any:
    """With the settings that Numba has for code that is loaded as we load it."""
    options = {"opt": 3}
    cpu_target.target_context.codegen()._customize_tm_options(options)
    name, features = processor()
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        **options | {"cpu": name, "features": features}
    )


def compile_request(request: Request, symbol: str) -> Compiled:
    marked, arguments = find(request.name), tuple(map(type_of, request.kinds))
    dispatcher = dispatcher_of(marked)
    dispatcher.compile(result_of(marked)(*arguments) if isinstance(marked, Linked) else arguments)
    compiled = dispatcher.overloads[arguments]
    module = binding.parse_assembly(str(_entry(compiled, symbol, not isinstance(marked, Linked))))
    for part in _modules_of(compiled.library, set()):
        module.link_in(part, preserve=True)
    if isinstance(marked, Linked):
        module.get_function(compiled.fndesc.llvm_func_name).name = symbol
    _optimize(module, symbol)
    needs = _outside_calls(module)
    return Compiled(_machine().emit_object(module), _kind_of_result(compiled.signature.return_type), needs)


def _modules_of(library: Any, seen: set[Any]) -> Iterator[Any]:
    seen.add(library)
    yield from library.modules if isinstance(library, _Unoptimized) else [library._get_module_for_linking()]
    for other in library._linking_libraries:
        if other not in seen:
            yield from _modules_of(other, seen)


def _optimize(module: Any, symbol: str) -> None:
    # What nothing outside can call, LLVM is free to drop, and to strip of the arguments that it does not use.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    options = binding.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    builder = binding.create_pass_builder(_machine(), options)
    builder.getModulePassManager().run(module, builder)


def _outside_calls(module: Any) -> list[Request]:
    """The linked functions. Anything else must come from the C library, since Numba will not be there."""
    needs = []
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration:
            value.name = _FROM_C.get(value.name, value.name)
            if value.name in linked_requests:
                needs.append(linked_requests[value.name])
            elif re.match(r"_?Py|NRT_|_ZN|\.?numba", value.name):
                raise TypeError(f"it calls {value.name}, which needs Numba at run time")
    return needs


def _kind_of_result(result: Any) -> Any:
    if result == types.none:
        return None
    if isinstance(result, types.BaseTuple):
        return ["tuple", "", list(map(_kind_of_result, result))]
    return "bool" if isinstance(result, types.Boolean) else "float" if isinstance(result, types.Float) else "int"


def _entry(compiled: Any, symbol: str, is_kernel: bool) -> Any:
    """A module with the function that `loading` calls, if it is a kernel."""
    context, result, arguments = cpu_target.target_context, compiled.signature.return_type, compiled.signature.args
    module = context.create_module(symbol)
    if not is_kernel:
        return module
    entry = ir.Function(module, ir.FunctionType(cgutils.voidptr_t, [_WORD.as_pointer()] * 2), symbol)
    builder = ir.IRBuilder(entry.append_basic_block())
    words = (builder.load(builder.gep(entry.args[0], [_WORD(index)])) for index in itertools.count())
    values = [_from_words(context, builder, kind, words) for kind in arguments]
    callee = ir.Function(module, context.call_conv.get_function_type(result, arguments), compiled.fndesc.llvm_func_name)
    status, value = context.call_conv.call_function(builder, callee, result, arguments, values)
    with builder.if_then(status.is_error):
        builder.ret(builder.bitcast(status.excinfoptr, cgutils.voidptr_t))
    is_tuple = isinstance(result, types.BaseTuple)
    numbers = zip(result, cgutils.unpack_tuple(builder, value), strict=True) if is_tuple else [(result, value)]
    for index, (kind, number) in enumerate(() if result == types.none else numbers):
        wide = context.cast(builder, number, kind, types.float64 if isinstance(kind, types.Float) else types.int64)
        builder.store(builder.bitcast(wide, _WORD), builder.gep(entry.args[1], [_WORD(index)]))
    builder.ret(cgutils.voidptr_t(None))
    return module


def _from_words(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """The inverse of `kinds.flatten`."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_from_words(context, builder, own, words) for own in kind])
    if isinstance(kind, BufferType):
        return cgutils.make_anonymous_struct(builder, [builder.inttoptr(next(words), cgutils.voidptr_t), next(words)])
    if kind == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    return builder.trunc(next(words), context.get_value_type(kind))
