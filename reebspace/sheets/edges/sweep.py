"""Sweeps along an indefinite edge and logs its meetings.

An edge's log is 16-bit words. It starts with the mate of each of the edge's sources. Each meeting then adds the other
edge's number, in two words, and for each source the joint end that its path reaches first. NO_MATE is the boundary.
The logs of two edges together give the whole picture at their meeting, in about 8 bytes each.
"""

from predicates.runtime.buffers import Array
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, edge_triangle, mirror
from reebspace.mesh.ring import NO_END, Strands, blade_of, inlet, read_ring
from reebspace.sheets.fences import VERTEX, Fences, edge_under, strands_of
from reebspace.sheets.fibers.flood import next_meeting
from reebspace.sheets.fibers.front import BOUNDARY, Front, facing_forward, link_nodes, start_front, triangle_of
from reebspace.sheets.fibers.junction import Crossing, Junction, read_crossing, ring_end
from reebspace.sheets.fibers.meeting import cut_tracked_strands, join_pieces_ahead, trace_untracked_pieces
from reebspace.sheets.fibers.steps import ANY, Level, Target
from reebspace.sheets.fibers.trace import level_at, trace

NO_MATE = 0xFFFF
#: The words that hold the number of an edge.
EDGE_WORDS = 2


@inline
def mate_words(ends: int) -> int:
    """The words that hold the mates of an edge's sources; source j has word j // 2."""
    return (ends + 1) >> 1


@inline
def meeting_words(ends: int) -> int:
    """The words of one meeting."""
    return EDGE_WORDS + mate_words(ends)


@inline
def logged_number(log: Array, position: int) -> int:
    """A number of two words, such as the other edge of the meeting at `position`."""
    return log[position] | log[position + 1] << 16


@inline
def log_number(log: Array, position: int, number: int) -> None:
    log[position] = number & 0xFFFF
    log[position + 1] = number >> 16


@kernel
def sweep_edges(
    mesh: Complex,
    fences: Fences,
    front: Front,
    junction: Junction,
    numbers: Array,
    log: Array,
    meetings: Array,
) -> int:
    """Write the logs of the given edges one after another, and count their meetings. Returns the words written."""
    position = 0
    for index in range(len(numbers)):
        edge = fences.edges[numbers[index]]
        meetings[index] = 0
        if edge.ends == 0:
            # No fiber leaves the star of such an edge, so it meets no other.
            continue
        level = Level(ANY, ANY, False)
        if edge.enter != VERTEX:
            level = level_at(mesh, edge.p, edge.q, fences.edges[edge.enter].p, fences.edges[edge.enter].q, False)
        _trace_paths(mesh, front, junction, edge.p, edge.q, level)
        e = strands_of(edge)
        position = _log_mates(junction, e, log, position)
        while True:
            node = next_meeting(mesh, fences, front, edge.leave)
            if node == BOUNDARY:
                break
            other = edge_under(mesh, fences, triangle_of(front, node))
            crossing = read_crossing(mesh, front, junction, node)
            cut_tracked_strands(front, junction, e, crossing)
            position = _log_meeting(junction, e, crossing, other, log, position)
            trace_untracked_pieces(mesh, front, junction, e, crossing)
            join_pieces_ahead(mesh, front, junction, e, crossing)
            meetings[index] += 1
    return position


@helper
def _trace_paths(mesh: Complex, front: Front, junction: Junction, p: int, q: int, level: Level) -> None:
    """Trace from each end of pq until the fiber returns to the edge's star or leaves the mesh."""
    blades = junction.own_blades
    count, strands = read_ring(mesh, edge_triangle(mesh, p, q), blades)
    start_front(mesh, front, p, q, strands.ends)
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
        piece = trace(mesh, front, level, Target(ANY, q, p), start, forward, end)
        if forward:
            link_nodes(front, end + 1, piece.first)
        else:
            link_nodes(front, piece.last, end + 1)
        if piece.reached.l != ANY:
            sink = inlet(strands, blades[blade_of(blades, piece.reached.r)].strand)
            junction.mates[end], junction.mates[sink] = sink, end
            front.nodes[sink + 1].path = end
            link_nodes(front, piece.last, sink + 1)


@inline
def _log_mates(junction: Junction, strands: Strands, log: Array, position: int) -> int:
    if position + mate_words(strands.ends) > len(log):
        raise Full
    log[position + mate_words(strands.ends) - 1] = NO_MATE
    for source in range(int(not strands.first_left), strands.ends, 2):
        log[position + (source >> 1)] = junction.mates[source] & NO_MATE
    return position + mate_words(strands.ends)


@inline
def _log_meeting(junction: Junction, e: Strands, crossing: Crossing, other: int, log: Array, position: int) -> int:
    stop = _log_mates(junction, e, log, position + EDGE_WORDS)
    log_number(log, position, other)
    for sink in range(1, crossing.size, 2):
        source = junction.ends[sink].far
        if 0 <= source < e.ends:
            log[position + EDGE_WORDS + (source >> 1)] = e.ends + ring_end(crossing, sink)
    return stop
