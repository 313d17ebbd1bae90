"""Keeps the nodes of a front idle until they matter.

Long pieces of fiber often join and leave again at once, so nothing is done for a node until its edge may cross the
segment before the *horizon*, a fraction that moves on in steps. The horizon changes the work, never the result.
"""

import numpy as np

from predicates.positions import ROUGH_ERROR
from predicates.runtime.buffers import prefetch
from predicates.runtime.intrinsics import LANES, at_most, rarely, trailing_zeros
from predicates.runtime.jit import helper, inline
from reebspace.mesh.complex import Complex, mirror, spoke_number
from reebspace.mesh.fetching import fetch_tet, is_listed
from reebspace.sheets.fibers.front import DUE, Front, grow_node, on_left, triangle_of

#: Every edge that crosses before q is within this.
LAST_HORIZON = 1 + 2 * ROUGH_ERROR
#: A stride of the horizon is to hold the edges of about so many nodes of a new piece, unless that is short.
_NODES_PER_STRIDE, _SHORT_PIECE, _LEAST_STRIDE = 8, 24, 2.0**-10


@inline
def is_well_within(front: Front, at: float) -> bool:
    """Whether an edge with this rough fraction crosses before those of all idle nodes.

    The margin is the errors of the two fractions, and the rounding of the horizon to a float32.
    """
    return at <= front.status[0].horizon - 3 * ROUGH_ERROR


@inline
def wake_nodes(mesh: Complex, front: Front) -> None:
    """Wake those that are listed. Together, their reads from far memory overlap."""
    status = front.status[0]
    if is_listed(mesh):
        _fetch_for_crossing(mesh, front)
    for position in range(status.waking):
        index = front.waking[position]
        # It may have been dropped since.
        if front.wakes_at[index] < np.inf:
            _wake(mesh, front, index)
    status.waking = 0


@inline
def _fetch_for_crossing(mesh: Complex, front: Front) -> None:
    """For each waking node: the size of its strand, and the tet by which the fiber comes to it."""
    for position in range(front.status[0].waking):
        triangle = triangle_of(front, front.waking[position])
        prefetch(front.fences.strand_sizes, spoke_number(mesh, triangle))
        fetch_tet(mesh, mirror(mesh, triangle).dart)


@inline
def _wake(mesh: Complex, front: Front, index: int) -> None:
    """Make an idle node due, unless its edge crosses beyond q."""
    node = front.nodes[index]
    at = front.due_at[index] = front.wakes_at[index]
    front.wakes_at[index] = np.inf
    if rarely(not 0 <= at < 1 - ROUGH_ERROR) and on_left(mesh, node.r, node.l, front.status[0].q):
        return
    node.state = DUE
    node.missing = max(front.fences.strand_sizes[spoke_number(mesh, triangle_of(front, index))], 0) - node.count
    grow_node(front, index, 0)


@helper
def move_horizon(mesh: Complex, front: Front) -> None:
    """Take a stride that holds enough meetings to pay for a scan of the nodes, and list those within it to wake."""
    status = front.status[0]
    wanted = 8 + status.used // 2048
    growth = min(wanted / (status.met + 4), 4.0)
    status.stride = min(max(status.stride * growth, _LEAST_STRIDE), 1.0)
    status.horizon = min(status.horizon + status.stride, LAST_HORIZON)
    status.met = 0
    status.waking = _list_near_nodes(front)
    for position in range(status.waking):
        prefetch(front.fences.strand_sizes, spoke_number(mesh, triangle_of(front, front.waking[position])))


@inline
def _list_near_nodes(front: Front) -> int:
    """Returns how many there are. Each block of nodes has one or none, mostly, so two are written without asking."""
    status, count = front.status[0], 0
    horizon = status.horizon
    for start in range(0, status.used, LANES):
        near = at_most(front.wakes_at, start, horizon)
        while True:
            for _ in range(2):
                front.waking[count] = start + trailing_zeros(near)
                count += near != 0
                near &= near - 1
            if near == 0:
                break
    return count


@inline
def draw_horizon_in(front: Front, at: float, count: int) -> None:
    """Before `count` nodes are added at a fraction.

    A long piece of fiber soon meets many edges, and one of them is likely to take it away again.
    """
    status = front.status[0]
    if count > _SHORT_PIECE:
        status.stride = max(min(status.stride, _NODES_PER_STRIDE / count), _LEAST_STRIDE)
        status.horizon = min(status.horizon, at + status.stride)
