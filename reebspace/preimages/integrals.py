"""Integrals over parts, of fields that are linear in each tet, and of their squares. They are exact up to rounding.

A tet that no wall passes is in a part as a whole, or in none. Any other is clipped to each triangle of the polygon: it
is split where one of its edges crosses the line of a side, until each *shard* is on one side of all three lines.
"""

from typing import NamedTuple

import numpy as np

from predicates.directions import turn
from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.preimages.caps import triangles_of
from reebspace.preimages.course import Course, end_of
from reebspace.preimages.index import Groups, RangeIndex, pattern_of, tet_key, vertex_of
from reebspace.preimages.nodes import NONE

#: A corner of a shard is its weights of the tet's four vertices, and then its heights over the three lines.
_HEIGHTS, _CORNER = 4, 7
#: A shard is four corners, and then its volume. Each line splits it three times at most.
_VOLUME, _SHARD, _MOST_SHARDS = 4 * _CORNER, 4 * _CORNER + 1, 10
#: The image of a wall's triangle, which is a path of two straight pieces.
_WALL = record(key=np.int64, owner=np.int64, a0=float, b0=float, a1=float, b1=float, a2=float, b2=float)
_SUM = record(offset=np.float64, first=np.float64, second=np.float64)


class Interior(NamedTuple):
    """What says which part a point of the mesh is in. Parts that are left out are still here, with the number NONE."""

    course: Course
    #: The groups of the index that can have any part, and the part of each vertex of the index.
    chosen: Array
    labels: Array
    #: The surface: the tet and the nodes of each triangle, and the image and the part of each node.
    tets: Array
    triangles: Array
    values: Array
    node_parts: Array


class _Work(NamedTuple):
    #: For each vertex `width` fields, of which a and b come first; and for each part a `_SUM` for each of those.
    fields: Array
    width: int
    sums: Array
    #: The four vertices of the tet at hand, and the shards of it that are still to be looked at.
    vertices: Array
    shards: Array


