"""What the archives of a large result have in place of its fields and its plain labels."""

from typing import Any

import numpy as np
from isal import isal_zlib

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.grouping.footprints import Footprints
from reebspace.grouping.hierarchy import with_outside
from reebspace.grouping.measures import MOMENTS, Measures
from reebspace.grouping.tiers import Tiers
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate, is_uniform
from reebspace.mesh.cutout import Cutout
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Scan
from reebspace.mesh.stack import Stack, stacked
from reebspace.results.store_checks import ANY, check_array, check_indices, require


def pack_scan(scan: Scan) -> dict[str, Any]:
    """For the header. The grid's origin and direction are those of the coarser copy."""
    return {"spacing": scan.domain.spacing.tolist(), "cutout": scan.cutout._asdict(), "bounds": scan.bounds}


def restore_scan(saved: dict[str, Any], copy: Bivariate, origin: Origin) -> Scan:
    cutout, spacing = Cutout(**saved["cutout"]), np.array(saved["spacing"], float).reshape(3)
    (nx, ny, nz), (a0, a1, b0, b1) = map(int, cutout.shape), map(float, saved["bounds"])
    if not (is_uniform(copy.domain) and min(nx, ny, nz) > 1):
        raise ValueError("its scan is no uniform grid")
    grid = Grid((nx, ny, nz), copy.domain.origin, spacing, copy.domain.direction)
    return Scan(grid, copy.names, origin, copy.atoms, cutout, None, (a0, a1, b0, b1))


def pack_measures(measures: Measures) -> dict[str, Array]:
    """They come from the fields, and a result must open without its input."""
    moments = np.ascontiguousarray(measures.moments)
    return {"moments": moments.view(np.float64).reshape(*moments.shape, -1), "footprints": measures.footprints.weights}


def restore_measures(arrays: dict[str, Array], lattice: Lattice, features: int, fields: int) -> Measures:
    moments, weights = arrays["moments"], arrays["footprints"]
    check_array(moments, "moments", "f", features, fields, len(MOMENTS.names or ()))
    check_array(weights, "footprints", "i", features, ANY, ANY)
    require(weights.shape[1] == weights.shape[2] > 0 and weights.min() >= 0, "its footprints are on no lattice")
    footprints = Footprints(lattice._replace(size=weights.shape[1]), weights.astype(np.int32))
    return Measures(np.ascontiguousarray(moments, np.float64).view(MOMENTS)[..., 0], footprints)


def pack_stack(name: str, stack: Stack, count: int, is_large: bool) -> dict[str, Array]:
    """Labels below a count: as an array of the narrowest type, or else as compressed layers."""
    if not is_large:
        return {
            name: stack.whole(with_outside(np.arange(count, dtype=np.int32))).astype(np.min_scalar_type(-count - 1))
        }
    sizes = np.array(list(map(len, stack.layers)))
    return {f"{name}_layers": np.frombuffer(b"".join(stack.layers), np.uint8), f"{name}_layer_bytes": sizes}


def restore_stack(arrays: dict[str, Array], name: str, kind: Any, count: int, tiers: Tiers) -> tuple[Stack, Array]:
    """Checked, and with whether each label below the count is used."""
    if name in arrays:
        check_indices(arrays[name], name, -1, count, tiers.domain.vertex_count)
        stack = stacked(arrays[name].astype(kind), tiers.plane)
    else:
        check_array(sizes := arrays[f"{name}_layer_bytes"], name, "i", tiers.depth)
        layers = np.split(arrays[f"{name}_layers"], np.cumsum(sizes)[:-1])
        stack = Stack([layer.tobytes() for layer in layers], tiers.plane, np.dtype(kind))
    is_used = np.zeros(count + 1, np.bool_)

    def fits(number: int) -> bool:
        try:
            return len(labels := stack.layer(number)) == stack.size and _mark_used(labels, is_used)
        except isal_zlib.error:  # type: ignore[misc]
            return False

    require(all(tiers.crew.in_order(fits, range(tiers.depth))), f"'{name}' does not fit its mesh or its count")
    return stack, is_used[1:]


@kernel
def _mark_used(labels: Array, is_used: Array) -> bool:
    """The label -1 has the first place. False if one has none."""
    before = len(is_used)
    for vertex in range(len(labels)):
        if labels[vertex] != before or vertex == 0:
            before = labels[vertex]
            if not 0 <= before + 1 < len(is_used):
                return False
            is_used[before + 1] = True
    return True
