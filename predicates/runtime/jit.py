"""Decorators that compile functions with Numba."""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import filelock
import llvmlite.binding
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic

from predicates.runtime.buffers import Borrowed
from predicates.runtime.cache import cache_root, with_cache
from predicates.runtime.naming import DISTRIBUTION

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: the error bounds of the filters assume IEEE arithmetic. No runtime: kernels never allocate.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

_log = logging.getLogger(DISTRIBUTION)
_lock = threading.RLock()
_unlinked: list[Callable[[], Any]] = []
_linked: list[Any] = []


def warm_up() -> None:
    """Do the part of Numba's start-up that it would put off until the first kernel."""
    from numba.core.registry import cpu_target

    with _lock:
        cpu_target.target_context.refresh()


def helper(function: Function, **options: bool) -> Function:
    """Compile a function that only compiled code calls."""
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    template = compiled.get_call_template
    # Numba would compile it again for each constant that is passed to it.
    compiled.get_call_template = lambda args, named: template(tuple(map(types.unliteral, args)), named)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into each of its callers."""
    return helper(function, forceinline=True)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, without the GIL. Arrays, also in named tuples, arrive as buffers."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    ready = threading.Event()

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        borrowed = tuple(map(_borrow, args))
        if not ready.is_set():
            _load(compiled, tuple(map(numba.typeof, borrowed)))
            ready.set()
        return compiled(*borrowed)

    return cast(Function, call)


def linked(signature: Any) -> Callable[[Function], Function]:
    """Compile a large, rarely called helper once. Numba would optimize a copy of it inside every caller."""

    def decorate(function: Function) -> Function:
        symbol = f"{function.__module__}.{function.__name__}"

        def build() -> Any:
            compiled = with_cache(function, lambda: numba.cfunc(signature, cache=True, **_OPTIONS)(function))
            llvmlite.binding.add_symbol(symbol, compiled.address)
            return compiled

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            values = cgutils.unpack_tuple(builder, args[0])
            prototype = ir.FunctionType(context.get_value_type(signature.return_type), [v.type for v in values])
            return builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), values)

        @intrinsic
        def call(_: Any, *args: Any) -> Any:
            return signature.return_type(types.StarArgTuple.from_types(signature.args)), generate

        _unlinked.append(build)
        return cast(Function, call)

    return decorate


def _borrow(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return Borrowed(value)
    if hasattr(value, "_make"):
        return value._make(map(_borrow, value))
    return value.item() if isinstance(value, np.generic) else value


def _load(compiled: Any, signature: Any) -> None:
    # The file lock makes processes that start together wait for one compilation.
    with _lock, filelock.FileLock(cache_root() / "lock"), event.install_listener("numba:run_pass", _announcer):
        while _unlinked:
            _linked.append(_unlinked[0]())
            del _unlinked[0]
        with_cache(compiled.py_func, compiled.enable_caching)
        compiled.compile(signature)


class _Announcer(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            _log.info("Compiling kernels for this machine: once for each, in up to a minute.")

    def on_end(self, _: Any) -> None:
        pass


_announcer = _Announcer()
