"""The form of the page's answers: arrays as bytes, and messages in the page's own words."""

import json
import re
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.shells import Shell

_CONTROLS = {
    "--between": "Split between clicks",
    "--by branching": "By: branching",
    "--count": "Count",
    "--materials N": "Materials",
    "--materials": "Materials",
    "--min-volume": "Least volume",
    "--polygon": "polygon",
    "--scale": "Scale",
    "--seeds": "seeds",
    "--smooth": "smoothing the input",
    "--window": "window",
    "as in features.csv": "as in the table",
    "`reebspace select`": "the Polygon",
}
_ANY = re.compile("|".join(map(re.escape, _CONTROLS)))


def pack(answer: dict[str, Any]) -> bytes:
    """`unpack` in page/server.js is the other half."""
    blocks: list[Any] = []
    size = 0

    def describe(array: Array) -> dict[str, Any]:
        nonlocal size
        described = {"array": array.dtype.name, "offset": size, "length": array.size}
        # A typed array must start at a multiple of its item's size.
        blocks.extend([np.ascontiguousarray(array).reshape(-1).data, bytes(-array.nbytes % 4)])
        size += array.nbytes + -array.nbytes % 4
        return described

    text = json.dumps(answer, default=describe, allow_nan=False).encode()
    text += b" " * (-len(text) % 4)
    return b"".join([len(text).to_bytes(4, "little"), text, *blocks])


def near_origin(points: Array, box: Array) -> Array:
    """Moved and scaled so that a box (2, 3) fits the unit ball, where float32 is fine enough."""
    moved, scale = np.empty(points.shape, np.float32), 2 / (np.linalg.norm(box[1] - box[0]) or 1.0)
    # NumPy is slow to broadcast over rows of three.
    for axis, centre in enumerate(box.mean(axis=0)):
        moved[..., axis] = (points[..., axis] - centre) * scale
    return moved


def shape_of(shell: Shell, box: Array) -> dict[str, Array]:
    return {
        "points": near_origin(shell.points, box),
        "normals": (127 * shell.normals()).astype(np.int8),
        "triangles": shell.triangles.astype(np.uint32),
    }


def in_page_words(message: str) -> str:
    return _ANY.sub(lambda found: _CONTROLS[found[0]], message)
