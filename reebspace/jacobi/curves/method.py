"""From two fields to their Jacobi curves at a scale. First a field is smoothed, while that takes away only noise."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.jacobi.curves.chains import BEAD, Chain, chains_of
from reebspace.jacobi.curves.constants import (
    CROWDED,
    HARMLESS_NOISE,
    LEAST_LEVELS,
    LEAST_SIDE,
    LEVEL_STEP,
    MOST_LEVELS,
    MOST_MOVED,
    MOST_PASSES,
    NOISE_DECAY,
    NOISY_POLISH_CELLS,
    POLISH_CELLS,
    RESTORING_PASSES,
    TUBE_CELLS,
)
from reebspace.jacobi.curves.dependence import are_parallel, is_slope_of_other
from reebspace.jacobi.curves.levels import DEFINITE, Sweep, critical_points
from reebspace.jacobi.curves.merging import cells_along, merged, polished
from reebspace.mesh.bivariate import Bivariate, Domain
from reebspace.mesh.graph import Graph, at_each_vertex, degree, edges_of, graph_of
from reebspace.mesh.grid import Grid
from reebspace.mesh.torus import Torus
from reebspace.run.threads import ThreadPool

_DEPENDENT = (
    "The two fields depend on each other over whole regions, as a value and its gradient do on walls. There the Jacobi "
    "set is no curves, and any that are found are chance. Use `reebspace features` for such data."
)
_CROWDED = (
    "At this scale the Jacobi set fills whole regions, so there are no curves to find. A larger --scale may help. If "
    "the two fields depend on each other there, as on walls, use `reebspace features`."
)


class Curves(NamedTuple):
    """The most significant first. The values of their beads are in shares of the ranges."""

    chains: list[Chain]
    warnings: list[str]


def find_curves(data: Bivariate, scale: float, pool: ThreadPool) -> Curves:
    graph, dimension = graph_of(data.domain), 3 if data.domain.tet_count else 2
    raw = _in_shares(graph, data.a, *data.usual_bounds[:2]), _in_shares(graph, data.b, *data.usual_bounds[2:])
    (a, noise), (b, other_noise) = (denoised(graph, field, scale, pool) for field in raw)
    level_count = int(np.clip(round(1 / (LEVEL_STEP * scale)), LEAST_LEVELS, MOST_LEVELS))
    sweeps = [Sweep(graph, across, along, level_count, scale, dimension) for across, along in ((b, a), (a, b))]
    found = [critical_points(sweep, pool) for sweep in sweeps]
    # The scale's share of the way across the mesh, from a curve to either side.
    tube = max(TUBE_CELLS, scale * graph.size ** (1 / dimension) / 2)
    warnings = [_DEPENDENT] if is_slope_of_other(graph, *raw) or are_parallel(graph, a, b) else []
    if all(_is_crowded(*pair, tube) for pair in zip(sweeps, found, strict=True)):
        return Curves([], warnings or [_CROWDED])
    width = (NOISY_POLISH_CELLS if noise or other_noise else POLISH_CELLS) * tube / TUBE_CELLS
    if (loudest := max(noise, other_noise)) > scale:
        warnings.append(
            f"The noise reaches about {loudest:.2g} of a range, so curves may be chance. Use a larger --scale."
        )
    chains = []
    for sweep, points in zip(sweeps, found, strict=True):
        chains += _polished(chains_of(sweep, points, _beads(data.domain, points, a, b), pool), width)
    curves = [curve for curve in _polished(merged(chains, tube, scale), width) if _is_long(curve.beads, tube, scale)]
    return Curves(sorted(curves, key=lambda curve: (-curve.significance, -cells_along(curve.beads)[-1])), warnings)


def _in_shares(graph: Graph, field: Array, low: float, high: float) -> Array:
    """Of its usual range. A far value goes no further than its neighbours do, so that it makes no curve of its own."""
    shares = (field.astype(float).clip(low, high) / 2 - low / 2) / (high / 2 - low / 2 or 1.0)
    is_far = (field < low) | (field > high)
    near, neighbours = graph.edges_from(np.flatnonzero(is_far))
    near, neighbours = near[~is_far[neighbours]], neighbours[~is_far[neighbours]]
    if len(near):
        starts = np.flatnonzero(np.diff(near, prepend=-1))
        least, greatest = (end.reduceat(shares[neighbours], starts) for end in (np.minimum, np.maximum))
        shares[near[starts]] = shares[near[starts]].clip(least, greatest)
    return shares.astype(np.float32)


def _is_crowded(sweep: Sweep, points: Array, tube: float) -> bool:
    """The few curves of a tiny mesh fill it too, so it counts as larger than it is."""
    per_level = (
        np.count_nonzero((points["persistence"] >= sweep.scale) & (points["kind"] == DEFINITE)) / sweep.level_count
    )
    side = max(sweep.graph.size ** (1 / sweep.dimension), tube * LEAST_SIDE)
    return bool(per_level > CROWDED * (side / tube) ** 2)


def _polished(chains: list[Chain], width: float) -> list[Chain]:
    """Without those that stay in one place."""
    smooth = (chain._replace(beads=polished(chain.beads, width)) for chain in chains)
    return [chain for chain in smooth if len(chain.beads) > 1]


def _is_long(beads: Array, tube: float, scale: float) -> bool:
    """In the domain or in the range."""
    run = np.abs(np.diff(beads["values"], axis=0)).max(axis=1).sum()
    return bool(cells_along(beads)[-1] > tube or run > scale)


def _beads(domain: Domain, points: Array, a: Array, b: Array) -> Array:
    """Distances on a grid are measured in its steps, since its axes may have any units."""
    ends, weights = np.column_stack([points["u"], points["w"]]), np.column_stack([1 - points["share"], points["share"]])
    beads, positions = np.zeros(len(points), BEAD), domain.cell_positions(ends)
    places = positions
    if isinstance(domain, Torus):
        places = domain.cell_indices(ends)
    elif isinstance(domain, Grid):
        places = np.stack(np.unravel_index(ends, domain.shape, order="F"), axis=-1)
    beads["point"], beads["place"] = (np.einsum("nk,nkc->nc", weights, own) for own in (positions, places))
    beads["values"] = np.column_stack([(weights * field[ends]).sum(axis=1) for field in (a, b)])
    beads["cell"] = np.maximum(np.linalg.norm(places[:, 1] - places[:, 0], axis=1), np.finfo(float).tiny ** 0.5)
    return beads


def denoised(graph: Graph, values: Array, scale: float, pool: ThreadPool) -> tuple[Array, float]:
    """The smoother field, and the size of the noise that it has lost: the bound of even noise like it.

    Noise changes less with each pass of averaging, while a smooth field changes by the same in all.
    """
    sample = graph.sample(50_000)

    def averaged(field: Array) -> tuple[Array, float]:
        result = np.empty_like(field)
        at_each_vertex(pool, _average, graph, field, result)
        changes = np.abs(result[sample] - field[sample])
        # A constant padding says nothing about the noise of the rest.
        return result, float(np.median(changes[changes > 0])) if changes.any() else 0.0

    smooth, (following, change), passes = values, averaged(values), 0
    # What is left of white noise is about as large as the changes of so many passes.
    while passes < MOST_PASSES and change * (passes + 1) > HARMLESS_NOISE * scale:
        further, next_change = averaged(following)
        if not next_change < ((passes + 1) / (passes + 2)) ** NOISE_DECAY * change:
            break
        smooth, following, change, passes = following, further, next_change, passes + 1
    # Averaging also wears narrow peaks down. What it took beyond a bound was no noise, and is given back.
    worn = smooth.clip(values - MOST_MOVED * scale, values + MOST_MOVED * scale) - smooth
    for _ in range(round(RESTORING_PASSES * passes)):
        worn = averaged(worn)[0]
    return smooth + worn, 2 * float(np.median(np.abs(smooth[sample] - values[sample])))


@kernel
def _average(graph: Graph, start: int, stop: int, values: Array, result: Array) -> None:
    for vertex in range(start, stop):
        total = 0.0
        for edge in edges_of(graph, vertex):
            total += values[vertex + graph.offsets[edge]] - values[vertex]
        result[vertex] = values[vertex] + total / (degree(graph, vertex) + 1)
