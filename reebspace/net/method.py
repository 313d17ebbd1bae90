"""Builds the net: its lattice, a check that it will fit, its blocks on all threads, and their stitching."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.scratch import Scratch
from reebspace.mesh.bivariate import Bivariate
from reebspace.net.blocks import Block, plan_blocks
from reebspace.net.graph import Net
from reebspace.net.labelling import BlockNet, label_block, make_desk
from reebspace.net.stitching import stitch
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.memory import resident_bytes, spell_size

#: One block in so many is done first, as a sample of the rest.
_SAMPLE_STEP = 23
#: At the peak, which is the stitching: for each byte of the blocks' nets. After it: for each vertex, and for the rest.
_PEAK_FACTOR, _BYTES_PER_VERTEX, _FIXED_BYTES = 2.2, 70, 150_000_000
#: In a thread's buffers, which grow fourfold, for a cell of the box around a tet's image.
_BYTES_PER_BOX_CELL = 12


def make_lattice(bounds: Sequence[float], window: Sequence[float] | None, size: int) -> Lattice:
    a0, a1, b0, b1 = lattice_sides(bounds, window)
    return Lattice(a0, a1, b0, b1, size)


def build_net(data: Bivariate, lattice: Lattice, crew: Crew, limit: int) -> Net:
    """The net, if it fits in `limit` bytes."""
    makers = plan_blocks(data.domain)
    desks = Scratch(lambda scale: make_desk(scale, lattice))
    parts: dict[int, BlockNet] = {}

    def label(number: int) -> BlockNet:
        block = makers[number]()
        block = block._replace(volumes=block.volumes / unit)
        return desks.run(lambda desk: label_block(lattice, block, data.a, data.b, desk))

    sample = range(min(_SAMPLE_STEP, len(makers)) // 2, len(makers), _SAMPLE_STEP)
    blocks = [makers[number]() for number in sample]
    # Volumes are kept as float32, and so in a unit near the mesh's own.
    unit = float(sum(block.volumes.sum() for block in blocks)) * len(makers) / len(blocks) or 1.0
    held = resident_bytes() + _FIXED_BYTES + _BYTES_PER_VERTEX * len(data.a)
    buffers = max(_box_cells(data, lattice, block) for block in blocks) * _BYTES_PER_BOX_CELL
    del blocks
    _check_fits(lattice, held + 40 * lattice.size**2 + min(crew.threads, len(makers)) * buffers, limit)
    for stage in (sample, [number for number in range(len(makers)) if number not in sample]):
        for number, part in crew.unordered(label, stage):
            parts[number] = part
            crew.progress("Building the net", len(parts), len(makers))
        _check_size(lattice, list(parts.values()), len(makers) / len(parts), held, limit)
    ordered = [parts.pop(number) for number in range(len(makers))]
    net = crew.run("Stitching the net", lambda: stitch(lattice, ordered, len(data.a)))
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
            f"at --resolution {lattice.size} the net needs about {spell_size(needed)} of memory and the limit is "
            f"{spell_size(limit)}; lower --resolution, use --smooth or --stride, or raise --max-memory"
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
