"""Runs kernels as plain Python, where a debugger, `print` and coverage work. `INTERPRET_VARIABLE` turns it on.

The arrays stay NumPy's. A thin wrapper makes them behave as in machine code: flat, with Python's numbers for elements
and attributes for fields. Unlike there, every index is checked. It is about a thousand times slower.
"""

import functools
import operator
import types
from collections.abc import Callable
from typing import Any

import numpy as np


class Float(float):
    """Arithmetic as IEEE 754 has it: where Python would raise, the result is infinite or NaN."""


def _quietly(operation: Callable[..., Any], is_reflected: bool = False) -> Callable[..., Float]:
    def method(*operands: Any) -> Float:
        with np.errstate(all="ignore"):
            return Float(operation(*map(np.float64, operands[::-1] if is_reflected else operands)))

    return method


for _name in ("add", "sub", "mul", "truediv", "pow", "neg", "abs"):
    setattr(Float, f"__{_name}__", _quietly(getattr(operator, _name)))
    setattr(Float, f"__r{_name}__", _quietly(getattr(operator, _name), is_reflected=True))


class Buffer:
    """A flat view of an array. In a debugger, look at its `array`."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array.reshape(-1)

    def __repr__(self) -> str:
        return f"Buffer({self.array!r})"

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: int) -> Any:
        return adapted(self.array[self._checked(index)])

    def __setitem__(self, index: int, value: Any) -> None:
        self.array[self._checked(index)] = _narrowed(value, self.array.dtype)

    def _checked(self, index: int) -> int:
        if index < 0:
            raise IndexError(f"kernels have no negative indices, and got {index}")
        return int(index)


class Fields:
    """One element of a structured array, by reference."""

    def __init__(self, element: np.void) -> None:
        vars(self)["element"] = element

    def __repr__(self) -> str:
        return repr(dict(zip(self.element.dtype.names, self.element.item(), strict=True)))

    def __getattr__(self, name: str) -> Any:
        return adapted(self.element[name]) if name in self.element.dtype.names else object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        self.element[name] = _narrowed(value, self.element.dtype[name])


def _narrowed(value: Any, dtype: np.dtype[Any]) -> Any:
    """A store keeps the low bits of an integer, where NumPy would refuse one that does not fit."""
    if isinstance(value, Fields):
        return value.element
    return np.uint64(int(value) % 2**64).astype(dtype) if dtype.kind in "iu" else value


def adapted(value: Any) -> Any:
    """A value as a kernel sees it. One that has been adapted stays."""
    if type(value) is np.ndarray:
        return Buffer(value)
    if isinstance(value, np.void):
        return Fields(value)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(adapted, value))
    number = value.item() if isinstance(value, np.generic) else value
    return Float(number) if type(number) is float else number


@functools.cache
def _with_wide_tables(function: Any) -> Callable[..., Any]:
    """The same code, reading its module's constant tables as Python's numbers, which 8 bits do not limit."""
    names = function.__globals__
    tables = {name: names[name] for name in function.__code__.co_names if isinstance(names.get(name), np.ndarray)}
    widened = {name: Buffer(table) if table.dtype.names else table.astype(object) for name, table in tables.items()}
    return types.FunctionType(function.__code__, names | widened, None, function.__defaults__, function.__closure__)


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with np.errstate(all="ignore"):
        return _with_wide_tables(function)(*adapted(arguments))
