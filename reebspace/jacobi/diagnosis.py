"""What in the data spoils a result, and what to do about it: far values, and the causes of a crowded Jacobi set."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.far_values import is_ruinous
from reebspace.jacobi.record import JacobiRecord
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.graph import graph_of
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError

#: A Jacobi set is crowded if it is longer than so many curves across the mesh, and this share of the edges.
_MOST_CURVES, _CROWDED_SHARE = 100, 0.02
#: A field is noisy if this share of the vertices are its local extrema. In white noise, over a tenth are.
_NOISY_SHARE = 0.002
#: A field spans decades if its sizes are so many apart, and most of them lie in this share of its range.
_DECADES, _LOWEST_SHARE = 3, 0.01
_SAMPLED = 20_000
#: A tolerance should cover so many deviations of the noise, as nearly all values do, and leave room to untangle.
_DEVIATIONS, _LEAST_TOLERANCE, _MOST_TOLERANCE = 4, 0.03, 0.2

_log = logging.getLogger("reebspace")


def refuse_ruined_areas(data: Bivariate, window: Sequence[float] | None) -> None:
    """Areas are as precise as the range is narrow, so a fill value such as 1e20 would round them all to zero."""
    sides = np.reshape([-np.inf, np.inf] * 2 if window is None else window, (2, 2))
    bounds, usual = np.reshape(data.bounds, (2, 2)).clip(sides[:, :1], sides[:, 1:]), data.usual_bounds
    for axis, (name, values) in enumerate(zip(data.names, (data.a, data.b), strict=True)):
        low, high = usual[2 * axis : 2 * axis + 2]
        if is_ruinous((low, high), *bounds[axis]):
            farthest = np.abs(values / 2 - low / 2).argmax(axis=0, keepdims=True)
            raise InputError(
                f"the field '{name}' is {values[farthest[0]]:g} at {place(data.domain.positions(farthest))}, though "
                f"its other values lie from {low:g} to {high:g}, so their areas would round to zero; "
                "leave such cells out with --drop-nan, or give a --window"
            )


def explain_crowding(jacobi: JacobiRecord) -> None:
    """Curves have edges in proportion to the side of the mesh. What fills whole regions has another cause."""
    data = jacobi.data
    ranges = zip(data.names, data.bounds[::2], data.bounds[1::2], strict=True)
    if constant := [f"'{name}'" for name, low, high in ranges if low == high]:
        _log.info(
            "%s constant, so every Jacobi edge comes from the breaking of ties, and no sheet has an area. Choose "
            "other --fields, or another --time; `reebspace info` shows their ranges.",
            f"The field {constant[0]} is" if len(constant) == 1 else "Both fields are",
        )
        return
    if advice := crowding_of(jacobi):
        _log.info("%s", advice)


def crowding_of(jacobi: JacobiRecord) -> str | None:
    """What to say of a crowded Jacobi set, unless the user has already given a tolerance."""
    domain = jacobi.data.domain
    side = domain.vertex_count ** (1 / 3 if domain.tet_count else 1 / 2)
    if jacobi.origin.is_nearby or jacobi.count <= max(_MOST_CURVES * side, _CROWDED_SHARE * jacobi.classes.edge_count):
        return None
    return f"{jacobi.count / jacobi.classes.edge_count:.0%} of all edges are Jacobi edges. {_cause_of_crowding(jacobi)}"


def _cause_of_crowding(jacobi: JacobiRecord) -> str:
    data = jacobi.data
    fields = list(zip(data.names, (data.a, data.b), strict=True))
    sampled = jacobi.classes.jacobi[:: jacobi.count // _SAMPLED + 1]
    ends = data.vertex_of_site[np.column_stack([sampled["low"], sampled["high"]])]
    graph = graph_of(data.domain)
    vertices = graph.sample(_SAMPLED)
    for name, values in fields:
        distinct, counts = np.unique_counts(values[vertices])
        flat, share = distinct[counts.argmax()], counts.max() / len(vertices)
        if (values[ends] == flat).all(axis=1).mean() > 1 / 2:
            return (
                f"Most lie where '{name}' is flat: it is {flat:g} on {share:.0%} of the mesh. Those come from the "
                "breaking of ties; a --window without that value, or a --crop, leaves their sheets out."
            )
    for name, values in fields:
        if _spans_decades(values[vertices]):
            logarithm = f"log10({name})" if values.min() > 0 else f"log10(max(abs({name}), LEAST))"
            return (
                f"The field '{name}' spans decades, so it is far from linear within a cell, and most of its values "
                f"crowd at one end of the range. Use '{logarithm}' in its place."
            )
    near, far = graph.edges_from(vertices)
    noisy = [axis for axis, (_, values) in enumerate(fields) if _extremum_share(values, near, far) > _NOISY_SHARE]
    if noisy:
        ranges = np.diff(np.reshape(data.usual_bounds, (2, 2)) / 2).ravel()
        noise = max(_deviation_of_noise(fields[axis][1] / 2, near, far) / (ranges[axis] or np.inf) for axis in noisy)
        tolerance = min(max(math.ceil(100 * _DEVIATIONS * noise) / 100, _LEAST_TOLERANCE), _MOST_TOLERANCE)
        return (
            f"The exact set is mostly noise, of about {100 * noise:.2g}% of the range. Add --tolerance {tolerance:g} "
            "for a result that can be read. `reebspace features` gives the parts of a scan."
        )
    return (
        "The fields are smooth, but over whole regions their gradients are nearly parallel, so that the mesh's own "
        f"zigzags make slivers. Add --tolerance {_LEAST_TOLERANCE:g} to take those out, or a --window."
    )


def _deviation_of_noise(values: Array, near: Array, far: Array) -> float:
    """From how far some vertices are from the mean of their neighbours, given their edges in order."""
    starts = np.flatnonzero(np.diff(near, prepend=-1))
    degrees = np.diff(starts, append=len(near))
    offsets = np.add.reduceat(values[far].astype(float) - values[near], starts) / degrees
    # The median leaves out walls and peaks. For Gaussian noise it is 0.6745 deviations.
    return float(np.median(np.abs(offsets[offsets != 0] / np.sqrt(1 + 1 / degrees[offsets != 0])))) / 0.6745


def _spans_decades(values: Array) -> bool:
    sizes = np.sort(np.abs(values[values != 0].astype(float)))
    if not len(sizes):
        return False
    least, middle, greatest = sizes[[len(sizes) // 10, len(sizes) // 2, -1 - len(sizes) // 1000]]
    return bool(greatest / 10**_DECADES > least and middle < _LOWEST_SHARE * greatest)


def _extremum_share(values: Array, near: Array, far: Array) -> float:
    """Of some vertices, given their edges in order."""
    starts = np.flatnonzero(np.diff(near, prepend=-1))
    is_least, is_greatest = (
        np.logical_and.reduceat(how(values[near], values[far]), starts) for how in (np.less, np.greater)
    )
    return float((is_least | is_greatest).mean())
