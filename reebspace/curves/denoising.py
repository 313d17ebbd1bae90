"""Smooths a field for as long as that takes away noise rather than shape."""

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.curves.constants import HARMLESS_NOISE, MOST_MOVED, MOST_PASSES, NOISE_DECAY, RESTORING_PASSES
from reebspace.grouping.graph import Graph, at_each_vertex, degree, edges_of
from reebspace.run.crew import Crew


def denoised(graph: Graph, values: Array, scale: float, crew: Crew) -> tuple[Array, float]:
    """The smoother field, and the size of the noise that it has lost: the bound of even noise like it.

    Noise changes less with each pass of averaging, while a smooth field changes by the same in all.
    """
    sample = graph.sample(50_000)

    def averaged(field: Array) -> tuple[Array, float]:
        result = np.empty_like(field)
        at_each_vertex(crew, _average, graph, field, result)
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
