"""Checks the points, polylines, boxes and polygons that users give."""

from typing import Any, NamedTuple

import numpy as np

from predicates.directions import turn
from predicates.plane import make_plane, unmasked
from predicates.runtime.buffers import Array, Record
from predicates.runtime.jit import inline, kernel
from reebspace.preimages.course import Course, beyond_box, box_course, polygon_course
from reebspace.preimages.index import RangeIndex
from reebspace.run.errors import InputError

_MOST_CORNERS = 10_000


class Region(NamedTuple):
    """A box (a0, a1, b0, b1), or else a simple, counter-clockwise polygon (n, 2)."""

    box: Array | None
    polygon: Array | None

    def course(self, index: RangeIndex) -> Course:
        return polygon_course(index, self.polygon) if self.box is None else box_course(index, self.box)  # type: ignore[arg-type]

    def outline(self, bounds: tuple[float, ...]) -> Array:
        """(n, 2) its corners. A box is cut to `bounds`."""
        if self.polygon is not None:
            return self.polygon
        a0, a1, b0, b1 = np.clip(self.box, np.repeat(bounds[::2], 2), np.repeat(bounds[1::2], 2))  # type: ignore[arg-type]
        return np.array([(a0, b0), (a1, b0), (a1, b1), (a0, b1)])

    def record(self) -> dict[str, Any]:
        """As JSON values, which cannot be infinite."""
        given = {name: values for name, values in self._asdict().items() if values is not None}
        return {name: np.nan_to_num(values).tolist() for name, values in given.items()}


def _numbers(given: Any) -> Array:
    try:
        return np.array(unmasked(given), float)
    except (TypeError, ValueError, OverflowError):
        return np.array([np.nan])


def checked_points(given: Any, name: str, least: int) -> Array:
    """(n, 2) from pairs of numbers, or from one run of them."""
    points = _numbers(given)
    if points.size % 2 or points.size < 2 * least or points.shape[1:] not in ((), (2,)):
        raise InputError(
            f"a {name} needs at least {('one', 'two', 'three')[least - 1]} points, each two numbers: A0 B0 A1 B1 ..."
        )
    if not np.isfinite(points).all():
        raise InputError(f"the {name} has a point that is not finite; give pairs of finite numbers")
    return points.reshape(-1, 2)


def checked_point(given: Any) -> tuple[float, float]:
    point = _numbers(given)
    if point.shape != (2,) or not np.isfinite(point).all():
        raise InputError(f"{given} is not a point of the range; give two finite numbers")
    return float(point[0]), float(point[1])


def checked_region(box: Any, polygon: Any) -> Region:
    if (box is None) == (polygon is None):
        raise InputError("give either --box A0 A1 B0 B1 or --polygon A0 B0 A1 B1 ...")
    if box is None:
        return Region(None, _simple_polygon(checked_points(polygon, "polygon", 3)))
    sides = _numbers(box)
    if sides.shape != (4,) or not (sides[::2] < sides[1::2]).all():
        raise InputError(f"--box must be A0 A1 B0 B1 with A0 < A1 and B0 < B1, not {box}")
    return Region(sides, None)


def _simple_polygon(corners: Array) -> Array:
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    if len(corners) > _MOST_CORNERS:
        raise InputError(f"the polygon has {len(corners):,} corners; thin them to {_MOST_CORNERS:,} or fewer")
    points, bends = make_plane(corners)[0].points, np.zeros(len(corners))
    side, other = _find_fault(points, bends)
    if not bends.any():
        raise InputError("the polygon has no area; give three points that are not on one line")
    if side >= 0:
        first, second = (" ".join(f"{x:g}" for x in corners[number]) for number in (side, other))
        raise InputError(
            f"the polygon crosses or touches itself, at its sides from ({first}) and from ({second}); "
            "give its corners in order around it"
        )
    # The first corner from the left is convex.
    is_clockwise = bends[np.lexsort(corners.T[::-1])[0]] < 0
    return corners[bends != 0][:: -1 if is_clockwise else 1]


@kernel
def _find_fault(points: Array, bends: Array) -> tuple[int, int]:
    """Two sides that meet where they should not, or -1. It also notes how each corner turns."""
    count = len(points)
    for corner in range(count):
        bends[corner] = turn(points[(corner + count - 1) % count], points[corner], points[(corner + 1) % count])
    for side in range(count):
        p, q, following = points[side], points[(side + 1) % count], (side + 1) % count
        if bends[following] == 0 and beyond_box(p, points[(side + 2) % count], q):
            return side, following
        for other in range(side + 2, count - (side == 0)):
            if _meet(p, q, points[other], points[(other + 1) % count]):
                return side, other
    return -1, -1


@inline
def _meet(p: Record, q: Record, r: Record, s: Record) -> bool:
    if beyond_box(p, q, r) & beyond_box(p, q, s):
        return False
    return np.sign(turn(p, q, r)) * np.sign(turn(p, q, s)) <= 0 and np.sign(turn(r, s, p)) * np.sign(turn(r, s, q)) <= 0
