"""Arithmetic on fields, parsed here and never handed to Python.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | operand ["**" signed]
    operand = (name | file [":" operand] | function "(" sum {"," sum} ")" | "(" sum ")" | number) {":" component}

Names of arrays and files can hold any of these signs. So there are no tokens: wherever an operand starts, the longest
text that is such a name wins.
"""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from reebspace.io.dataset import Array
from reebspace.run.errors import InputError

MAX_LENGTH, MAX_DEPTH = 2000, 40
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.])")
_CALL = re.compile(r"(\w+)\s*\(")
_BOUNDARY = re.compile(r"[-+*/),:\s]|\Z")
_SIGNS: dict[str, Callable[..., Array]] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
#: Functions of each value, with the least and the most arguments that they take.
_POINTWISE: dict[str, tuple[Callable[..., Array], int, int]] = {
    **{name: (getattr(np, name), 1, 1) for name in ("log10", "log", "exp", "sqrt", "abs", "sign")},
    "min": (lambda *values: functools.reduce(np.minimum, values), 2, MAX_LENGTH),
    "max": (lambda *values: functools.reduce(np.maximum, values), 2, MAX_LENGTH),
    "clip": (np.clip, 3, 3),
    "magnitude": (lambda values: np.hypot.reduce(np.abs(values), axis=1, keepdims=True), 1, 1),
}
#: Functions that need the mesh.
DERIVATIVES = ("gradient", "laplacian", "reduced_gradient")


class Scope(Protocol):
    """What names mean. Values are (points, components), or (1, 1) for a constant."""

    def named(self, text: str) -> Array | None:
        """The array or coordinate of exactly this name."""

    def file(self, text: str) -> "Scope | None":
        """The second file of exactly this name, if it exists."""

    def derivative(self, function: str, values: Array) -> Array:
        """One of DERIVATIVES, of a single component."""

    def unknown(self, text: str) -> InputError:
        """The error for a name that means nothing."""


def evaluate(text: str, scope: Scope) -> Array:
    """The values of an expression, (points, components) or (1, 1). A bare name gives its array as it is stored."""
    if (values := scope.named(text)) is not None:
        return values
    if len(text) > MAX_LENGTH:
        raise InputError(f"a field has {len(text):,} characters and the limit is {MAX_LENGTH:,}; compute it in Python")
    with np.errstate(all="ignore"):
        return _Parser(text, scope).whole()


def require_scalar(values: Array, text: str) -> Array:
    if values.shape[1] > 1:
        whole = text if re.fullmatch(r"\w+", text) else f"({text})"
        raise InputError(
            f"'{text}' has {values.shape[1]} components; pick one, as in '{whole}:0', or use 'magnitude({text})'"
        )
    return values


class _Parser:
    """Recursive descent, which evaluates as it goes."""

    def __init__(self, text: str, scope: Scope) -> None:
        self._text, self._scope = text, scope
        self._at, self._depth = 0, 0

    def whole(self) -> Array:
        values = self._sum()
        if rest := self._text[self._at :].strip():
            # Most likely all of it is one name, misspelt after a known start.
            if not re.search(r"[-+*/(),]", self._text):
                raise self._scope.unknown(self._text)
            raise self._error(f"an operator is missing before '{rest[:20]}'")
        return values

    def _error(self, fault: str) -> InputError:
        return InputError(
            f"cannot read the field '{self._text[:200]}': {fault}; see docs/inputs.md for the expressions"
        )

    def _skip_spaces(self) -> None:
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1

    def _take(self, *signs: str) -> str:
        """Pass the next sign if it is one of these, and return it."""
        self._skip_spaces()
        sign = next((sign for sign in signs if self._text.startswith(sign, self._at)), "")
        self._at += len(sign)
        return sign

    @contextlib.contextmanager
    def _deeper(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._error(f"it is nested more than {MAX_DEPTH} deep")
        yield
        self._depth -= 1

    def _apply(self, function: Callable[..., Array], *arguments: Array) -> Array:
        if len({values.shape[1] for values in arguments} - {1}) > 1:
            raise self._error("it combines vectors of different lengths")
        return function(*(values.astype(np.float64, copy=False) for values in arguments))

    def _sum(self) -> Array:
        values = self._product()
        while sign := self._take("+", "-"):
            values = self._apply(_SIGNS[sign], values, self._product())
        return values

    def _product(self) -> Array:
        values = self._signed()
        while sign := self._take("*", "/"):
            values = self._apply(_SIGNS[sign], values, self._signed())
        return values

    def _signed(self) -> Array:
        with self._deeper():
            if sign := self._take("+", "-"):
                return self._apply(np.negative if sign == "-" else np.positive, self._signed())
            values = self._operand()
            return self._apply(np.power, values, self._signed()) if self._take("**") else values

    def _operand(self) -> Array:
        self._skip_spaces()
        start = self._at
        values = self._longest_name()
        if values is None:
            values = self._unnamed()
        while self._text.startswith(":", self._at):
            values = self._component(values, self._text[start : self._at])
        return values

    def _longest_name(self) -> Array | None:
        for stop in reversed([found.start() for found in _BOUNDARY.finditer(self._text, self._at + 1)]):
            name = self._text[self._at : stop]
            if (values := self._scope.named(name)) is not None:
                self._at = stop
                return values
            if (other := self._scope.file(name)) is not None:
                self._at = stop
                return self._in_file(other)
        return None

    def _in_file(self, other: Scope) -> Array:
        if not self._take(":"):
            if (values := other.named("value")) is None:
                raise other.unknown("value")
            return values
        outer, self._scope = self._scope, other
        with self._deeper():
            values = self._operand()
        self._scope = outer
        return values

    def _unnamed(self) -> Array:
        if self._take("("):
            return self._arguments("a bracket", 1, 1)[0]
        if call := _CALL.match(self._text, self._at):
            self._at = call.end()
            return self._call(call[1])
        if number := _NUMBER.match(self._text, self._at):
            self._at = number.end()
            return np.full((1, 1), float(number[0]))
        if name := re.split(r"[+*(),]| [-/] ", self._text[self._at :])[0].strip():
            raise self._scope.unknown(name)
        raise self._error(f"a value is missing after '{self._text[: self._at][-20:]}'")

    def _call(self, name: str) -> Array:
        if name in DERIVATIVES:
            start = self._at
            (values,) = self._arguments(name, 1, 1)
            return self._scope.derivative(name, require_scalar(values, self._text[start : self._at - 1]))
        if name not in _POINTWISE:
            raise self._error(
                f"'{name}' is no array, and none of the functions {', '.join([*_POINTWISE, *DERIVATIVES])}"
            )
        function, least, most = _POINTWISE[name]
        return self._apply(function, *self._arguments(name, least, most))

    def _arguments(self, name: str, least: int, most: int) -> list[Array]:
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        if not self._take(")"):
            raise self._error(f"')' or an operator is missing after '{self._text[: self._at][-20:]}'")
        if not least <= len(arguments) <= most:
            raise self._error(f"{name} takes {least}{' or more' if most > least else ''}, not {len(arguments)} values")
        return arguments

    def _component(self, values: Array, name: str) -> Array:
        word = re.match(r"\w*", self._text[self._at + 1 :])[0]  # type: ignore[index]
        self._at += 1 + len(word)
        index = int(word) if word.isdecimal() else {"x": 0, "y": 1, "z": 2}.get(word.lower(), -1)
        if not 0 <= index < values.shape[1]:
            raise InputError(f"'{name}' has no component '{word}'; use a number from 0 to {values.shape[1] - 1}")
        return values[:, index : index + 1]
