"""Kernels never allocate: they raise `Full`, and are called again with larger buffers."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


class Full(Exception):
    """A kernel ran out of room in a buffer. Its caller grows the buffer and calls again."""


class Scratch(threading.local):
    """Buffers that each thread makes for itself, and makes again at four times the scale when a kernel fills one."""

    def __init__(self, make: Callable[[int], Any]) -> None:
        self._make = make
        self._scale = 1
        self._buffers = None

    def run(self, task: Callable[[Any], Result]) -> Result:
        """Call `task` with the buffers. It must be safe to call again after it raises `Full`."""
        while True:
            if self._buffers is None:
                self._buffers = self._make(self._scale)
            try:
                return task(self._buffers)
            except Full:
                self._scale = 4 * self._scale
                self._buffers = None