def integrate(index: RangeIndex, interior: Interior, fields: list[Array], volumes: Array) -> tuple[Array, Array]:
    """(parts, fields) the integrals and the standard deviations. The first two fields must be a and b."""
    sums = np.zeros((len(volumes), len(fields)), _SUM)
    # Squares are taken from a value on the part's surface, so that a small deviation is not lost beside a large mean.
    is_kept = interior.node_parts != NONE
    sums["offset"][interior.node_parts[is_kept], :2] = interior.values[is_kept]
    columns = np.column_stack([index.embedding.spread(own) for own in fields]).astype(float)
    work = _Work(columns, len(fields), sums, np.empty(4, np.int64), np.empty(_MOST_SHARDS * _SHARD))
    corners = triangles_of(interior.course)
    _add_tets(index.tables, interior.course, interior.chosen, interior.labels, corners, _walls(interior), work)
    volumes = volumes[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        variances = sums["second"] / volumes - (sums["first"] / volumes) ** 2
        return sums["first"] + sums["offset"] * volumes, np.sqrt(variances.clip(0))


def _walls(interior: Interior) -> Array:
    """In the order of their tets."""
    order = np.argsort(interior.tets, kind="stable")[np.count_nonzero(interior.tets == NONE) :]
    walls, triangles = np.empty(len(order), _WALL), interior.triangles.take(order, axis=0)
    walls["key"], walls["owner"] = interior.tets.take(order), interior.node_parts.take(triangles[:, 0])
    walls.view(float).reshape(-1, 8)[:, 2:] = interior.values.take(triangles, axis=0).reshape(-1, 6)
    return walls


@kernel
def _add_tets(
    tables: Groups, course: Course, chosen: Array, labels: Array, corners: Array, walls: Array, work: _Work
) -> None:
    stop = 0
    for number in range(len(chosen)):
        pattern = pattern_of(tables, tables.groups[chosen[number]])
        for tet in range(len(pattern.tets) // 4):
            start = stop
            while stop < len(walls) and walls[stop].key == tet_key(chosen[number], tet):
                stop += 1
            owner = labels[vertex_of(pattern, pattern.tets[4 * tet])]
            if start == stop and owner == NONE:
                continue
            for corner in range(4):
                work.vertices[corner] = vertex_of(pattern, pattern.tets[4 * tet + corner])
            volume = _volume_of(tables.positions, work.vertices)
            if start == stop:
                _add_whole(work, owner, volume)
                continue
            for first in range(0, len(corners), 3):
                if _start_shard(tables, course, part(corners, first, first + 3), volume, work):
                    _add_shards(part(walls, start, stop), work)


@inline
def _volume_of(positions: Array, vertices: Array) -> float:
    total, base = 0.0, 3 * vertices[0]
    for axis in range(3):
        i, j = (axis + 1) % 3, (axis + 2) % 3
        minor = (positions[3 * vertices[2] + i] - positions[base + i]) * (
            positions[3 * vertices[3] + j] - positions[base + j]
        )
        minor -= (positions[3 * vertices[2] + j] - positions[base + j]) * (
            positions[3 * vertices[3] + i] - positions[base + i]
        )
        total += (positions[3 * vertices[1] + axis] - positions[base + axis]) * minor
    return abs(total) / 6


@inline
def _add_moments(total: Record, volume: float, values: tuple[float, float, float, float]) -> None:
    """Of a linear field with these values at the corners of a tet."""
    u, w, x, y = values[0] - total.offset, values[1] - total.offset, values[2] - total.offset, values[3] - total.offset
    total.first += volume * (u + w + x + y) / 4
    total.second += volume * (u * u + w * w + x * x + y * y + (u + w + x + y) ** 2) / 20


@inline
def _at_vertex(work: _Work, corner: int, field: int) -> float:
    return work.fields[work.width * work.vertices[corner] + field]


@inline
def _add_whole(work: _Work, owner: int, volume: float) -> None:
    for field in range(work.width):
        values = (
            _at_vertex(work, 0, field),
            _at_vertex(work, 1, field),
            _at_vertex(work, 2, field),
            _at_vertex(work, 3, field),
        )
        _add_moments(work.sums[work.width * owner + field], volume, values)


@helper
def _start_shard(tables: Groups, course: Course, triangle: Array, volume: float, work: _Work) -> bool:
    """Make the whole tet the first shard. Returns whether any of it can map into a triangle of the polygon."""
    for line in range(3):
        start, stop, highest, lowest = triangle[line], triangle[(line + 1) % 3], -np.inf, np.inf
        for corner in range(4):
            height = turn(course.points[start], course.points[stop], tables.points[work.vertices[corner]])
            work.shards[_CORNER * corner + _HEIGHTS + line] = height
            highest, lowest = max(highest, height), min(lowest, height)
        # What maps onto a line between two triangles goes to one of them.
        has_line = start < stop or stop == end_of(course, start)
        if highest < 0 or (highest == 0 and (lowest < 0 or not has_line)):
            return False
    for corner in range(4):
        for vertex in range(4):
            work.shards[_CORNER * corner + vertex] = corner == vertex
    work.shards[_VOLUME] = volume
    return turn(course.points[triangle[0]], course.points[triangle[1]], course.points[triangle[2]]) > 0


@helper
def _add_shards(walls: Array, work: _Work) -> None:
    count = 1
    while count:
        shard = part(work.shards, _SHARD * (count - 1), _SHARD * count)
        line, above, below = _first_crossing(shard)
        if above != NONE:
            _split(shard, part(work.shards, _SHARD * count, _SHARD * (count + 1)), line, above, below)
            count += 1
            continue
        count -= 1
        owner = _owner_of(walls, shard, work) if below == NONE else NONE
        for field in range(work.width if owner != NONE else 0):
            _add_moments(work.sums[work.width * owner + field], shard[_VOLUME], _at_corners(shard, work, field))


@inline
def _first_crossing(shard: Array) -> tuple[int, int, int]:
    """The first line that a corner is below, a corner above it, and that corner. What there is not is NONE."""
    for line in range(3):
        above, below = NONE, NONE
        for corner in range(4):
            height = shard[_CORNER * corner + _HEIGHTS + line]
            above, below = corner if height > 0 else above, corner if height < 0 else below
        if below != NONE:
            return line, above, below
    return NONE, NONE, NONE


@inline
def _split(shard: Array, other: Array, line: int, above: int, below: int) -> None:
    """Where the edge between two corners crosses a line. Each half keeps one of the two."""
    high, low = _CORNER * above, _CORNER * below
    share = shard[high + _HEIGHTS + line] / (shard[high + _HEIGHTS + line] - shard[low + _HEIGHTS + line])
    for index in range(_SHARD):
        other[index] = shard[index]
    for index in range(_CORNER):
        crossing = (1 - share) * shard[high + index] + share * shard[low + index]
        shard[low + index] = other[high + index] = 0.0 if index == _HEIGHTS + line else crossing
    shard[_VOLUME], other[_VOLUME] = share * shard[_VOLUME], (1 - share) * shard[_VOLUME]


@inline
def _at_corner(shard: Array, work: _Work, corner: int, field: int) -> float:
    value = 0.0
    for vertex in range(4):
        value += shard[_CORNER * corner + vertex] * _at_vertex(work, vertex, field)
    return value


@helper
def _at_corners(shard: Array, work: _Work, field: int) -> tuple[float, float, float, float]:
    first, second = _at_corner(shard, work, 0, field), _at_corner(shard, work, 1, field)
    return first, second, _at_corner(shard, work, 2, field), _at_corner(shard, work, 3, field)


@helper
def _owner_of(walls: Array, shard: Array, work: _Work) -> int:
    """A tet can hold several parts. The straight way to the nearest wall in the range crosses no other wall."""
    owner, is_shared = walls[0].owner, False
    for number in range(1, len(walls)):
        is_shared |= walls[number].owner != owner
    if not is_shared:
        return owner
    a, b, least = _mean_of(_at_corners(shard, work, 0)), _mean_of(_at_corners(shard, work, 1)), np.inf
    for number in range(len(walls)):
        wall = walls[number]
        distance = _squared_distance(wall.a0 - a, wall.b0 - b, wall.a1 - a, wall.b1 - b)
        distance = min(distance, _squared_distance(wall.a1 - a, wall.b1 - b, wall.a2 - a, wall.b2 - b))
        if distance < least:
            owner, least = wall.owner, distance
    return owner


@inline
def _mean_of(values: tuple[float, float, float, float]) -> float:
    return (values[0] + values[1] + values[2] + values[3]) / 4


@inline
def _squared_distance(a0: float, b0: float, a1: float, b1: float) -> float:
    """From the origin to a segment."""
    run, rise = a1 - a0, b1 - b0
    share = min(max(-(a0 * run + b0 * rise) / max(run * run + rise * rise, 1e-300), 0.0), 1.0)
    return (a0 + share * run) ** 2 + (b0 + share * rise) ** 2
