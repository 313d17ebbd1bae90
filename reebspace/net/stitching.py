"""Joins the nets of blocks across the faces between them."""

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.union_find import unite
from reebspace.net.graph import NO_NODE, Net, count_to_starts, without_repeats
from reebspace.net.labelling import BlockNet


def stitch(lattice: Lattice, parts: list[BlockNet], vertex_count: int) -> Net:
    """The net of the whole mesh. The list is emptied, to free its memory on the way."""
    bases = np.cumsum([0, *(len(part.nodes) for part in parts)]).tolist()
    numbers = _join_faces(parts, bases)
    owns = [numbers[start:stop] for start, stop in zip(bases, bases[1:], strict=False)]
    first_node = np.zeros(lattice.size**2 + 2, np.int64)
    for part, base in zip(parts, bases, strict=False):
        _count_roots(part.nodes, base, numbers, first_node)
    _accumulate(first_node)
    volumes = np.zeros(first_node[-1], np.float32)
    first_link = np.zeros(len(volumes) + 2, np.int32)
    vertex_nodes = np.full(vertex_count, NO_NODE, np.int32)
    for part, base in zip(parts, bases, strict=False):
        _number_nodes(part, base, numbers, first_node, volumes, first_link, vertex_nodes)
    _accumulate(first_link)
    linked = np.empty(first_link[-1], np.int32)
    while parts:
        _copy_links(parts.pop(), owns.pop(), first_link, linked)
    return Net(lattice, first_node[:-1], volumes, *without_repeats(first_link[:-1], linked), vertex_nodes)


def _join_faces(parts: list[BlockNet], bases: list[int]) -> Array:
    """Union-find over the nodes of all blocks. Both blocks of a face list its cells in the same order."""
    parents = np.arange(bases[-1], dtype=np.int32)
    twins = first_equal(np.concatenate([part.triangles for part in parts]))
    starts = np.append(0, np.cumsum(np.concatenate([np.diff(part.face_start) for part in parts])))
    nodes = np.concatenate([part.face_nodes + np.int32(base) for part, base in zip(parts, bases, strict=False)])
    _unite_twins(twins, starts, nodes, parents)
    return parents


@kernel
def _unite_twins(twins: Array, starts: Array, nodes: Array, parents: Array) -> None:
    for face in range(len(twins)):
        if twins[face] != face:
            for offset in range(starts[face + 1] - starts[face]):
                unite(parents, nodes[starts[face] + offset], nodes[starts[twins[face]] + offset])


@kernel
def _accumulate(counts: Array) -> None:
    count_to_starts(counts)


@kernel
def _count_roots(nodes: Array, base: int, parents: Array, first_node: Array) -> None:
    for index in range(len(nodes)):
        first_node[nodes[index].cell + 2] += parents[base + index] == base + index


@kernel
def _number_nodes(
    part: BlockNet, base: int, numbers: Array, first_node: Array, volumes: Array, first_link: Array, vertex_nodes: Array
) -> None:
    """Replace each parent, which is earlier, by the final number, in the order of the cells; and count the links."""
    for index in range(len(part.nodes)):
        own, cell = base + index, part.nodes[index].cell
        if numbers[own] == own:
            numbers[own] = first_node[cell + 1]
            first_node[cell + 1] += 1
        else:
            numbers[own] = numbers[numbers[own]]
        volumes[numbers[own]] += part.nodes[index].volume
        first_link[numbers[own] + 2] += part.first_link[index + 1] - part.first_link[index]
    for index in range(len(part.vertices)):
        if part.vertex_nodes[index] != NO_NODE:
            vertex_nodes[part.vertices[index]] = numbers[base + part.vertex_nodes[index]]


@kernel
def _copy_links(part: BlockNet, numbers: Array, first_link: Array, linked: Array) -> None:
    for index in range(len(part.nodes)):
        slot = numbers[index] + 1
        for link in range(part.first_link[index], part.first_link[index + 1]):
            linked[first_link[slot]] = numbers[part.linked[link]]
            first_link[slot] += 1
