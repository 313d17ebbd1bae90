"""The net of one block, in a single pass over its tets.

A *piece* is the part of a tet that maps into one cell. It is convex, and touches the piece of a neighbouring tet just
if their common face meets the cell. So each tet takes the *drafts*, provisional nodes, that earlier tets left on its
faces, merges those that come together in a cell, starts new ones in its other cells, and leaves them on its other
faces. No piece is stored. A tet's volume is shared equally among its pieces.
"""

from typing import NamedTuple

import numpy as np

from predicates.lattice import PLACED, Lattice, place
from predicates.runtime.buffers import Array, part, record, stack
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full
from reebspace.materials.net.footprints import SPAN, SPANS_PER_COLUMN, WHOLE, find_spans, span_at
from reebspace.materials.net.graph import BLOCK_TETS, NO_NODE, NODE, Block, group_links
from reebspace.mesh.union_find import number_sets, unite

#: Its volume and cell, and the drafts that it was last linked to: a repeat of those links need not be listed.
_DRAFT = record(volume=np.float64, cell=np.int32, left=np.int32, below=np.int32)
#: How much of each buffer is in use.
_USED = record(drafts=np.int64, links=np.int64, words=np.int64)
#: Two spare words: one that always holds NO_NODE, and one that is never read.
_NOTHING, _UNREAD = 0, 1
#: The words of a face.
_STORED = record(start=np.int64, count=np.int64)


class NetWorkspace(NamedTuple):
    """One thread's buffers."""

    used: Array
    drafts: Array
    #: Union-find over the drafts.
    parents: Array
    #: Pairs of drafts, the one in the lower cell first.
    links: Array
    #: The drafts of each face that is left for later, column by column and upwards. `stored` finds them by face.
    words: Array
    stored: Array
    #: The spans of the tet at hand, and its drafts by row in this column and in the last.
    spans: Array
    columns: Array


class BlockNet(NamedTuple):
    """The net of a block, and what is needed to join it to the others."""

    #: Records of NODE, and their links as in `Net`.
    nodes: Array
    first_link: Array
    linked: Array
    #: The block's vertices, and the node of each.
    vertices: Array
    vertex_nodes: Array
    #: (k, 3) its open faces. Face i has the nodes face_nodes[face_start[i]:face_start[i + 1]].
    triangles: Array
    face_start: Array
    face_nodes: Array


def make_workspace(scale: int, lattice: Lattice) -> NetWorkspace:
    """Buffers that grow with `scale`."""
    drafts = scale << 17
    return NetWorkspace(
        np.zeros(1, _USED),
        np.empty(drafts, _DRAFT),
        np.empty(drafts, np.int32),
        np.empty(8 * drafts, np.int32),
        np.empty(16 * drafts, np.int32),
        np.empty(4 * BLOCK_TETS, _STORED),
        np.empty(SPANS_PER_COLUMN * lattice.size, SPAN),
        np.empty(2 * lattice.size, np.int32),
    )


def label_block(lattice: Lattice, block: Block, a: Array, b: Array, work: NetWorkspace) -> BlockNet:
    """The net of a block, given the two fields on the whole mesh."""
    points = np.empty(len(block.vertices), PLACED)
    vertex_nodes = np.full(len(points), NO_NODE, np.int32)
    _place_all(lattice, a[block.vertices].astype(float), b[block.vertices].astype(float), points)
    _label_tets(lattice, points, block.tets, block.volumes, block.across, work, vertex_nodes)
    drafts, links, _ = work.used.tolist()[0]
    nodes = np.zeros(number_sets(work.parents[:drafts]), NODE)
    stored = work.stored[block.open_faces]
    face_start = np.append(0, np.cumsum(stored["count"]))
    face_nodes = np.empty(face_start[-1], np.int32)
    _drafts_to_nodes(work, stored, nodes, vertex_nodes, face_nodes)
    first_link, linked = group_links(work.links[: 2 * links], len(nodes))
    return BlockNet(
        nodes, first_link, linked, block.vertices, vertex_nodes, block.open_triangles(), face_start, face_nodes
    )


@kernel
def _place_all(lattice: Lattice, a: Array, b: Array, points: Array) -> None:
    for index in range(len(points)):
        place(lattice, points[index], a[index], b[index])


