"""Loads machine code from the cache, and calls it."""

import ctypes
import functools
import pickle
import struct
import threading
from typing import Any

from predicates.runtime.building import build
from predicates.runtime.cache import Compiled, Request, read_compiled
from predicates.runtime.kinds import layout_of

#: A kernel's entry takes the words of its arguments, and room for those of its result. It returns the address of an
#: `_Exception`, or null. ctypes lets go of the GIL for the call.
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
_NUMBERS = {"bool": bool, "int": int, "float": float}
_lock = threading.RLock()
#: By symbol: all that is in memory, with the kind of its result.
loaded: dict[str, tuple[Request, Any]] = {}


class _Exception(ctypes.Structure):
    """The start of Numba's record of a `raise`: a pickle of its class, its arguments and its place."""

    _fields_ = [("pickle", ctypes.c_void_p), ("size", ctypes.c_int32)]


class Entry:
    def __init__(self, address: int, request: Request, result: Any) -> None:
        self._function, self._result = _ENTRY(address), result
        self._arguments = struct.Struct(layout_of(request.kinds))
        self._kinds = [] if result is None else [result] if isinstance(result, str) else result[2]
        self._results = struct.Struct(layout_of(self._kinds))
        self._room = ctypes.c_int64 * len(self._kinds)

    def call(self, words: list[Any]) -> Any:
        room = self._room()
        if address := self._function(self._arguments.pack(*words), room):
            raised = _Exception.from_address(address)
            kind, arguments, _ = pickle.loads(ctypes.string_at(raised.pickle, raised.size))
            raise kind(*arguments)
        numbers = [_NUMBERS[kind](word) for kind, word in zip(self._kinds, self._results.unpack(room), strict=True)]
        return None if self._result is None else numbers[0] if isinstance(self._result, str) else tuple(numbers)


@functools.cache
def engine() -> Any:
    """LLVM's linker, which puts object files into this process."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)


def load_entry(request: Request) -> Entry:
    """It is compiled first if need be."""
    with _lock:
        _load(request)
        return Entry(engine().get_function_address(request.symbol), request, loaded[request.symbol][1])


def _load(request: Request) -> None:
    if request.symbol not in loaded:
        _link(request, read_compiled(request) or build(request))


def _link(request: Request, compiled: Compiled) -> None:
    from llvmlite import binding

    for need in compiled.needs:
        _load(need)
    engine().add_object_file(binding.ObjectFileRef.from_data(compiled.code))
    engine().finalize_object()
    loaded[request.symbol] = request, compiled.result
