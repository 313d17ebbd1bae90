"""Takes the front across a Jacobi edge d that the fiber of the swept edge e passes through: a meeting.

Only what changes is touched. The tracked strands of d are cut out; the pieces of fiber that hang on d's other strands
are traced; d's strands on the far side join the pieces up again; and pieces that no longer reach e are dropped.
A path is named by the end of e at its head, or by the one at its tail if it starts on the boundary. The strands and
ends of d are numbered as in `junction`.
A *path* is a piece of the front from an end of e, and its *mate* the end that it leads to.
"""

from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import helper, inline
from reebspace.mesh.complex import Complex, Triangle, flip_dart
from reebspace.mesh.ring import NO_END, Strands, is_source
from reebspace.sheets.fibers.flood import Gate, add_strand
from reebspace.sheets.fibers.front import BOUNDARY, Front, drop_node, drop_piece, fuse_with_next
from reebspace.sheets.fibers.junction import UNKNOWN, Crossing, Junction, blade_at, end_before, strand_behind
from reebspace.sheets.fibers.steps import ANY, Level, Target
from reebspace.sheets.fibers.trace import trace, trace_between


@inline
def cut_tracked_strands(front: Front, junction: Junction, e: Strands, crossing: Crossing) -> None:
    """Remove d's tracked strands, and find where the pieces of fiber that they leave lead."""
    _find_followers(front, junction, crossing)
    for number in range(0, crossing.size, 2):
        strand = junction.strands[number]
        if strand.node == BOUNDARY:
            continue
        node, from_source = front.nodes[strand.node], is_source(e, strand.path)
        entry, exit = junction.ends[end_before(crossing, number)], junction.ends[number]
        entry.stub, exit.stub = node.prev, node.next
        front.nodes[node.prev].next = front.nodes[node.next].prev = BOUNDARY
        entry.far = select(entry.far == UNKNOWN, select(from_source, strand.path, NO_END), entry.far)
        exit.far = select(from_source, junction.mates[strand.path], strand.path)
        if strand.follower != NO_END:
            _pair(junction, e, number, end_before(crossing, strand.follower))
        drop_node(front, strand.node)


@inline
def _pair(junction: Junction, e: Strands, source: int, sink: int) -> None:
    """Note that a piece of fiber runs from a source of d to a sink of d."""
    junction.ends[source].far, junction.ends[sink].far = e.ends + sink, e.ends + source


@inline
def _find_followers(front: Front, junction: Junction, crossing: Crossing) -> None:
    """Put in order the tracked strands that share a path."""
    strands = junction.strands
    for one in range(2, crossing.size, 2):
        for other in range(0, one, 2):
            if strands[one].path != strands[other].path or strands[one].node == BOUNDARY:
                continue
            leads = _comes_first(front, strands[one].node, strands[other].node)
            earlier, later = strands[select(leads, one, other)], select(leads, other, one)
            if rarely(earlier.follower != NO_END) and _comes_first(
                front, strands[earlier.follower].node, strands[later].node
            ):
                continue
            earlier.follower = later


@inline
def _comes_first(front: Front, first: int, second: int) -> bool:
    """Whether one node precedes another on their path.

    It walks from both at once, so that the cost is that of the loop between them, which is about to be dropped.
    """
    one, two = front.nodes[first].next, front.nodes[second].next
    while (one != second) & (two != first) & (one != BOUNDARY) & (two != BOUNDARY):
        one, two = front.nodes[one].next, front.nodes[two].next
    return (one == second) | (two == BOUNDARY)


@inline
def _last_blade(junction: Junction, crossing: Crossing, strand: int) -> Triangle:
    """Of a strand behind d, the triangle by which the fiber leaves it."""
    return blade_at(junction, crossing, junction.strands[strand + 1].start - 1)


@inline
def _first_blade(junction: Junction, crossing: Crossing, sink: int) -> Triangle:
    """The triangle behind d by which the fiber enters at a sink."""
    return blade_at(junction, crossing, select(sink + 1 == crossing.size, 0, junction.strands[sink + 1].start))


@inline
def trace_untracked_pieces(mesh: Complex, front: Front, junction: Junction, e: Strands, crossing: Crossing) -> None:
    """Trace the pieces of fiber at d's other ends. They get the path of strand 0, which they most likely join."""
    sources = sinks = source = sink = 0
    for number in range(0, crossing.size, 2):
        new_source, new_sink = junction.ends[number].far == UNKNOWN, junction.ends[number + 1].far == UNKNOWN
        sources, source = sources + new_source, select(new_source, number, source)
        sinks, sink = sinks + new_sink, select(new_sink, number + 1, sink)
    if (sources == 1) & (sinks == 1):
        _trace_one_loop(mesh, front, junction, e, crossing, source, sink)
    elif rarely(sources + sinks > 0):
        _trace_from_each_end(mesh, front, junction, e, crossing)


