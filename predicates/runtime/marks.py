"""What the decorators make of a function. The compiler knows them by their classes."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from predicates.runtime.interpreting import interpret

Function = TypeVar("Function", bound=Callable[..., Any])


class Marked:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        functools.update_wrapper(self, function)

    @property
    def name(self) -> str:
        return f"{self.function.__module__}:{self.function.__name__}"

    def __call__(self, *arguments: Any) -> Any:
        """From Python, it runs as Python."""
        return interpret(self.function, arguments)


class Helper(Marked):
    """The compiler decides whether to copy it into its callers."""


class Inline(Marked):
    """It is copied into each of its callers."""


class Linked(Marked):
    """It is compiled by itself, for one list of argument kinds."""

    kinds: tuple[Any, ...]


class Operation(Marked):
    """Its body is for Python only: `compiler/operations.py` has a function of the same name that writes its code."""


def operation(function: Function) -> Callable[..., Any]:
    return cast(Function, Operation(function))
