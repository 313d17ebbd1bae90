"""Turns the strips of `surfaces` into triangles: the section of a tet, trimmed to where a run starts and stops."""

from typing import NamedTuple

import numpy as np

from predicates.positions import fraction
from predicates.runtime.buffers import Array, Record, part, record, stack
from predicates.runtime.jit import helper, inline, kernel
from reebspace.fibers.front import on_left
from reebspace.mesh.complex import Complex
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.sections import LEFT, RIGHT, SECTION_SIZES, SECTIONS
from reebspace.sheets.measure import Frame, far_crossing, framed

#: The sites of a tet, in one handedness; the run and its sheet; and between which fractions of the segment that lies.
STRIP = record(
    u=np.int32,
    w=np.int32,
    x=np.int32,
    y=np.int32,
    run=np.int32,
    sheet=np.int32,
    low=np.float64,
    high=np.float64,
    # Whether both fields are constant on the section. Then no run can claim a share, and the first gets all of it.
    is_flat=np.bool_,
)
#: A corner of a triangle, as kernels see it.
_CORNER = record(
    # The shares of the tet's four sites, and how far along the segment its image lies.
    **dict.fromkeys(("of_u", "of_w", "of_x", "of_y", "t"), np.float64),
    # The tet, and the edge or the face that it lies on: rising sites, of which an edge has its first twice.
    **dict.fromkeys(("u", "w", "x", "y", "first", "second", "third"), np.int32),
    is_cut=np.bool_,
)
#: The same for NumPy.
CORNER = record(weights=(np.float64, 4), t=np.float64, tet=(np.int32, 4), sites=(np.int32, 3), is_cut=np.bool_)
#: A section has up to four corners, and six once it is trimmed.
_MOST_CORNERS = 6
_STEPS = 2.0**38


class Segment(NamedTuple):
    """The segment from the query point p to q."""

    mesh: Complex
    frame: Frame
    p: int
    q: int


def distinct(strips: Array) -> Array:
    runs = np.where(strips["is_flat"], -1, strips["run"])
    names = np.column_stack([np.sort([strips[name] for name in "uwxy"], axis=0).T, runs])
    return strips[first_equal(names) == np.arange(len(strips))]


@helper
def is_wanted(segment: Segment, strip: Record) -> bool:
    """Whether a strip may have an area. It also finds out whether it is flat."""
    mesh, _, p, q = segment
    # The segment's line crosses the edge from u on its right to w.
    t, strip.is_flat = along(segment, strip.u, strip.w), True
    for site in (strip.x, strip.y):
        right, left = (strip.u, site) if on_left(mesh, p, q, site) else (site, strip.w)
        strip.is_flat = strip.is_flat and along(segment, right, left) == t
    if strip.is_flat and on_left(mesh, p, q, strip.x) != on_left(mesh, p, q, strip.y):
        right, left = (strip.y, strip.x) if on_left(mesh, p, q, strip.x) else (strip.x, strip.y)
        strip.is_flat = along(segment, right, left) == t
    return strip.is_flat or strip.low < strip.high


def cut_strips(segment: Segment, strips: Array) -> tuple[Array, Array]:
    """Three records of CORNER for each triangle, and its sheet."""
    most = (_MOST_CORNERS - 2) * len(strips)
    corners, sheets = np.zeros(3 * most, _CORNER), np.empty(most, np.int32)
    count = _cut_strips(segment, strips, np.zeros(4, _CORNER), np.zeros(2 * _MOST_CORNERS, _CORNER), corners, sheets)
    return corners[: 3 * count].view(CORNER).copy(), sheets[:count].copy()


@helper
def along(segment: Segment, r: int, left: int) -> float:
    """The fraction of pq at which an edge crosses its line."""
    plane, frame = segment.mesh.plane, segment.frame
    p, q = framed(plane, frame, segment.p), framed(plane, frame, segment.q)
    start, stop = framed(plane, frame, r), framed(plane, frame, left)
    s = fraction(plane, r, left, segment.p, segment.q)
    a, b = (1 - s) * start.a + s * stop.a, (1 - s) * start.b + s * stop.b
    if not frame.holds_all:
        a, b = far_crossing(plane, frame, r, left, segment.p, segment.q)
    t = ((a - p.a) * (q.a - p.a) + (b - p.b) * (q.b - p.b)) / ((q.a - p.a) ** 2 + (q.b - p.b) ** 2)
    # Edges that cross at one point get one number, or else their strips would leave cracks of no width.
    return np.rint(t * _STEPS) / _STEPS


