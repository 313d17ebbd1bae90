"""Cuts into triangles what is left of a face that others cover only in part."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.joining.contacts import cross

#: Three points are in a line if the sine of their angle is below this.
_STRAIGHT = 1e-4


def fill_remainder(sides: set[tuple[int, int]], places: dict[int, Array]) -> list[tuple[int, int, int]] | None:
    """Triangles on the left of the sides, whose vertices have the `places` in a plane. None if they enclose no region.

    Each step cuts a triangle off one side: that to the vertex from which the side looks widest. It holds no other
    vertex, so this also works around holes.
    """
    front = set(sides)
    triangles: list[tuple[int, int, int]] = []
    while front:
        u, w = min(front)
        visible = [x for x in sorted({start for start, _ in front}) if _is_free(u, w, x, front, places)]
        if not visible or len(triangles) > 2 * len(sides):
            return None
        x = min(visible, key=lambda x: _direction(places[u] - places[x]) @ _direction(places[w] - places[x]))
        triangles.append((u, w, x))
        for side in ((u, w), (w, x), (x, u)):
            if side in front:
                front.remove(side)
            else:
                front.add(side[::-1])
    return triangles


def _is_free(u: int, w: int, x: int, front: set[tuple[int, int]], places: dict[int, Array]) -> bool:
    """Whether x is left of uw, and the ways to it cross no side."""

    def turn(p: int, q: int, r: int) -> int:
        if r in (p, q):
            return 0
        sine = cross(_direction(places[q] - places[p]), _direction(places[r] - places[p]))
        return int(np.sign(sine)) if abs(sine) > _STRAIGHT else 0

    def crosses(end: int, p: int, q: int) -> bool:
        return turn(end, x, p) * turn(end, x, q) < 0 and turn(p, q, end) * turn(p, q, x) < 0

    return turn(u, w, x) > 0 and not any(crosses(end, p, q) for p, q in front for end in (u, w))


def _direction(vector: Array) -> Array:
    return vector / (np.hypot(*vector) or 1.0)
