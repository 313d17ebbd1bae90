"""Makes rows of text from columns of numbers, without a Python string for each number."""

from collections.abc import Iterable

import numpy as np
import orjson

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel

#: A *spelled* column is bytes, in which this follows each of its texts.
END = b"\0"
#: Between these sizes, Python writes a float without an exponent.
_LEAST_PLAIN, _MOST_PLAIN = 1e-4, 1e16


def spell_texts(texts: Iterable[str]) -> bytes:
    return b"".join(text.encode() + END for text in texts)


def spell_as_json(values: Array) -> bytes:
    """Of at least one number or truth value."""
    return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].replace(b",", END) + END


def spell_numbers(values: Array) -> bytes:
    """What `str` gives for each of `values.tolist()`. That is five times as slow as a JSON writer."""
    if values.dtype.kind not in "fi" or not len(values):
        return spell_texts(map(str, values.tolist()))
    values = np.ascontiguousarray(values, np.float64 if values.dtype.kind == "f" else np.int64)
    spelled = spell_as_json(values)
    # JSON has other exponents, and no NaN.
    others = np.flatnonzero(~((np.abs(values) >= _LEAST_PLAIN) & (np.abs(values) < _MOST_PLAIN)) & (values != 0))
    if not len(others):
        return spelled
    texts = spelled.split(END)
    for index, value in zip(others.tolist(), values[others].tolist(), strict=True):
        texts[index] = str(value).encode()
    return END.join(texts)


def filled_rows(template: str, columns: list[bytes]) -> memoryview:
    """The template once for each row of some spelled columns, with the row's texts in place of its braces."""
    fixed = [spell_texts([piece]) for piece in template.split("{}")]
    parts = [fixed[0], *(part for pair in zip(columns, fixed[1:], strict=True) for part in pair)]
    starts, count = np.cumsum([0, *map(len, parts[:-1])]), columns[0].count(END)
    rows = np.empty(count * sum(map(len, fixed)) + sum(map(len, columns)), np.uint8)
    return rows[: _fill_rows(np.frombuffer(b"".join(parts), np.uint8), starts, count, rows)].data


@kernel
def _fill_rows(texts: Array, starts: Array, count: int, rows: Array) -> int:
    """Each row copies the text at each start. The odd ones are columns, and move on. Returns the bytes written."""
    size = 0
    for _ in range(count):
        for part in range(len(starts)):
            at = starts[part]
            while texts[at] != 0:
                rows[size] = texts[at]
                size, at = size + 1, at + 1
            if part % 2 == 1:
                starts[part] = at + 1
    return size
