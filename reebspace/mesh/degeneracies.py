"""How degenerate a dataset is: Table 4 of the paper, with exact tests on random samples."""

import functools
import math
from typing import Any

import numpy as np

from predicates.crossings import cross_unperturbed, share_crossing
from predicates.orientation import unperturbed_orientation
from predicates.plane import Plane
from predicates.runtime.buffers import Array, part, prefetch, stack
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.equal_rows import first_equal
from reebspace.run.crew import Crew, spans

_CHUNK, _BATCH = 1 << 20, 64
_BATCH_NUMBERS = 3 * _BATCH
_Z_95 = 1.959964


def count_degeneracies(data: Bivariate, samples: int, seed: int, crew: Crew) -> dict[str, Any]:
    """Mesh sizes, duplicates, and two counts among `samples` triples. The same seed gives the same counts."""
    points = np.ascontiguousarray(data.domain.real_part(data.plane.points)).ravel()
    plane = data.plane._replace(points=points)
    edges = _list_edges(data)
    # Adding zero makes the two zeros of float64 one.
    words = (points.view(np.float64) + 0.0).view(np.int32).reshape(-1, 4)
    found: dict[str, Any] = {
        "tetrahedra": data.domain.tet_count,
        "vertices": len(points),
        "edges": len(edges),
        "duplicates": int(np.count_nonzero(first_equal(words) != np.arange(len(words)))),
        "samples": samples,
        "seed": seed,
    }
    chunks = spans(samples, max(_CHUNK, samples >> 20))
    # With its own copy of its two points, an edge is one read from memory.
    ends = plane._replace(points=points.take(edges.ravel()))
    samplers = {
        "collinear_triples": functools.partial(_count_collinear, plane, seed),
        "concurrent_segments": functools.partial(_count_concurrent, ends, seed),
    }
    for name, sample in samplers.items():
        sample((0, 0))  # Compiling is not to be timed.
        with crew.timed(name):
            count = sum(crew.map(f"Sampling {name.replace('_', ' ')}", sample, chunks))
        found[name] = {
            "count": count,
            "share": count / samples,
            "interval": wilson(count, samples),
            "seconds": crew.seconds[name],
        }
    return found


def _list_edges(data: Bivariate) -> Array:
    """(n, 2) the vertices of every edge."""
    if not data.domain.tet_count:
        pairs = np.sort(data.domain.list_tets()[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2), axis=1)
        return np.unique(pairs, axis=0)
    mesh = data.complex
    vertices = data.vertex_of_site
    parts = []
    for start, stop in spans(len(vertices), 1 << 18):
        sites = start + np.flatnonzero(vertices[start:stop] >= 0)
        first = mesh.spoke_start[sites & mesh.kind_mask]
        degrees = mesh.spoke_start[(sites & mesh.kind_mask) + 1] - first
        tails = np.repeat(sites, degrees)
        heads = (
            tails
            + mesh.spokes["offset"][np.arange(len(tails)) + np.repeat(first - (np.cumsum(degrees) - degrees), degrees)]
        )
        pairs = np.column_stack([vertices[tails], vertices[heads]])
        parts.append(pairs[pairs[:, 0] < pairs[:, 1]])
    return np.concatenate(parts)


def wilson(count: int, samples: int) -> list[float]:
    """Wilson's 95% interval for a share, which also holds where the count is zero."""
    middle = count + _Z_95**2 / 2
    spread = _Z_95 * math.sqrt(count * (1 - count / samples) + _Z_95**2 / 4)
    return [
        (middle - spread) / (samples + _Z_95**2) if count else 0.0,
        min((middle + spread) / (samples + _Z_95**2), 1.0),
    ]


@inline
def _draw(counter: int, size: int) -> int:
    """A number below `size` that depends on the counter alone, so that threads need no generator of their own."""
    return int((scramble(counter) & (1 << 53) - 1) * 2.0**-53 * size)


@inline
def _draw_triples(seed: int, first: int, size: int, drawn: Array) -> None:
    """Fill `drawn` with triples of distinct numbers below `size`, from sample number `first` on."""
    for row in range(len(drawn) // 3):
        counter = (scramble(seed) >> 2) + 3 * (first + row)
        i = _draw(counter, size)
        j = _draw(counter + 1, size - 1)
        k = _draw(counter + 2, size - 2)
        j += j >= i
        k += k >= min(i, j)
        k += k >= max(i, j)
        drawn[3 * row], drawn[3 * row + 1], drawn[3 * row + 2] = i, j, k


@kernel
def _count_collinear(plane: Plane, seed: int, span: tuple[int, int]) -> int:
    # Drawing a batch first lets the memory fetch its points side by side.
    count = 0
    buffer = stack(_BATCH_NUMBERS)
    for first in range(span[0], span[1], _BATCH):
        drawn = part(buffer, 0, 3 * min(_BATCH, span[1] - first))
        _draw_triples(seed, first, len(plane.points), drawn)
        for index in range(len(drawn)):
            prefetch(plane.points, drawn[index])
        for at in range(0, len(drawn), 3):
            count += unperturbed_orientation(plane, drawn[at], drawn[at + 1], drawn[at + 2]) == 0
    return count


@kernel
def _count_concurrent(ends: Plane, seed: int, span: tuple[int, int]) -> int:
    """Edge e has the points 2e and 2e + 1. The first two of a triple seldom cross, so the third is seldom read."""
    count = 0
    buffer = stack(_BATCH_NUMBERS)
    for first in range(span[0], span[1], _BATCH):
        drawn = part(buffer, 0, 3 * min(_BATCH, span[1] - first))
        _draw_triples(seed, first, len(ends.points) // 2, drawn)
        for at in range(0, len(drawn), 3):
            prefetch(ends.points, 2 * drawn[at])
            prefetch(ends.points, 2 * drawn[at + 1])
        for at in range(0, len(drawn), 3):
            e = 2 * drawn[at]
            f = 2 * drawn[at + 1]
            g = 2 * drawn[at + 2]
            if cross_unperturbed(ends, e, e + 1, f, f + 1):
                count += share_crossing(ends, e, e + 1, f, f + 1, g, g + 1)
    return count