@kernel
def _cut_strips(segment: Segment, strips: Array, section: Array, trimmed: Array, corners: Array, sheets: Array) -> int:
    count = 0
    for number in range(len(strips)):
        size = _trim(part(section, 0, _find_section(segment, strips[number], section)), strips[number], trimmed)
        for corner in range(2, min(size, _MOST_CORNERS)):
            corners[3 * count], corners[3 * count + 1], corners[3 * count + 2] = (
                trimmed[0],
                trimmed[corner - 1],
                trimmed[corner],
            )
            sheets[count] = strips[number].sheet
            count += 1
    return count


@inline
def _find_section(segment: Segment, strip: Record, section: Array) -> int:
    sites, mask = stack(4), 0
    sites[0], sites[1], sites[2], sites[3] = strip.u, strip.w, strip.x, strip.y
    for own in range(4):
        mask |= on_left(segment.mesh, segment.p, segment.q, sites[own]) << own
    for index in range(SECTION_SIZES[mask]):
        corner, right, left = section[index], SECTIONS[mask, index, RIGHT], SECTIONS[mask, index, LEFT]
        s = fraction(segment.mesh.plane, sites[right], sites[left], segment.p, segment.q)
        corner.of_u, corner.of_w = (1 - s) * (right == 0) + s * (left == 0), (1 - s) * (right == 1) + s * (left == 1)
        corner.of_x, corner.of_y = (1 - s) * (right == 2) + s * (left == 2), (1 - s) * (right == 3) + s * (left == 3)
        corner.t = along(segment, sites[right], sites[left])
        corner.u, corner.w, corner.x, corner.y = strip.u, strip.w, strip.x, strip.y
        corner.first = corner.second = min(sites[right], sites[left])
        corner.third = max(sites[right], sites[left])
    return SECTION_SIZES[mask]


@inline
def _trim(section: Array, strip: Record, trimmed: Array) -> int:
    """Keep what lies between the strip's two fractions. Returns the number of corners; 0 if it only touches one."""
    count, is_above, is_below = 0, strip.is_flat, strip.is_flat
    for index in range(len(section)):
        here, following = section[index], section[(index + 1) % len(section)]
        is_above |= here.t > strip.low
        is_below |= here.t < strip.high
        if strip.is_flat or (strip.low <= here.t <= strip.high and not _is_left_to_lower(section, index, strip.low)):
            trimmed[count] = here
            count += 1
        for bound in (strip.low, strip.high) if here.t < following.t else (strip.high, strip.low):
            if min(here.t, following.t) < bound < max(here.t, following.t) and not strip.is_flat:
                trimmed[count] = here
                _move_towards(trimmed[count], following, bound)
                count += 1
    return count if is_above and is_below else 0


@inline
def _is_left_to_lower(section: Array, index: int, low: float) -> bool:
    """Where the section is cut through two corners that coincide, only the lower part gets the edge between them."""
    before, after = section[(index + len(section) - 1) % len(section)].t, section[(index + 1) % len(section)].t
    return section[index].t == low and min(before, after) < low and max(before, after) == low


@inline
def _move_towards(corner: Record, other: Record, t: float) -> None:
    """Across the face that the edges of two corners share."""
    s = (t - corner.t) / (other.t - corner.t)
    corner.of_u, corner.of_w = (
        corner.of_u + s * (other.of_u - corner.of_u),
        corner.of_w + s * (other.of_w - corner.of_w),
    )
    corner.of_x, corner.of_y = (
        corner.of_x + s * (other.of_x - corner.of_x),
        corner.of_y + s * (other.of_y - corner.of_y),
    )
    added = other.third if other.first == corner.first or other.first == corner.third else other.first  # noqa: SIM109
    total = corner.first + corner.third + added
    corner.first, corner.third = min(corner.first, added), max(corner.third, added)
    corner.second = total - corner.first - corner.third
    corner.t, corner.is_cut = t, True
