"""Builds the net: its lattice, a check that it will fit, its blocks on all threads, and their stitching."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from predicates.runtime.scratch import Scratch
from reebspace.materials.net.graph import NO_NODE, Block, Net, count_to_starts, plan_blocks, without_repeats
from reebspace.materials.net.labelling import BlockNet, label_block, make_workspace
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.union_find import unite
from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.machine import format_size, resident_bytes
from reebspace.run.threads import ThreadPool

#: One block in so many is done first, as a sample of the rest.
_SAMPLE_STEP = 23
#: At the peak, which is the stitching: for each byte of the blocks' nets. After it: for each vertex, and for the rest.
_PEAK_FACTOR, _BYTES_PER_VERTEX, _FIXED_BYTES = 2.2, 70, 150_000_000
#: In a thread's buffers, which grow fourfold, for a cell of the box around a tet's image.
_BYTES_PER_BOX_CELL = 12


def make_lattice(bounds: Sequence[float], window: Sequence[float] | None, size: int) -> Lattice:
    a0, a1, b0, b1 = lattice_sides(bounds, window)
    return Lattice(a0, a1, b0, b1, size)


def build_net(data: Bivariate, lattice: Lattice, pool: ThreadPool, limit: int) -> Net:
    """The net, if it fits in `limit` bytes."""
    makers = plan_blocks(data.domain)
    workspaces = Scratch(lambda scale: make_workspace(scale, lattice))
    parts: dict[int, BlockNet] = {}

    def label(number: int) -> BlockNet:
        block = makers[number]()
        block = block._replace(volumes=block.volumes / unit)
        return workspaces.run(lambda work: label_block(lattice, block, data.a, data.b, work))

    sample = range(min(_SAMPLE_STEP, len(makers)) // 2, len(makers), _SAMPLE_STEP)
    blocks = [makers[number]() for number in sample]
    # Volumes are kept as float32, and so in a unit near the mesh's own.
    unit = float(sum(block.volumes.sum() for block in blocks)) * len(makers) / len(blocks) or 1.0
    held = resident_bytes() + _FIXED_BYTES + _BYTES_PER_VERTEX * len(data.a)
    buffers = max(_box_cells(data, lattice, block) for block in blocks) * _BYTES_PER_BOX_CELL
    del blocks
    _check_fits(lattice, held + 40 * lattice.size**2 + min(pool.threads, len(makers)) * buffers, limit)
    for stage in (sample, [number for number in range(len(makers)) if number not in sample]):
        for number, part in pool.unordered(label, stage):
            parts[number] = part
            pool.progress("Building the net", len(parts), len(makers))
        _check_size(lattice, list(parts.values()), len(makers) / len(parts), held, limit)
    ordered = [parts.pop(number) for number in range(len(makers))]
    net = pool.run("Stitching the net", lambda: stitch(lattice, ordered, len(data.a)))
    np.divide(net.volumes, net.volumes.sum(dtype=np.float64) or 1.0, out=net.volumes, casting="unsafe")
    return net


def _box_cells(data: Bivariate, lattice: Lattice, block: Block) -> float:
    """About how many cells the boxes around the images of a block's tets have in all."""
    tets = block.vertices[block.tets[:: len(block.tets) // 500 + 1]]
    cells = np.ones(len(tets))
    for values, low, high in ((data.a, lattice.a0, lattice.a1), (data.b, lattice.b0, lattice.b1)):
        inside = values[tets].astype(np.float64).clip(low, high) / 2
        cells *= 1 + np.ptp(inside, axis=1) / max(high / 2 - low / 2, math.ulp(0)) * lattice.size
    return float(cells.mean()) * len(block.tets)


def _check_size(lattice: Lattice, parts: list[BlockNet], factor: float, held: float, limit: int) -> None:
    """Refuse if `factor` times these blocks are too much."""
    links = factor * sum(len(part.linked) + len(part.nodes) for part in parts)
    if links >= 2**31:
        raise InputError(
            f"at --resolution {lattice.size} the net has over 2^31 nodes and links; lower it, or use --smooth"
        )
    _check_fits(lattice, held + _PEAK_FACTOR * factor * sum(array.nbytes for part in parts for array in part), limit)


def _check_fits(lattice: Lattice, needed: float, limit: int) -> None:
    if needed > limit:
        raise MemoryLimitError(
            f"at --resolution {lattice.size} the net needs about {format_size(needed)} of memory and the limit is "
            f"{format_size(limit)}; lower --resolution, use --smooth or --stride, or raise --max-memory"
        )


def lattice_sides(bounds: Sequence[float], window: Sequence[float] | None) -> list[float]:
    """The window, or else the bounds (a0, a1, b0, b1) of the values. An infinite side stops at those."""
    sides = [
        bound if window is None or abs(window[index]) == sys.float_info.max else window[index]
        for index, bound in enumerate(bounds)
    ]
    for low in (0, 2):
        if sides[low] > sides[low + 1]:
            raise InputError(
                f"--window misses the values, which span {' '.join(f'{x:g}' for x in bounds)}; move it there"
            )
        if sides[low] == sides[low + 1]:
            # A constant field fills one column or row.
            room = abs(sides[low]) / 16 or 1.0
            sides[low + (sides[low] < 0)] += room if sides[low] < 0 else -room
    return list(map(float, sides))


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
