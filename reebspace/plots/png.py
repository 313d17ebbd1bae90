"""Writes PNG. Pillow tries every filter on every row, which takes five times as long: a tenth of a small run."""

import struct

import numpy as np
from isal import isal_zlib

from predicates.runtime.buffers import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
#: The format's codes for red, green and blue bytes, and for a row that is stored less the row above it.
_TRUE_COLOUR, _UP = 2, 2


def png_of(pixels: Array) -> bytes:
    """The file for (height, width, 3) bytes, the top row first."""
    height, width, _ = pixels.shape
    rows = np.full((height, 1 + 3 * width), _UP, np.uint8)
    rows[:, 1:] = pixels.reshape(height, -1)
    rows[1:, 1:] -= pixels[:-1].reshape(height - 1, 3 * width)
    header = struct.pack(">IIBBBBB", width, height, 8, _TRUE_COLOUR, 0, 0, 0)
    chunks = (b"IHDR" + header, b"IDAT" + isal_zlib.compress(rows.data, 2), b"IEND")
    return _SIGNATURE + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + isal_zlib.crc32(chunk).to_bytes(4) for chunk in chunks
    )