@kernel
def _label_tets(
    lattice: Lattice,
    points: Array,
    tets: Array,
    volumes: Array,
    across: Array,
    work: NetWorkspace,
    vertex_drafts: Array,
) -> None:
    used = work.used[0]
    used.drafts, used.links, used.words = 0, 0, _UNREAD + 1
    work.words[_NOTHING] = NO_NODE
    counts, cursors = stack(SPANS_PER_COLUMN), stack(4)
    for tet in range(len(volumes)):
        corners = part(tets, 4 * tet, 4 * tet + 4)
        u, w, x, y = points[corners[0]], points[corners[1]], points[corners[2]], points[corners[3]]
        first, last = min(u.column, w.column, x.column, y.column), max(u.column, w.column, x.column, y.column)
        low, high = min(u.row, w.row, x.row, y.row), max(u.row, w.row, x.row, y.row)
        if first == last and low == high and min(first, low) >= 0 and max(first, low) < lattice.size:
            draft = _label_one_piece(work, across, tet, low * lattice.size + first, volumes[tet])
            for corner in range(4):
                vertex_drafts[corners[corner]] = draft
            continue
        first, last = max(first, 0), min(last, lattice.size - 1)
        if high < 0 or low == lattice.size:
            last = first - 1
        find_spans(lattice, points, corners, first, last, work.spans, counts)
        _make_room(work, counts[WHOLE])
        inherited = _open_faces(work, across, tet, counts, cursors)
        for column in range(first, last + 1):
            drafts = _label_column(work, lattice.size, column, inherited, cursors)
            _weigh_and_link(work, lattice.size, column, column > first, volumes[tet] / counts[WHOLE])
            for corner in range(4):
                point = points[corners[corner]]
                if point.column == column and 0 <= point.row < lattice.size:
                    vertex_drafts[corners[corner]] = drafts[point.row]


@inline
def _make_room(work: NetWorkspace, pieces: int) -> None:
    used = work.used[0]
    fits = used.drafts + pieces <= len(work.drafts) and used.words + 4 * pieces <= len(work.words)
    if not (fits and 2 * (used.links + 2 * pieces) <= len(work.links)):
        raise Full


@inline
def _new_draft(work: NetWorkspace, cell: int) -> int:
    number = work.used[0].drafts
    work.used[0].drafts += 1
    work.parents[number] = number
    draft = work.drafts[number]
    draft.volume = 0.0
    draft.cell = cell
    draft.left, draft.below = NO_NODE, NO_NODE
    return number


@inline
def _merged(parents: Array, known: int, other: int) -> int:
    """One draft for a piece that has `known`, or none yet, and inherits `other`."""
    if known == NO_NODE or known == other:  # noqa: SIM109
        return other
    return unite(parents, known, other)


@inline
def _label_one_piece(work: NetWorkspace, across: Array, tet: int, cell: int, volume: float) -> int:
    """The short way for a tet that lies in one cell, as most do. Returns its draft."""
    _make_room(work, 1)
    draft, word = NO_NODE, work.used[0].words
    for face in range(4 * tet, 4 * tet + 4):
        if 0 <= across[face] < face:
            draft = _merged(work.parents, draft, work.words[work.stored[across[face]].start])
        work.stored[face].start, work.stored[face].count = word, 1
    if draft == NO_NODE:
        draft = _new_draft(work, cell)
    work.words[word] = draft
    work.used[0].words += 1
    work.drafts[draft].volume += volume
    return draft


@inline
def _open_faces(work: NetWorkspace, across: Array, tet: int, counts: Array, cursors: Array) -> int:
    """Point each face's cursor at its words, old or new. Returns a bit for each face that an earlier tet left."""
    inherited = 0
    for face in range(4):
        number = 4 * tet + face
        if 0 <= across[number] < number:
            inherited |= 1 << face
            cursors[face] = work.stored[across[number]].start
        else:
            cursors[face] = work.used[0].words
            work.stored[number].start, work.stored[number].count = cursors[face], counts[face]
            work.used[0].words += counts[face]
    return inherited


@inline
def _drafts_of(work: NetWorkspace, size: int, column: int) -> Array:
    """Two columns are kept, in turns."""
    return part(work.columns, (column & 1) * size, (column & 1) * size + size)


class _Column(NamedTuple):
    """The words of a face in one column. Row j has the word at `offset` + j, if it is among `rows` rows from `low`."""

    offset: int
    low: int
    rows: int


