"""What in the data spoils a result, and what to do about it: far values, and the causes of a crowded Jacobi set."""

import logging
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
    data, domain = jacobi.data, jacobi.data.domain
    ranges = zip(data.names, data.bounds[::2], data.bounds[1::2], strict=True)
    if constant := [f"'{name}'" for name, low, high in ranges if low == high]:
        _log.info(
            "%s constant, so every Jacobi edge comes from the breaking of ties, and no sheet has an area. Choose "
            "other --fields, or another --time; `reebspace info` shows their ranges.",
            f"The field {constant[0]} is" if len(constant) == 1 else "Both fields are",
        )
        return
    side = domain.vertex_count ** (1 / 3 if domain.tet_count else 1 / 2)
    if jacobi.count > max(_MOST_CURVES * side, _CROWDED_SHARE * jacobi.classes.edge_count):
        share = jacobi.count / jacobi.classes.edge_count
        _log.info("%.0f%% of all edges are Jacobi edges. %s", 100 * share, _cause_of_crowding(jacobi))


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
    if any(_extremum_share(values, near, far) > _NOISY_SHARE for _, values in fields):
        return (
            "The exact set is mostly noise. `reebspace jacobi --scale 0.08` gives its main curves, and "
            "`reebspace features` the parts of a scan."
        )
    return (
        "The fields are smooth, but over whole regions their gradients are nearly parallel, so that the mesh's own "
        "zigzags decide. A --window keeps to the values that matter, and `reebspace features` gives the main parts."
    )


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
