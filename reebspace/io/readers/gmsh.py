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
from reebspace.io.times import choose_step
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

    def take(self, kind: str, count: int) -> list[int]:
        return self.rows(1, (kind, count))[0][0].tolist()


class _View(NamedTuple):
    """One time step of a field, over some nodes or elements."""

    on_nodes: bool
    name: str
    time: float
    tags: Array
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
    views = [_read_view(name, body, binary == b"1") for name, body in sections if name in ("NodeData", "ElementData")]
    step = choose_step(sorted({view.time for view in views}) or [0.0], options.time)
    lasting = {view.name for view in views if len({other.time for other in views if other.name == view.name}) == 1}
    views = [view for view in views if view.time == step.times[step.index] or view.name in lasting]
    cells = []
    for kind, rows in blocks:
        _, cell_type, kept = _ELEMENTS[kind]
        nodes = rows[:, 1:]
        cells.append((cell_type, _indices(node_tags, nodes[:, :kept] if isinstance(kept, int) else nodes[:, kept])))
    point_arrays = _arrays([view for view in views if view.on_nodes], node_tags)
    cell_arrays = _arrays(
        [view for view in views if not view.on_nodes], np.concatenate([rows[:, 0] for _, rows in blocks])
    )
    dataset = from_cells(points, cells, point_arrays, cell_arrays, options.merge_points)
    return step.note_on(dataset) if len(step.times) > 1 else dataset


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


def _read_view(section: str, body: bytes, is_binary: bool) -> _View:
    text = io.BytesIO(body)
    # Three lists, each after its length: names; the time; the step, the components and the rows.
    names, reals, integers = ([next(text).strip() for _ in range(int(next(text)))] for _ in range(3))
    tags, values = _Numbers(text.read(), is_binary).rows(int(integers[2]), ("<i4", 1), ("<f8", int(integers[1])))
    time = float(reals[0]) if reals else 0.0
    return _View(section == "NodeData", decoded(names[0].strip(b'"')), time or float(integers[0]), tags[:, 0], values)


def _indices(tags: Array, wanted: Array) -> Array:
    order = np.argsort(tags)
    found = order[np.searchsorted(tags, wanted, sorter=order).clip(max=len(tags) - 1)]
    if (tags[found] != wanted).any():
        raise ValueError("it names a node or an element that it does not have")
    return found


def _arrays(views: list[_View], tags: Array) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for view in views:
        values = arrays.setdefault(view.name, np.full((len(tags), view.values.shape[1]), np.nan))
        values[_indices(tags, view.tags)] = view.values
    return {name: values[:, 0] if values.shape[1] == 1 else values for name, values in arrays.items()}
