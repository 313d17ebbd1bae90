"""How degenerate a dataset is: Table 4 of the paper, with exact tests on random samples; and what ties cost a run."""

import functools
import math
import numbers
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from predicates.crossings import cross_unperturbed, share_crossing
from predicates.orientation import unperturbed_orientation
from predicates.packed import ORDER, ORIENT, TABLE_COUNT
from predicates.plane import DEPTHS, EMPTY_PLANE, Plane
from predicates.runtime.buffers import Array, part, prefetch, stack
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from reebspace.io.fields import Fields
from reebspace.io.origin import Origin
from reebspace.io.sources import Source
from reebspace.jacobi.method import find_jacobi_set
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.equal_rows import first_equal
from reebspace.results.public import reading_options, started
from reebspace.run.errors import InputError, shown
from reebspace.run.keywords import InputKeywords
from reebspace.run.options import SheetOptions
from reebspace.run.threads import Progress, ThreadPool, spans
from reebspace.sheets.method import find_reeb_space

_CHUNK, _BATCH = 1 << 20, 64
_BATCH_NUMBERS = 3 * _BATCH
_Z_95 = 1.959964


def degeneracies(
    source: Source,
    fields: Fields = None,
    *,
    samples: float = 1e7,
    seed: int = 0,
    depths: bool = False,
    progress: Progress | None = None,
    **options: Unpack[InputKeywords],
) -> dict[str, Any]:
    """How many ties two fields have, as `reebspace degeneracies --json` prints it.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        samples: How many triples of points, and of edges, are tested.
        seed: Of that sample.
        depths: Also compute the sheets, on one thread, and count how deep in their tables the ties are decided.
        progress: As for `compute`.
        **options: As for `jacobi_set`.

    Returns:
        The counts `duplicates`, `jacobi_edges` and `perturbed_edges`; `collinear_triples` and `concurrent_segments`,
        each with `count`, `share` and `interval`; and perhaps `depths`, for `orient` and `order`.

    Example:
        >>> import numpy as np, reebspace
        >>> z, y, x = np.indices((2, 3, 3))
        >>> reebspace.degeneracies((x, y), samples=1000)["duplicates"]
        9
    """
    if not (isinstance(samples, numbers.Real) and 1 <= float(samples) <= 1e18):
        raise InputError(f"--samples must be a number from 1 to 1e18, not {shown(samples)}")
    if not (isinstance(seed, numbers.Integral) and 0 <= seed <= 2**62):
        raise InputError(f"--seed must be a whole number from 0 to 2^62, not {shown(seed)}")
    data, origin = started("jacobi", source, fields, reading_options("degeneracies", options), progress)
    return take_census(data, origin, int(samples), int(seed), depths)


def take_census(data: Bivariate, origin: Origin, samples: int, seed: int, with_depths: bool) -> dict[str, Any]:
    # The run comes first, since it may be refused.
    depths = {"depths": _depths_of_run(data, origin)} if with_depths else {}
    jacobi = find_jacobi_set(data, origin)
    edges = {"jacobi_edges": jacobi.count, "perturbed_edges": int(np.count_nonzero(jacobi.perturbed))}
    found = count_degeneracies(data, samples, seed, origin.pool)
    return {"input": origin.input, "fields": list(data.names), **found, **edges, **depths}


def _depths_of_run(data: Bivariate, origin: Origin) -> dict[str, Any]:
    """Threads would share the counters, so it has one."""
    counts = np.zeros((TABLE_COUNT, DEPTHS), np.int64)
    counting, alone = (
        replace(data, depth_counts=counts.ravel()),
        replace(origin, pool=ThreadPool(1, origin.pool.progress)),
    )
    options = SheetOptions(segmentation=False)
    find_reeb_space(find_jacobi_set(counting, alone, options), None)
    return {"scheme": data.scheme, "orient": _statistics(counts[ORIENT]), "order": _statistics(counts[ORDER])}


def _statistics(counts: Array) -> dict[str, Any]:
    counts, calls = np.trim_zeros(counts, "b"), int(counts.sum())
    mean = float(counts @ np.arange(len(counts)) / calls) if calls else None
    return {"calls": calls, "mean": mean, "deepest": len(counts) - 1 if calls else None, "counts": counts.tolist()}


def count_degeneracies(data: Bivariate, samples: int, seed: int, pool: ThreadPool) -> dict[str, Any]:
    """Mesh sizes, duplicates, and two counts among `samples` triples. The same seed gives the same counts."""
    points = np.ascontiguousarray(data.domain.real_part(data.plane.points)).ravel()
    plane = EMPTY_PLANE._replace(points=points)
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
        with pool.timed(name):
            count = sum(pool.map(f"Sampling {name.replace('_', ' ')}", sample, chunks))
        found[name] = {
            "count": count,
            "share": count / samples,
            "interval": wilson(count, samples),
            "seconds": pool.seconds[name],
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