@inline
def _next_run(work: NetWorkspace, column: int, face: int, cursors: Array) -> _Column:
    span = span_at(work.spans, column, face)
    run = _Column(cursors[face] - span.low, span.low, max(span.high - span.low + 1, 0))
    cursors[face] += run.rows
    return run


@inline
def _word_of(run: _Column, row: int, is_wanted: bool, otherwise: int) -> int:
    """Which faces reach a row is a coin toss, so the others read or write a spare word, and nothing branches."""
    return select(is_wanted & (_unsigned(row - run.low) < _unsigned(run.rows)), run.offset + row, otherwise)


@inline
def _label_column(work: NetWorkspace, size: int, column: int, inherited: int, cursors: Array) -> Array:
    """Give the tet's pieces in a column their drafts, and leave those on its new faces. Returns them by row."""
    drafts, whole, words = _drafts_of(work, size, column), span_at(work.spans, column, WHOLE), work.words
    runs = (
        _next_run(work, column, 0, cursors),
        _next_run(work, column, 1, cursors),
        _next_run(work, column, 2, cursors),
        _next_run(work, column, 3, cursors),
    )
    for row in range(whole.low, whole.high + 1):
        # As unsigned numbers, NO_NODE is the greatest and not the least.
        greatest, least = NO_NODE, _unsigned(NO_NODE)
        for face in range(4):
            found = words[_word_of(runs[face], row, inherited >> face & 1 != 0, _NOTHING)]
            greatest, least = max(greatest, found), min(least, _unsigned(found))
        draft: int = np.int64(least)  # type: ignore[assignment]
        if draft == NO_NODE:
            draft = _new_draft(work, row * size + column)
        elif draft != greatest:
            for face in range(4):
                found = words[_word_of(runs[face], row, inherited >> face & 1 != 0, _NOTHING)]
                draft = _merged(work.parents, found, draft)
        drafts[row] = draft
        for face in range(4):
            words[_word_of(runs[face], row, inherited >> face & 1 == 0, _UNREAD)] = draft
    return drafts


@inline
def _weigh_and_link(work: NetWorkspace, size: int, column: int, has_previous: bool, volume: float) -> None:
    """Add the pieces of a column to their drafts, and link each to the piece below it and to that on its left."""
    drafts, previous = _drafts_of(work, size, column), _drafts_of(work, size, column + 1)
    span, before = span_at(work.spans, column, WHOLE), span_at(work.spans, column - has_previous, WHOLE)
    low, high = before.low, before.high if has_previous else -1
    below, count = NO_NODE, work.used[0].links
    for row in range(span.low, span.high + 1):
        number = drafts[row]
        draft = work.drafts[number]
        draft.volume += volume
        left = select((low <= row) & (row <= high), previous[row], NO_NODE)
        count, draft.below = _add_link(work.links, count, below, number, draft.below)
        count, draft.left = _add_link(work.links, count, left, number, draft.left)
        below = number
    work.used[0].links = count


@inline
def _add_link(links: Array, count: int, first: int, second: int, last_first: int) -> tuple[int, int]:
    """List a link unless it has no first end or repeats the last one. Returns the new count, and the new last one."""
    links[2 * count], links[2 * count + 1] = first, second
    is_new = (first != NO_NODE) & (first != last_first)
    return count + is_new, select(is_new, first, last_first)


@kernel
def _drafts_to_nodes(work: NetWorkspace, stored: Array, nodes: Array, vertex_nodes: Array, face_nodes: Array) -> None:
    """Once `work.parents` holds each draft's node, put nodes in the place of drafts everywhere."""
    node_of = work.parents
    for number in range(work.used[0].drafts):
        node = nodes[node_of[number]]
        node.cell = work.drafts[number].cell
        node.volume += work.drafts[number].volume
    for index in range(2 * work.used[0].links):
        work.links[index] = node_of[work.links[index]]
    for vertex in range(len(vertex_nodes)):
        if vertex_nodes[vertex] != NO_NODE:
            vertex_nodes[vertex] = node_of[vertex_nodes[vertex]]
    count = 0
    for face in range(len(stored)):
        for word in range(stored[face].start, stored[face].start + stored[face].count):
            face_nodes[count] = node_of[work.words[word]]
            count += 1


@inline
def _unsigned(number: int) -> np.uint64:
    """The same bits. Run as Python, NumPy would refuse a negative number that is not its own."""
    return np.uint64(np.int64(number))