@inline
def _trace_one_loop(
    mesh: Complex, front: Front, junction: Junction, e: Strands, crossing: Crossing, source: int, sink: int
) -> None:
    """The usual case: the fiber from the one new source has no other sink to come back to."""
    start, stop = _last_blade(junction, crossing, source), _first_blade(junction, crossing, sink)
    bridge = trace_between(mesh, front, Level(crossing.r, crossing.l, False), start, stop, junction.strands[0].path)
    junction.ends[source].stub, junction.ends[source].far = bridge.first, NO_END
    junction.ends[sink].stub, junction.ends[sink].far = bridge.last, NO_END
    if bridge.is_whole:
        _pair(junction, e, source, sink)


@helper
def _trace_from_each_end(mesh: Complex, front: Front, junction: Junction, e: Strands, crossing: Crossing) -> None:
    level, goal = Level(crossing.r, crossing.l, False), Target(crossing.r, crossing.l, ANY)
    # Sources go first: a sink that none of them reaches is fed from the boundary.
    for attempt in range(0, 2 * crossing.size, 2):
        forward = attempt < crossing.size
        number = attempt if forward else attempt - crossing.size + 1
        end = junction.ends[number]
        if end.far != UNKNOWN:
            continue
        start = _last_blade(junction, crossing, number) if forward else _first_blade(junction, crossing, number)
        piece = trace(mesh, front, level, goal, start, forward, junction.strands[0].path)
        end.stub, end.far = piece.first if forward else piece.last, NO_END
        if piece.reached.l != ANY:
            sink = end_before(crossing, strand_behind(junction, piece.reached.x))
            junction.ends[sink].stub = piece.last
            _pair(junction, e, number, sink)


@inline
def _follow(junction: Junction, e: Strands, number: int, forward: bool) -> int:
    """The end of e that the fiber reaches from a strand ahead of d, or NO_END on the boundary or in a loop."""
    strand = number
    while True:
        far = junction.ends[strand - forward].far
        if far < e.ends:
            return far
        strand = far - e.ends | 1
        if strand == number:
            return NO_END


@inline
def _assign_path(front: Front, index: int, forward: bool, path: int) -> None:
    """Give a cut piece of fiber its new path, or drop it if that is NO_END."""
    if index == BOUNDARY or front.nodes[index].path == path:
        return
    if path == NO_END:
        drop_piece(front, index, forward)
        return
    while index != BOUNDARY:
        node = front.nodes[index]
        node.path = path
        index = node.next if forward else node.prev


@inline
def join_pieces_ahead(mesh: Complex, front: Front, junction: Junction, e: Strands, crossing: Crossing) -> None:
    """Join the pieces by the strands ahead of d, and update the mates of e's ends."""
    for number in range(1, crossing.size, 2):
        junction.strands[number].path = _settle_path(front, junction, e, number)
    for number in range(1, crossing.size, 2):
        if junction.strands[number].path != NO_END:
            _bridge_pieces(mesh, front, junction, crossing, number)
    # Only now may nodes be fused: a piece of a single node is the stub of two ends.
    for number in range(1, crossing.size, 2):
        strand = junction.strands[number]
        if strand.path != NO_END:
            fuse_with_next(front, strand.node)


@inline
def _settle_path(front: Front, junction: Junction, e: Strands, number: int) -> int:
    """Find the path of a strand ahead of d, or NO_END, and give it to the pieces at the strand's ends."""
    head, tail = _follow(junction, e, number, False), _follow(junction, e, number, True)
    if head != NO_END:
        junction.mates[head] = tail
    if tail != NO_END:
        junction.mates[tail] = head
    path = select(head != NO_END, head, tail)
    if junction.ends[number].far < e.ends:
        _assign_path(front, junction.ends[number].stub, False, path)
    _assign_path(front, junction.ends[number - 1].stub, True, path)
    return path


@inline
def _bridge_pieces(mesh: Complex, front: Front, junction: Junction, crossing: Crossing, number: int) -> None:
    """Add a strand ahead of d between the pieces at its two ends. The fiber passes its blades from the last."""
    strand, stop = junction.strands[number], junction.strands[number + 1].start
    last = junction.blades[stop - 1]
    gate = Gate(crossing.l, crossing.r, last.vertex, flip_dart(last.dart))
    tail, after = junction.ends[number].stub, junction.ends[number - 1].stub
    strand.node = add_strand(mesh, front, gate, stop - strand.start, tail, after, strand.path)
