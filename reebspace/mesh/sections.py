"""The section of a positive tet by a plane, for each way in which its corners can lie left or right of it."""

import numpy as np

from reebspace.mesh.gluing import EDGES

#: What the table has for a corner of a section: the tet's edge, that edge's right and left corner, and the face on the
#: way to the next corner, by the corner of the tet that it lacks.
EDGE, RIGHT, LEFT, FACE = 0, 1, 2, 3
_EVEN_ORDERS = [
    (0, 1, 2, 3),
    (0, 2, 3, 1),
    (0, 3, 1, 2),
    (1, 0, 3, 2),
    (1, 2, 0, 3),
    (1, 3, 2, 0),
    (2, 3, 0, 1),
    (3, 2, 1, 0),
]


def _crossings(mask: int) -> list[tuple[int, int]]:
    """Pairs of a right and a left corner, counter-clockwise as seen from the right."""
    for u, w, x, y in _EVEN_ORDERS:
        if mask == 1 << u:
            return [(w, u), (x, u), (y, u)]
        if mask == 15 - (1 << u):
            return [(u, y), (u, x), (u, w)]
        if mask == 1 << u | 1 << w:
            return [(x, u), (y, u), (y, w), (x, w)]
    return []


#: By the mask of left corners: how many corners the section has, and those.
SECTION_SIZES = np.array([len(_crossings(mask)) for mask in range(16)], np.int8)
SECTIONS = np.zeros((16, 4, 4), np.int8)
for _mask in range(16):
    _pairs = _crossings(_mask)
    for _corner, _pair in enumerate(_pairs):
        (_face,) = {0, 1, 2, 3} - {*_pair, *_pairs[(_corner + 1) % len(_pairs)]}
        SECTIONS[_mask, _corner] = EDGES.index((min(_pair), max(_pair))), *_pair, _face
