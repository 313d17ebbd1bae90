"""Decorators that compile functions."""

import inspect
from collections.abc import Callable
from typing import Any, cast

from predicates.runtime.cache import Request
from predicates.runtime.kinds import flatten, kind_of
from predicates.runtime.loading import Entry, load_entry
from predicates.runtime.marks import Function, Helper, Inline, Linked
from predicates.runtime.naming import IS_INTERPRETED


class _Kernel(Helper):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._entries: dict[tuple[Any, ...], Entry] = {}

    def __call__(self, *arguments: Any) -> Any:
        if IS_INTERPRETED:
            return super().__call__(*arguments)
        words: list[Any] = []
        shape: list[Any] = []
        flatten(arguments, words, shape)
        if (entry := self._entries.get(key := tuple(shape))) is None:
            entry = self._entries[key] = load_entry(Request(self.name, list(map(kind_of, arguments))))
        return entry.call(words)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, without the GIL. Arrays, also in tuples, arrive as buffers.

    It returns nothing, a number, or a tuple of numbers.
    """
    return cast(Function, _Kernel(function))


def helper(function: Function) -> Function:
    """Compile a function that kernels call. Called from Python, it runs as Python."""
    return cast(Function, Helper(function))


def inline(function: Function) -> Function:
    """Compile a helper into each of its callers."""
    return cast(Function, Inline(function))


def linked(**examples: Any) -> Callable[[Function], Function]:
    """Compile a large, rarely called helper once, and not into every kernel that reaches it.

    A number has the type of its annotation. For each other parameter, give a value of its type.
    """

    def decorate(function: Function) -> Function:
        marked, parameters = Linked(function), inspect.signature(function).parameters
        values = (examples[name] if name in examples else own.annotation() for name, own in parameters.items())
        marked.kinds = tuple(map(kind_of, values))
        return cast(Function, marked)

    return decorate
