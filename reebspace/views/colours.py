"""The colour of a sheet, the same in every picture and file."""

import colorsys

import numpy as np

from predicates.runtime.buffers import Array

_COUNT = 256
_GREY = (190, 190, 190)
# Golden steps of hue keep sheets of nearby rank far apart.
_PALETTE = np.array(
    [
        [
            round(255 * c)
            for c in colorsys.hsv_to_rgb((0.58 + 0.618034 * i) % 1, (0.85, 0.6)[i // 8 % 2], (0.9, 0.72, 0.98)[i % 3])
        ]
        for i in range(_COUNT)
    ]
    + [_GREY],
    np.uint8,
)

_WARM = np.array([(235, 205, 160), (140, 110, 85), (190, 160, 130), (95, 80, 70), (250, 235, 205)], np.uint8)
WARM_COUNT = len(_WARM)


def colours(sheets: Array | int) -> Array:
    """(n, 3) bytes of red, green and blue; grey for -1."""
    return _PALETTE.take(np.where(sheets < 0, _COUNT, sheets % _COUNT), axis=0)


def warm_colours(numbers: Array) -> Array:
    """Shades of sand and brown, for the parts of a polygon that is drawn over features or sheets."""
    return _WARM.take(numbers % WARM_COUNT, axis=0)
