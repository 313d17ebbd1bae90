"""The types of a kernel's arguments, and the words in which those are passed.

A *kind* is JSON: "int", "float" or "bool"; ["buffer", dtype]; or ["tuple", its class if it is a named one, kinds].
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

Kind = Any
_SCALARS = {bool: "bool", int: "int", float: "float"}


def flatten(values: Iterable[Any], words: list[Any], shape: list[Any]) -> None:
    """Add to `words` the numbers that stand for some arguments, and to `shape` what is the same for equal kinds."""
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise ValueError("kernels take contiguous arrays")
            words += value.ctypes.data, value.size
            shape.append(value.dtype.type if value.dtype.isbuiltin else (value.dtype,))
        elif isinstance(value, tuple):
            shape += type(value), len(value)
            flatten(value, words, shape)
        else:
            words.append(number := value.item() if isinstance(value, np.generic) else value)
            shape.append(type(number))


def kind_of(value: Any) -> Kind:
    if isinstance(value, np.ndarray):
        dtype = value.dtype
        fields = [[name, kind.str, offset] for name, (kind, offset, *_) in (dtype.fields or {}).items()]
        return ["buffer", [fields, dtype.itemsize] if fields else dtype.str]
    if isinstance(value, tuple):
        name = "" if type(value) is tuple else f"{type(value).__module__}:{type(value).__name__}"
        return ["tuple", name, list(map(kind_of, value))]
    return _SCALARS[type(value.item() if isinstance(value, np.generic) else value)]


def dtype_of(kind: Kind) -> np.dtype[Any]:
    """That of a buffer."""
    if isinstance(kind[1], str):
        return np.dtype(kind[1])
    (names, formats, offsets), size = zip(*kind[1][0], strict=True), kind[1][1]
    return np.dtype({"names": list(names), "formats": list(formats), "offsets": list(offsets), "itemsize": size})


def layout_of(kinds: Iterable[Kind]) -> str:
    """The words, in the notation of `struct`."""
    return "".join(
        "qq" if kind[0] == "buffer" else layout_of(kind[2]) if kind[0] == "tuple" else "d" if kind == "float" else "q"
        for kind in kinds
    )
