"""Links the critical points of levels in a row into chains, and keeps the chains that last."""

import threading
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from reebspace.jacobi.curves.constants import (
    CELL_SLACK,
    DRAWN,
    FLAT_END,
    FOLLOWED,
    LEAST_POINTS,
    STEP_SLACK,
    TRIED_POINTS,
)
from reebspace.jacobi.curves.lasting import lasts_up_to, make_flood
from reebspace.jacobi.curves.levels import DEFINITE, INDEFINITE, Sweep
from reebspace.run.threads import ThreadPool

#: A point of a curve: where it is for measuring distances, the size of a cell there, where it is drawn, and its values.
BEAD = record(place=(np.float64, 3), cell=np.float64, point=(np.float64, 3), values=(np.float64, 2))
_NONE = -1


class Chain(NamedTuple):
    #: Records of BEAD.
    beads: Array
    kind: int
    on_boundary: bool
    significance: float


def chains_of(sweep: Sweep, points: Array, beads: Array, pool: ThreadPool) -> list[Chain]:
    """Given records of CRITICAL, and a bead for each."""
    own = threading.local()

    def lasts(number: int, limit: float) -> float:
        if not hasattr(own, "flood"):
            own.flood = make_flood(sweep.graph.size)
        return lasts_up_to(sweep, points[number : number + 1], limit, own.flood)

    def is_drawn(number: int) -> bool:
        least = FOLLOWED * sweep.scale
        return points["persistence"][number] >= DRAWN * sweep.scale and lasts(number, least) >= least

    def trimmed(members: Array) -> Array:
        """Without its weak start, and turned around."""
        return members[next((at for at, number in enumerate(members) if is_drawn(number)), len(members)) :][::-1]

    def of_peaks(members: Array) -> float:
        # The best point of each part of the chain, since neighbours would fail alike.
        parts = np.array_split(members, min(TRIED_POINTS, len(members)))
        tried = [part[points["persistence"][part].argmax()] for part in parts]
        significance = 0.0
        for number in sorted(tried, key=lambda number: -points["persistence"][number]):
            if points["persistence"][number] > max(significance, sweep.scale):
                significance = max(significance, lasts(number, 1.0))
        return significance

    def of_saddles(members: Array) -> float:
        """They last as long as the curve that ends at them, and as they would be drawn."""
        peaks = members - points["since_peak"][members]
        return float(np.minimum(significances[peaks], points["persistence"][members] / DRAWN).max())

    def judge(members: Array) -> Chain | None:
        kind = int(points["kind"][members[0]])
        significances[members] = significance = (of_peaks if kind == DEFINITE else of_saddles)(members)
        members = _without_flat_ends(sweep, points, members)
        if significance < sweep.scale or len(members := trimmed(trimmed(members))) < LEAST_POINTS:
            return None
        return Chain(beads[members], kind, bool(points["on_boundary"][members].mean() > 1 / 2), significance)

    linked = [
        part for members in _linked(sweep, points, beads) for part in _by_boundary(members, points["on_boundary"])
    ]
    significances, chains = np.zeros(len(points)), []
    for kind in (DEFINITE, INDEFINITE):
        alike = [members for members in linked if len(members) >= LEAST_POINTS and points["kind"][members[0]] == kind]
        chains += pool.map("Judging the chains", judge, alike)
    return [chain for chain in chains if chain is not None]


def _without_flat_ends(sweep: Sweep, points: Array, members: Array) -> Array:
    """Where a chain sinks into a flat background, in either field, only noise says where it is."""
    rises, steps = points["rise"][members], points["step"][members]
    firm = np.flatnonzero(
        (rises >= min(FOLLOWED * sweep.scale, rises.max() / 2)) & (steps >= FLAT_END * np.median(steps))
    )
    return members[firm[0] : firm[-1] + 1] if len(firm) else members[:0]


def _linked(sweep: Sweep, points: Array, beads: Array) -> list[Array]:
    """The numbers of each chain's points. Two are linked if each is the other's nearest, and near enough."""
    order = np.lexsort((points["level"], points["kind"], points["sign"]))
    # Levels in a row have keys in a row.
    keys = ((points["sign"] + 1 + points["kind"]) * (sweep.level_count + 1) + points["level"])[order].astype(np.int64)
    # A level moves by its distance from the next, over the slope.
    reaches = (beads["cell"] * (STEP_SLACK / sweep.level_count / points["step"] + CELL_SLACK))[order]
    places, (ahead, behind) = np.ascontiguousarray(beads["place"][order]), np.empty((2, len(order)), np.int64)
    for nearest, step in ((ahead, 1), (behind, -1)):
        _find_nearest(
            places, reaches, np.searchsorted(keys, keys + step), np.searchsorted(keys, keys + step + 1), nearest
        )
    is_linked = (behind != _NONE) & (ahead[behind] == np.arange(len(order)))
    heads = np.where(is_linked, behind, np.arange(len(order)))
    while (heads != (further := heads[heads])).any():
        heads = further
    members = np.flatnonzero(np.bincount(heads, minlength=1)[heads] >= LEAST_POINTS)
    members = members[np.argsort(heads[members], kind="stable")]
    return np.split(order[members], np.flatnonzero(np.diff(heads[members])) + 1) if len(members) else []


def _by_boundary(members: Array, on_boundary: Array) -> list[Array]:
    """Cut a chain where it comes to the boundary or leaves it, for longer than chance would have it."""
    flags = np.pad(on_boundary[members], LEAST_POINTS - 1, "edge")
    is_on = np.convolve(flags, np.ones(2 * LEAST_POINTS - 1), "valid") >= LEAST_POINTS
    return np.split(members, np.flatnonzero(np.diff(is_on)) + 1)


@inline
def _square_distance(places: Array, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (places[3 * one + axis] - places[3 * other + axis]) ** 2
    return total


@kernel
def _find_nearest(places: Array, reaches: Array, firsts: Array, stops: Array, nearest: Array) -> None:
    for point in range(len(nearest)):
        nearest[point], least = _NONE, reaches[point] ** 2
        for other in range(firsts[point], stops[point]):
            if _square_distance(places, point, other) < least:
                nearest[point], least = other, _square_distance(places, point, other)
