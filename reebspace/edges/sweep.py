"""Sweeps along an indefinite edge and logs its meetings.

An edge's log is 16-bit words. It starts with the mate of each of the edge's sources. Each meeting then adds the other
edge's number, in two words, and for each source the joint end that its path reaches first. NO_MATE is the boundary.
The logs of two edges together give the whole picture at their meeting, in about 8 bytes each.
"""

from predicates.buffers import Array
from predicates.crossings import crosses_later
from predicates.full import Full
from predicates.jit import helper, inline, kernel
from reebspace.edges.flood import flood
from reebspace.edges.front import BOUNDARY, Front, facing_forward, link, move_horizon, start_front
from reebspace.edges.meeting import Crossing, Junction, cut, gather, rejoin, trace_rest
from reebspace.edges.parking import first_parked
from reebspace.edges.trace import ANY, Goal, Level, level_at, trace
from reebspace.mesh.complex import Complex, Triangle, edge_triangle, mirror
from reebspace.mesh.ring import NO_END, Strands, blade_of, inlet, is_source, read_ring
from reebspace.sheets.skeleton import VERTEX, Skeleton, find_edge, strands_of

NO_MATE = 0xFFFF


@inline
def mate_words(ends: int) -> int:
    """The words that hold the mates of an edge's sources; source j has word j // 2."""
    return (ends + 1) >> 1


@inline
def meeting_words(ends: int) -> int:
    """The words of one meeting."""
    return 2 + mate_words(ends)


@inline
def logged_edge(log: Array, position: int) -> int:
    """The other edge of the meeting at `position`."""
    return log[position] | log[position + 1] << 16


@kernel
def sweep_edges(
    mesh: Complex, skeleton: Skeleton, front: Front, junction: Junction, numbers: Array, log: Array, meetings: Array
) -> int:
    """Write the logs of the given edges one after another, and count their meetings. Returns the words written."""
    position = 0
    for index in range(len(numbers)):
        edge = skeleton.edges[numbers[index]]
        level = Level(ANY, ANY, False)
        if edge.enter != VERTEX:
            level = level_at(mesh, edge.p, edge.q, skeleton.edges[edge.enter].p, skeleton.edges[edge.enter].q, False)
        _trace_paths(mesh, front, junction, edge.p, edge.q, level)
        position = _log_mates(junction, strands_of(edge), log, position)
        meetings[index] = 0
        while True:
            node = next_meeting(mesh, skeleton, front, edge.leave)
            if node == BOUNDARY:
                break
            path = front.nodes[node].path
            crossing = gather(mesh, front, junction, strands_of(edge), node)
            cut(front, junction, crossing)
            position = _log_meeting(junction, crossing, find_edge(skeleton, crossing.r, crossing.l), log, position)
            trace_rest(mesh, front, junction, crossing, path)
            rejoin(mesh, front, junction, crossing)
            meetings[index] += 1
    return position


@helper
def next_meeting(mesh: Complex, skeleton: Skeleton, front: Front, leave: int) -> int:
    """A node at the next Jacobi edge, or BOUNDARY if there is none before q or the window's side `leave`."""
    status = front.status[0]
    while True:
        flood(mesh, front)
        index = first_parked(mesh, front)
        if status.horizon == 1 or (index != BOUNDARY and front.heap[0].at + front.heap[0].error <= status.horizon):
            break
        move_horizon(mesh, front)
    status.met += 1
    if index != BOUNDARY and leave != VERTEX:
        node, side = front.nodes[index], skeleton.edges[leave]
        if crosses_later(mesh.plane, status.p, status.q, node.r, node.l, side.p, side.q):
            return BOUNDARY
    return index


@helper
def _trace_paths(mesh: Complex, front: Front, junction: Junction, p: int, q: int, level: Level) -> None:
    """Trace from each end of pq until the fiber returns to the edge's star or leaves the mesh."""
    blades = junction.blades
    count, strands = read_ring(mesh, edge_triangle(mesh, p, q), blades)
    start_front(front, p, q, strands.ends)
    for end in range(strands.ends):
        junction.mates[end] = NO_END
    # Sources go first: a sink that none of them reaches is fed from the boundary.
    for attempt in range(2 * count):
        forward = attempt < count
        before, after = blades[attempt % count], blades[(attempt + 1) % count]
        end = before.strand
        if end == after.strand or end == strands.ends or before.left != forward or junction.mates[end] != NO_END:
            continue
        right = after if forward else before
        start = facing_forward(mesh, p, q, mirror(mesh, Triangle(p, q, right.vertex, right.dart)))
        piece = trace(mesh, front, level, Goal(ANY, q, p), start, forward, end)
        if forward:
            link(front, end + 1, piece.first)
        else:
            link(front, piece.last, end + 1)
        if piece.reached.dart >= 0:
            sink = inlet(strands, blades[blade_of(blades, piece.reached.u)].strand)
            junction.mates[end], junction.mates[sink] = sink, end
            front.nodes[sink + 1].path = end
            link(front, piece.last, sink + 1)


@inline
def _log_mates(junction: Junction, strands: Strands, log: Array, position: int) -> int:
    if position + mate_words(strands.ends) > len(log):
        raise Full
    log[position + mate_words(strands.ends) - 1] = NO_MATE
    for end in range(strands.ends):
        if is_source(strands, end):
            log[position + (end >> 1)] = junction.mates[end] & NO_MATE
    return position + mate_words(strands.ends)


@inline
def _log_meeting(junction: Junction, crossing: Crossing, other: int, log: Array, position: int) -> int:
    stop = _log_mates(junction, crossing.e, log, position + 2)
    log[position], log[position + 1] = other & 0xFFFF, other >> 16
    for end in range(crossing.d.ends):
        far = junction.ends[end].far
        if 0 <= far < crossing.e.ends and is_source(crossing.e, far):
            log[position + 2 + (far >> 1)] = crossing.e.ends + end
    return stop
