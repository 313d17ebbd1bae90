"""Gmsh meshes of the formats 2.2 and 4.1, as text or binary, with their node and element data.

meshio would do for the mesh, but it takes a view's rows to be in the order of the nodes, and keeps only its last step.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.limits import check_claim
from reebspace.io.text import decoded, parse_numbers, unpacked, without_mark
from reebspace.io.times import choose_step, format_times
from reebspace.io.vtk_objects.convert import from_cells
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

#: By Gmsh's element type: its nodes, VTK's type, and how many nodes to keep, or which in what order. Only
#: a quadratic tet or triangle keeps more than its corners.
_ELEMENTS: dict[int, tuple[int, int, int | list[int]]] = {
    **{
        15: (1, 1, 1),
        1: (2, 3, 2),
        8: (3, 3, 2),
        2: (3, 5, 3),
        9: (6, 22, 6),
        3: (4, 9, 4),
        16: (8, 9, 4),
        10: (9, 9, 4),
    },
    **{4: (4, 10, 4), 11: (10, 24, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]), 5: (8, 12, 8), 17: (20, 12, 8), 12: (27, 12, 8)},
    **{6: (6, 13, 6), 18: (15, 13, 6), 13: (18, 13, 6), 7: (5, 14, 5), 19: (13, 14, 5), 14: (14, 14, 5)},
}


_CORNERS_ONLY = (16, 10, 17, 12, 18, 13, 19, 14)
_LONGEST_RUN = 4096
_SECTIONS = ("NodeData", "ElementData", "ElementNodeData")


class _Numbers:
    """The numbers of a section, in order. In a binary file each has the type that is asked for."""

    def __init__(self, body: bytes, is_binary: bool) -> None:
        self._bytes, self._at = body, 0
        self._parsed = None if is_binary else parse_numbers(body)

    def rows(self, count: int, *columns: tuple[str, int]) -> list[Array]:
        """`count` rows, as an array (count, width) for each (type, width)."""
        layout = np.dtype([(str(index), kind, (width,)) for index, (kind, width) in enumerate(columns)])
        widths = [width for _, width in columns]
        start = self._at
        self._at += count * (layout.itemsize if self._parsed is None else sum(widths))
        check_claim(
            self._at if count >= 0 else np.inf, len(self._bytes if self._parsed is None else self._parsed), np.inf
        )
        if self._parsed is None:
            table = np.frombuffer(self._bytes, layout, count, start)
            return [table[name] for name in layout.names or ()]
        parts = np.split(self._parsed[start : self._at].reshape(count, sum(widths)), np.cumsum(widths)[:-1], axis=1)
        return [part.astype(kind) for part, (kind, _) in zip(parts, columns, strict=True)]

    def run(self, most: int, *columns: tuple[str, int]) -> list[Array]:
        """As `rows`, but only as long as their second number stays the same."""
        start = self._at
        self.rows(1, *columns)
        size, self._at = self._at - start, start
        left = len(self._bytes if self._parsed is None else self._parsed) - start
        # Beyond the run, any number may stand where a whole one is expected.
        with np.errstate(invalid="ignore"):
            seconds = self.rows(min(most, left // size, _LONGEST_RUN), *columns)[0][:, 1]
        self._at = start
        return self.rows(int(np.argmax(np.append(seconds != seconds[0], True))), *columns)

    def peek(self, kind: str, count: int) -> list[int]:
        start, numbers = self._at, self.take(kind, count)
        self._at = start
        return numbers

    def take(self, kind: str, count: int) -> list[int]:
        return self.rows(1, (kind, count))[0][0].tolist()


class _FieldStep(NamedTuple):
    """One time step of a field, over some nodes or elements."""

    #: One of _SECTIONS.
    section: str
    name: str
    time: float
    tags: Array
    #: A row for each tag. In $ElementNodeData, an element's tag is repeated for each of its nodes.
    values: Array


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """The mesh, with the views of one time step. Where a view has no value, it is NaN."""
    sections = list(_sections(without_mark(unpacked(path, memory))))
    bodies = dict(sections)
    if not {"MeshFormat", "Nodes", "Elements"} <= bodies.keys():
        raise InputError("it lacks $MeshFormat, $Nodes or $Elements; save it from Gmsh with its mesh")
    version, binary = bodies["MeshFormat"].split()[:2]
    if version[:2] != b"2." and version != b"4.1":
        raise InputError(f"it has Gmsh's format {decoded(version)}; save it in format 4.1 or 2.2")
    read_mesh = _read_mesh_4 if version == b"4.1" else _read_mesh_2
    node_tags, points, blocks = read_mesh(bodies["Nodes"], bodies["Elements"], binary == b"1")
    views = [_read_view(name, body, binary == b"1") for name, body in sections if name in _SECTIONS]
    step = choose_step(sorted({view.time for view in views}) or [0.0], options.time)
    notes: list[str] = []
    views = _at_time(views, step.times[step.index], notes)
    views = [own for view in views for own in _on_nodes(view, blocks, notes)]
    if any(kind in _CORNERS_ONLY for kind, _ in blocks):
        notes.append("Used only the corners of the higher-order cells.")
    cells = []
    for kind, rows in blocks:
        _, cell_type, kept = _ELEMENTS[kind]
        nodes = rows[:, 1:]
        cells.append((cell_type, _indices(node_tags, nodes[:, :kept] if isinstance(kept, int) else nodes[:, kept])))
    point_arrays = _arrays([view for view in views if view.section == "NodeData"], node_tags)
    cell_arrays = _arrays(
        [view for view in views if view.section == "ElementData"], np.concatenate([rows[:, 0] for _, rows in blocks])
    )
    dataset = from_cells(points, cells, point_arrays, cell_arrays, options)
    dataset.notes = list(dict.fromkeys(dataset.notes + notes))
    return step.note_on(dataset) if len(step.times) > 1 else dataset


def _at_time(views: list[_FieldStep], time: float, notes: list[str]) -> list[_FieldStep]:
    """A field with only one step lasts."""
    times = {view.name: sorted({other.time for other in views if other.name == view.name}) for view in views}
    for name, own in times.items():
        if len(own) > 1 and time not in own:
            notes.append(f"Left out {name}, which is only at --time {format_times(own)}.")
    return [view for view in views if view.time == time or len(times[view.name]) == 1]


def _on_nodes(view: _FieldStep, blocks: list[tuple[int, Array]], notes: list[str]) -> list[_FieldStep]:
    """$ElementNodeData as $NodeData, if it has a value for each node of its elements. Others stay as they are."""
    if view.section != "ElementNodeData":
        return [view]
    widths = np.concatenate([np.full(len(rows), rows.shape[1] - 1) for _, rows in blocks])
    nodes = np.concatenate([rows[:, 1:].ravel() for _, rows in blocks])
    firsts = np.flatnonzero(np.diff(view.tags, prepend=-1))
    counts = np.diff(firsts, append=len(view.tags))
    elements = _indices(np.concatenate([rows[:, 0] for _, rows in blocks]), view.tags[firsts])
    if (counts != widths[elements]).any():
        notes.append(f"Left out {view.name}: its $ElementNodeData is of another order than the mesh.")
        return []
    starts = (np.cumsum(widths) - widths)[elements]
    tags, rows = np.unique(nodes[np.repeat(starts - firsts, counts) + np.arange(len(view.tags))], return_inverse=True)
    values = np.empty((len(tags), view.values.shape[1]))
    values[rows] = view.values
    if not np.array_equal(values[rows], view.values):
        notes.append(f"The $ElementNodeData of {view.name} jumps between elements; each node has the mean.")
        values = np.column_stack([np.bincount(rows, column) / np.bincount(rows) for column in view.values.T])
    return [view._replace(section="NodeData", tags=tags, values=values)]


def _sections(content: bytes) -> Iterator[tuple[str, bytes]]:
    at, opening = 0, re.compile(rb"\$(\w+)[ \r]*\n?")
    while start := opening.search(content, at):
        stop = content.find(b"$End" + start[1], start.end())
        if stop < 0:
            raise ValueError(f"${start[1].decode()} does not end")
        yield start[1].decode(), content[start.end() : stop]
        at = stop + len(b"$End" + start[1])


def _node_count(kind: int) -> int:
    if kind not in _ELEMENTS:
        raise InputError(f"it has elements of Gmsh's type {kind}; save a mesh of order 1 or 2")
    return _ELEMENTS[kind][0]


def _read_mesh_4(nodes: bytes, elements: bytes, is_binary: bool) -> tuple[Array, Array, list[tuple[int, Array]]]:
    """The tags and positions of the nodes; and for each block of elements its type and rows of a tag and node tags."""
    numbers, tags, points, blocks = _Numbers(nodes, is_binary), [], [], []
    for _ in range(numbers.take("<i8", 4)[0]):
        dimension, _, is_parametric = numbers.take("<i4", 3)
        (count,) = numbers.take("<i8", 1)
        tags.append(numbers.rows(count, ("<i8", 1))[0][:, 0])
        points.append(numbers.rows(count, ("<f8", 3 + dimension * is_parametric))[0][:, :3])
    numbers = _Numbers(elements, is_binary)
    for _ in range(numbers.take("<i8", 4)[0]):
        kind = numbers.take("<i4", 3)[2]
        blocks.append((kind, numbers.rows(numbers.take("<i8", 1)[0], ("<i8", 1 + _node_count(kind)))[0]))
    return np.concatenate(tags), np.concatenate(points), blocks


def _read_mesh_2(nodes: bytes, elements: bytes, is_binary: bool) -> tuple[Array, Array, list[tuple[int, Array]]]:
    """As `_read_mesh_4`. Text has the type in each row, and binary before each run of rows."""
    count, _, rest = nodes.partition(b"\n")
    tags, points = _Numbers(rest, is_binary).rows(int(count), ("<i4", 1), ("<f8", 3))
    count, _, rest = elements.partition(b"\n")
    words = (np.frombuffer(rest, "<i4", len(rest) // 4) if is_binary else parse_numbers(rest).astype(np.int64)).tolist()
    rows: dict[int, list[list[int]]] = {}
    at, left_in_run = 0, 0
    for _ in range(int(count)):
        if is_binary and not left_in_run:
            kind, left_in_run, labels = words[at : at + 3]
            at += 3
        tag = words[at]
        if not is_binary:
            kind, labels = words[at + 1 : at + 3]
        at += (1 if is_binary else 3) + labels + _node_count(kind)
        rows.setdefault(kind, []).append([tag, *words[at - _node_count(kind) : at]])
        left_in_run -= 1
    return tags[:, 0], points, [(kind, np.array(table)) for kind, table in rows.items()]


def _read_view(section: str, body: bytes, is_binary: bool) -> _FieldStep:
    text = io.BytesIO(body)
    # Three lists, each after its length: names; the time; the step, the components and the rows.
    names, reals, integers = ([next(text).strip() for _ in range(int(next(text)))] for _ in range(3))
    numbers, components, count = _Numbers(text.read(), is_binary), int(integers[1]), int(integers[2])
    if section == "ElementNodeData":
        tags, values = _element_node_rows(numbers, count, components)
    else:
        tags, values = numbers.rows(count, ("<i4", 1), ("<f8", components))
    time = float(reals[0]) if reals else 0.0
    name = decoded(names[0].strip(b'"')) if names else "value"
    return _FieldStep(section, name, time or float(integers[0]), tags.ravel(), values)


def _element_node_rows(numbers: _Numbers, count: int, components: int) -> tuple[Array, Array]:
    """A row has a tag, a count of nodes, and their values. Rows of one width are read together."""
    tags, values = [np.zeros(0, int)], [np.zeros((0, components))]
    while count:
        width = numbers.peek("<i4", 2)[1]
        heads, rows = numbers.run(count, ("<i4", 2), ("<f8", width * components))
        tags.append(np.repeat(heads[:, 0], width))
        values.append(rows.reshape(-1, components))
        count -= len(heads)
    return np.concatenate(tags), np.concatenate(values)


def _indices(tags: Array, wanted: Array) -> Array:
    order = np.argsort(tags)
    found = order[np.searchsorted(tags, wanted, sorter=order).clip(max=len(tags) - 1)]
    if (tags[found] != wanted).any():
        raise ValueError("it names a node or an element that it does not have")
    return found


def _arrays(views: list[_FieldStep], tags: Array) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for view in views:
        values = arrays.setdefault(view.name, np.ma.masked_array(np.zeros((len(tags), view.values.shape[1])), True))
        values[_indices(tags, view.tags)] = view.values
    return {name: values[:, 0] if values.shape[1] == 1 else values for name, values in arrays.items()}
