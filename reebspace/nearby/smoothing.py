"""Smooths a field as far as its tolerance allows.

It lowers the *bending*, the sum of the squared second differences, by projected gradient steps with momentum (FISTA, of
Beck and Teboulle). A linear field has none, also at the boundary, so it stays as it is. First differences would
leave a spike wherever a value touches its bound. All values here are in tolerances.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.graph import graph_of
from reebspace.mesh.grid import Grid
from reebspace.mesh.torus import Torus
from reebspace.run.threads import ThreadPool

#: The share of the tolerance that smoothing may use. The rest is room for untangling.
_ROOM = 0.9
#: The cost of a squared move, beside the bending. With it, a wave of over 15 edges keeps half its height or more, so
#: that shapes which the noise does not hide stay much as they are.
_FIDELITY = 0.0005
#: Five times the steps in which such a wave settles.
_STEPS, _STEPS_AT_ONCE = 240, 20
#: Writes the bending's gradient at some values, scaled so that a step of one is stable.
Gradient = Callable[[Array, Array], None]


class _Descent(NamedTuple):
    """For each vertex: the gradient before any move, the move so far, the next one by momentum, and its gradient."""

    at_start: Array
    moves: Array
    ahead: Array
    slope: Array


def smoothed_moves(domain: Domain, fields: list[tuple[Array, Array]], pool: ThreadPool) -> list[Array]:
    """For each field, given as its values and a linear move that it should keep near, the moves that smooth it."""
    gradient, descents = _gradient_on(domain), []
    for values, tilt in fields:
        gradient(values, at_start := np.empty(len(values)))
        moves = tilt.astype(np.float32)
        descents.append(_Descent((at_start - _FIDELITY * tilt).astype(np.float32), moves, moves.copy(), moves.copy()))

    def advance(first: int, descent: _Descent) -> None:
        for step in range(first, first + _STEPS_AT_ONCE):
            gradient(descent.ahead, descent.slope)
            _descend(descent, step / (step + 3))

    for first in range(0, _STEPS, _STEPS_AT_ONCE):
        list(pool.in_order(partial(advance, first), descents))
        pool.progress("Smoothing the fields", first + _STEPS_AT_ONCE, _STEPS)
    return [own.moves for own in descents]


@kernel
def _descend(descent: _Descent, momentum: float) -> None:
    at_start, moves, ahead, slope = descent
    room, carried, kept = np.float32(_ROOM), np.float32(momentum), np.float32(1 - _FIDELITY)
    for vertex in range(len(moves)):
        move = kept * ahead[vertex] - at_start[vertex] - slope[vertex]
        move = move if move < room else room
        move = move if move > -room else -room
        ahead[vertex] = move + carried * (move - moves[vertex])
        moves[vertex] = move


def _gradient_on(domain: Domain) -> Gradient:
    if isinstance(domain, Grid):
        periodic = domain.periodic if isinstance(domain, Torus) else (False, False, False)
        x, y, z = map(_stencils, domain.shape, periodic)
        return partial(_grid_gradient, x, y, z)
    bending = _bending(domain)
    back = bending.T.tocsr()
    # A quarter above Gershgorin's bound on the eigenvalues, for each vertex by itself.
    scales = 0.8 / (abs(back) @ (abs(bending) @ np.ones(domain.vertex_count))).clip(1e-9)
    return lambda values, slope: np.copyto(slope, scales * (back @ (bending @ values)), casting="same_kind")


class _Stencils(NamedTuple):
    """Along one axis of a grid: for each index, five indices around it and their weights."""

    indices: Array
    weights: Array


def _stencils(size: int, wraps: bool) -> _Stencils:
    around = np.arange(size)[:, None] + np.arange(-2, 3)
    weights = np.zeros((size, 5), np.float32)
    for place, factor in enumerate((1, -2, 1)):
        middles = around[:, place + 1]
        has_difference = wraps | ((middles > 0) & (middles < size - 1))
        weights[:, place : place + 3] += factor * np.outer(has_difference, (1, -2, 1))
    # Each of the three axes has eigenvalues up to 16. A power of two keeps the weights' sum exactly zero.
    return _Stencils(around % size, weights / 64)


@inline
def _row(values: Array, start: int, x: _Stencils) -> Array:
    length = len(x.indices) // 5
    return part(values, start * length, (start + 1) * length)


@inline
def _add_across(values: Array, x: _Stencils, axis: _Stencils, at: int, first: int, stride: int, sums: Array) -> None:
    """Add the stencil along another axis, whose rows are `first` + `stride` times its index."""
    indices, weights = part(axis.indices, 5 * at, 5 * at + 5), part(axis.weights, 5 * at, 5 * at + 5)
    p, q = _row(values, first + stride * indices[0], x), _row(values, first + stride * indices[1], x)
    r = _row(values, first + stride * at, x)
    s, t = _row(values, first + stride * indices[3], x), _row(values, first + stride * indices[4], x)
    of_p, of_q, of_r, of_s, of_t = weights[0], weights[1], weights[2], weights[3], weights[4]
    for i in range(len(sums)):
        sums[i] += of_p * p[i] + of_q * q[i] + of_r * r[i] + of_s * s[i] + of_t * t[i]


@inline
def _set_along(row: Array, x: _Stencils, sums: Array) -> None:
    size = len(row)
    if size > 4:
        far, near, own = x.weights[10], x.weights[11], x.weights[12]
        for i in range(2, size - 2):
            sums[i] = far * (row[i - 2] + row[i + 2]) + near * (row[i - 1] + row[i + 1]) + own * row[i]
    for i in (0, min(1, size - 1), max(size - 2, 0), size - 1):
        total = 0.0
        for tap in range(5 * i, 5 * i + 5):
            total += x.weights[tap] * row[x.indices[tap]]
        sums[i] = total


@kernel
def _grid_gradient(x: _Stencils, y: _Stencils, z: _Stencils, values: Array, slope: Array) -> None:
    rows = len(y.indices) // 5
    for k in range(len(z.indices) // 5):
        for j in range(rows):
            sums = _row(slope, k * rows + j, x)
            _set_along(_row(values, k * rows + j, x), x, sums)
            _add_across(values, x, y, j, k * rows, 1, sums)
            _add_across(values, x, z, k, j, rows, sums)


def _bending(mesh: Domain) -> Any:
    """A sparse matrix that gives for each vertex its distance from the plane that fits its neighbours best."""
    from scipy.sparse import csr_array

    count, everyone = mesh.vertex_count, np.arange(mesh.vertex_count)
    near, far = graph_of(mesh).edges_from(everyone)
    points = mesh.positions(everyone).astype(float)

    def sums(values: Array) -> Array:
        return np.bincount(near, values, count)

    degrees = np.bincount(near, minlength=count).clip(1)
    middles = np.column_stack([sums(own) for own in (points[far] - points[near]).T]) / degrees[:, None]
    spokes = points[far] - points[near] - middles[near]
    spreads = np.array([[sums(one * other) for one in spokes.T] for other in spokes.T]).T
    # On a surface, the neighbours hardly spread along its normal.
    slopes = np.linalg.pinv(spreads, rcond=1e-9 if mesh.tet_count else 1e-2, hermitian=True) @ middles[..., None]
    weights = 1 / degrees[near] - (spokes * slopes[near, :, 0]).sum(axis=1)
    # A corner is far outside its neighbours, and must not count for more than others.
    norms = np.sqrt(1 + sums(weights**2))
    entries = np.r_[np.bincount(near, weights, count) / norms, -weights / norms[near]]
    return csr_array((entries, (np.r_[everyone, near], np.r_[everyone, far])), (count, count))
