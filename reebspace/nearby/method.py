"""From a mesh with two fields to the same mesh with simpler ones, which keep the promise of `--tolerance`."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from predicates.plane import POINT
from predicates.runtime.buffers import Array
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate, Domain
from reebspace.mesh.jacobi_edges import classify_edges
from reebspace.nearby.smoothing import smoothed_moves
from reebspace.nearby.untangling import untangle
from reebspace.run.blocks import check_room
from reebspace.run.errors import SelfCheckError
from reebspace.run.machine import limit_for
from reebspace.run.options import Tolerance
from reebspace.run.revisions import revision_of
from reebspace.run.threads import ThreadPool

_log = logging.getLogger("reebspace")
#: For each field, the direction in space of its tilt. They are far from each other and from those of a grid's edges.
_DIRECTIONS = np.array([(0.8, 0.47, 0.13), (0.19, -0.31, 0.9)])
#: In tolerances: the tilt that smoothing starts from, which makes a flat region a plain projection with no Jacobi edge;
#: one after it, for flat regions that lie at their bound; and a jitter, so that the search meets no tie.
_FIRST_TILT, _LAST_TILT, _JITTER = 0.4, 0.05, 5e-8
#: Of the tolerance. The rest is for rounding.
_ROOM = 0.9999
#: In tolerances. A value that lies further out is searched with as if it lay here, where floats still tell it apart.
_FARTHEST = 1e9
_BYTES_PER_VERTEX = 220


def in_units(tolerance: Tolerance, ranges: Sequence[float], window: Sequence[float] | None) -> list[float]:
    """The two tolerances in the fields' units. An open side of the window is that of the fields' `ranges`."""
    if not isinstance(tolerance, int | float):
        return list(map(float, tolerance))
    sides = np.array(ranges if window is None else np.where(np.abs(window) < sys.float_info.max, window, ranges))
    return (2 * tolerance * (sides[1::2] / 2 - sides[::2] / 2)).clip(0, sys.float_info.max).tolist()


def nearby_map(data: Bivariate, origin: Origin, tolerances: Sequence[float]) -> Bivariate:
    """It is `data` itself unless another map with fewer Jacobi edges is found. `origin` gets the facts."""
    pool = origin.pool
    check_room(_BYTES_PER_VERTEX * data.domain.vertex_count, limit_for(origin.options.max_memory), "--tolerance")
    with pool.timed("tolerance"):
        before, moved = len(classify_edges(data, pool).jacobi), data
        if any(tolerances):
            a, b = _moved_fields(data, tolerances, pool)
            moved = replace(data, a=a, b=b)
            if data.domain.tet_count:
                moved.complex = data.complex._replace(plane=moved.plane)
            if len(classify_edges(moved, pool).jacobi) >= before:
                _log.info("No simpler map was found within the tolerance, so the fields stay as they are.")
                moved = data
    distances = [float(np.abs(new.astype(float) - old).max()) for new, old in ((moved.a, data.a), (moved.b, data.b))]
    if not all(distance <= most for distance, most in zip(distances, tolerances, strict=True)):
        raise SelfCheckError(f"the fields have moved by {distances}, beyond the tolerances {tolerances}")
    origin.facts |= {"tolerance": list(tolerances), "moved": distances, "jacobi_edges_before": before}
    origin.revisions |= revision_of("nearby")
    return moved


def _moved_fields(data: Bivariate, tolerances: Sequence[float], pool: ThreadPool) -> list[Array]:
    domain, fields = data.domain, (data.a.astype(float), data.b.astype(float))
    homes = [_in_tolerances(*own) for own in zip(fields, tolerances, strict=True)]
    tilts, moving = _tilts(domain), np.flatnonzero(tolerances).tolist()
    # A field that stays keeps its ties. There the search goes by the ids, much as the exact predicates will.
    places = [home - _JITTER * np.linspace(0, 1, len(home)) for home in homes]
    smoothed = smoothed_moves(domain, [(homes[axis], _FIRST_TILT * tilts[axis]) for axis in moving], pool)
    for axis, moves in zip(moving, smoothed, strict=True):
        jitter = np.random.default_rng(axis).uniform(-_JITTER, _JITTER, len(moves))
        places[axis] = homes[axis] + (moves + _LAST_TILT * tilts[axis] + jitter)
    if domain.tet_count:
        mesh, points = data.complex_by(pool), _by_site(data, places)
        rooms = [_ROOM if tolerance else 0.0 for tolerance in tolerances]
        untangle(mesh._replace(plane=mesh.plane._replace(points=points)), domain, _by_site(data, homes), rooms, pool)
        places = [domain.real_part(points)[name].ravel() for name in "ab"]
    return [_within(*own) for own in zip(fields, np.subtract(places, homes), tolerances, strict=True)]


def _in_tolerances(field: Array, tolerance: float) -> Array:
    """Around its middle. For a field that stays, any unit will do."""
    halves = field / 2 - np.median(field / 2)
    with np.errstate(over="ignore"):
        return (halves / (tolerance or np.abs(halves).max() or 1.0) * 2).clip(-_FARTHEST, _FARTHEST)


def _tilts(domain: Domain) -> Array:
    """(2, vertices) two linear functions of the place, each from -1 to 1."""
    positions = domain.positions(np.arange(domain.vertex_count))
    # Without a matrix product, whose last digit may depend on the threads.
    heights = sum(np.outer(_DIRECTIONS[:, axis], positions[:, axis] - positions[0, axis]) for axis in range(3))
    low, high = np.min(heights, axis=1, keepdims=True), np.max(heights, axis=1, keepdims=True)
    return (2 * heights - low - high) / np.where(high > low, high - low, 1)


def _by_site(data: Bivariate, values: Sequence[Array]) -> Array:
    """Like the points of the plane."""
    points = np.full(2 * len(data.plane.points), np.nan).view(POINT)
    real = data.domain.real_part(points)
    real["a"], real["b"] = (own.reshape(real.shape) for own in values)
    return points


def _within(field: Array, moves: Array, tolerance: float) -> Array:
    """A value stays if rounding would take it too far, as where the tolerance is near its last digit."""
    with np.errstate(over="ignore", invalid="ignore"):
        moved = field + tolerance * moves
        return np.where(np.abs(moved - field) <= tolerance, moved, field)
