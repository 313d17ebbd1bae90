"""How degenerate an input is, and how much that matters to a run."""

from dataclasses import replace
from typing import Any

import numpy as np

from predicates.packed import ORDER, ORIENT, TABLE_COUNT
from predicates.plane import DEPTHS
from predicates.runtime.buffers import Array
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.degeneracies import count_degeneracies
from reebspace.pipeline.sheets import find_jacobi_set, find_reeb_space
from reebspace.run.crew import Crew
from reebspace.run.options import SheetOptions


def take_census(data: Bivariate, origin: Origin, samples: int, seed: int, with_depths: bool) -> dict[str, Any]:
    # The run comes first, since it may be refused.
    depths = {"depths": _depths_of_run(data, origin)} if with_depths else {}
    jacobi = find_jacobi_set(data, origin)
    edges = {"jacobi_edges": jacobi.count, "perturbed_edges": int(np.count_nonzero(jacobi.perturbed))}
    found = count_degeneracies(data, samples, seed, origin.crew)
    return {"input": origin.input, "fields": list(data.names), **found, **edges, **depths}


def _depths_of_run(data: Bivariate, origin: Origin) -> dict[str, Any]:
    """Threads would share the counters, so it has one."""
    counts = np.zeros((TABLE_COUNT, DEPTHS), np.int64)
    counting, alone = replace(data, depth_counts=counts.ravel()), replace(origin, crew=Crew(1, origin.crew.progress))
    options = SheetOptions(segmentation=False)
    find_reeb_space(find_jacobi_set(counting, alone, options), None)
    return {"scheme": data.scheme, "orient": _statistics(counts[ORIENT]), "order": _statistics(counts[ORDER])}


def _statistics(counts: Array) -> dict[str, Any]:
    counts, calls = np.trim_zeros(counts, "b"), int(counts.sum())
    mean = float(counts @ np.arange(len(counts)) / calls) if calls else None
    return {"calls": calls, "mean": mean, "deepest": len(counts) - 1 if calls else None, "counts": counts.tolist()}
