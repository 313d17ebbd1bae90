"""Starts loading the darts of listed tets before a walk needs them. No result depends on it.

A grid has the darts of ten tets, which stay in the cache. Listed tets have their own, which come from far memory, and a
walk would wait for each in turn. Loads that start together take hardly longer than one.
"""

from predicates.runtime.buffers import prefetch
from predicates.runtime.jit import inline
from reebspace.mesh.complex import Complex, flip_dart, spoke_range

#: Each tet at a vertex lies around three of its edges, so it is nearly always among the first few of one.
_STAR_TURNS = 3


@inline
def is_listed(mesh: Complex) -> bool:
    return mesh.kind_mask < 0


@inline
def fetch_tet(mesh: Complex, dart: int) -> None:
    """Each face has a cache line. A walk that comes in by one soon returns by the others."""
    for face in range(4):
        prefetch(mesh.darts, dart ^ 4 * face)


@inline
def fetch_beyond(mesh: Complex, dart: int) -> None:
    """The three tets that can follow that of a dart."""
    if is_listed(mesh):
        for rotation in range(3):
            fetch_tet(mesh, mesh.darts[dart & ~3 | rotation].turn)


@inline
def fetch_star(mesh: Complex, vertex: int) -> None:
    """Most of the tets at a vertex: one around each of its edges, then the next around each, and so on."""
    if is_listed(mesh):
        for turns in range(_STAR_TURNS):
            for spoke in spoke_range(mesh, vertex):
                dart = mesh.spokes[spoke].dart
                for _ in range(turns):
                    dart = mesh.darts[dart].turn
                fetch_tet(mesh, dart)


@inline
def fetch_spokes(mesh: Complex, vertex: int) -> None:
    """Only what gives the numbers of a vertex's edges, in both directions."""
    if is_listed(mesh):
        for spoke in spoke_range(mesh, vertex):
            prefetch(mesh.darts, mesh.spokes[spoke].dart)
            prefetch(mesh.darts, flip_dart(mesh.spokes[spoke].dart))
