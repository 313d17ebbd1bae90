"""Bodies: the connected pieces of materials, parted at their necks, and without specks.

This is a watershed of the distance to the material's border. Each peak of that distance starts a body, with the radius
of the ball that fits there. Two bodies are one unless what joins them is a neck: both thinner and narrower than they
are. So grains that touch come apart, and a plate or a ring that only gets thinner does not.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record
from predicates.runtime.jit import inline, kernel
from reebspace.materials.constants import LEAST_BODY, NECK, SPECK_SHARE
from reebspace.materials.contacts import CONTACT, summed
from reebspace.materials.finding.watershed import Basins
from reebspace.materials.space import AREA_QUANTUM, VOLUME_QUANTUM
from reebspace.mesh.graph import follow
from reebspace.run.blocks import check_room

#: A factor that lifts one quantum of area above any other.
_SAME_MATERIAL = 2.0**64
#: On a grid, depths often differ by just one step. This keeps rounding from deciding those cases.
_NEARLY = 0.999
_NO_SEEDS = np.zeros(0, int)


class Bodies(NamedTuple):
    #: For each basin, its body.
    owners: Array
    #: For each body: its material, which a speck takes too, and its volume.
    materials: Array
    volumes: Array
    contacts: Array


class _Parts(NamedTuple):
    """Basins, some of which have taken in others."""

    radii: Array
    materials: Array
    sizes: Array
    #: The mesh's step there.
    steps: Array
    #: Whether it has a seed; and for each material, the vertices of the smallest body that is no speck.
    is_seeded: Array
    least_sizes: Array


def find_bodies(basins: Basins, limit: int, seeded: Array = _NO_SEEDS) -> Bodies:
    """It uses up the basins' contacts. `seeded` has the basin of each seed, which keeps its material."""
    check_room(
        2 * CONTACT.itemsize * sum(map(len, basins.contacts)) + 60 * len(basins.radii), limit, "joining the bodies"
    )
    owners = np.arange(len(basins.radii), dtype=np.int32)
    contacts = summed(basins.contacts, owners)
    basins.contacts.clear()
    steps = np.cbrt(basins.volumes * VOLUME_QUANTUM / basins.sizes)
    parts = _Parts(basins.radii, basins.materials, basins.sizes, steps, np.zeros(len(owners), np.bool_), np.zeros(0))
    for choose in (_across_no_neck, _out_of_specks):
        parts = parts._replace(least_sizes=_least_sizes(parts, owners[seeded]))
        parts.is_seeded[owners[seeded]] = True
        # Each part moves to one of a higher rank, so every chain of moves ends.
        while choose(contacts, parts, goals := np.arange(len(owners), dtype=np.int32), np.full(len(owners), -1.0)):
            follow(goals)
            owners, contacts = goals[owners], summed([contacts], goals)
            parts = parts._replace(sizes=np.bincount(goals, parts.sizes, len(goals)).astype(np.int64))
            parts.is_seeded[owners[seeded]] = True
    is_kept = parts.sizes > 0
    numbers = np.cumsum(is_kept, dtype=np.int32) - 1
    volumes = np.bincount(numbers[owners], basins.volumes * VOLUME_QUANTUM)
    return Bodies(numbers[owners], basins.materials[is_kept], volumes, summed([contacts], numbers))


def _least_sizes(parts: _Parts, seeded: Array) -> Array:
    sizes = np.full(parts.materials.max() + 1, float(LEAST_BODY))
    for material in set(parts.materials[seeded].tolist()):
        usual = np.median(parts.sizes[seeded[parts.materials[seeded] == material]])
        sizes[material] = min(LEAST_BODY, SPECK_SHARE * usual)
    return sizes


@inline
def _by_rank(contact: Record, ranks: Array) -> tuple[int, int]:
    """The lower, then the higher. Of two equal ones the first is higher."""
    return (
        (contact.first, contact.second)
        if ranks[contact.first] < ranks[contact.second]
        else (contact.second, contact.first)
    )


@inline
def _offer(goals: Array, scores: Array, mover: int, goal: int, score: float) -> None:
    if score > scores[mover] or (score == scores[mover] and goal < goals[mover]):
        goals[mover], scores[mover] = goal, score


@kernel
def _across_no_neck(contacts: Array, parts: _Parts, goals: Array, scores: Array) -> bool:
    """A part that has wide contacts to thicker ones of its material goes to that with the widest. Says if any does."""
    has_moves = False
    for index in range(len(contacts)):
        contact = contacts[index]
        thinner, thicker = _by_rank(contact, parts.radii)
        width = max(np.sqrt(contact.area * AREA_QUANTUM / np.pi), contact.depth)
        # Along an even rod, the depth wavers by up to a step of the mesh.
        is_even = contact.depth > parts.radii[thinner] - _NEARLY * parts.steps[thinner]
        if (width >= NECK * parts.radii[thinner] or is_even) and parts.materials[thinner] == parts.materials[thicker]:
            _offer(goals, scores, thinner, thicker, width)
            has_moves = True
    return has_moves


@kernel
def _out_of_specks(contacts: Array, parts: _Parts, goals: Array, scores: Array) -> bool:
    """A speck goes to the larger part that it touches most; to one of its own material if there is any."""
    has_moves = False
    for index in range(len(contacts)):
        smaller, larger = _by_rank(contacts[index], parts.sizes)
        is_same = parts.materials[smaller] == parts.materials[larger]
        is_speck = parts.sizes[smaller] < parts.least_sizes[parts.materials[smaller]]
        if is_speck and (is_same or not parts.is_seeded[smaller]):
            _offer(goals, scores, smaller, larger, contacts[index].area * (_SAME_MATERIAL if is_same else 1.0))
            has_moves = True
    return has_moves
