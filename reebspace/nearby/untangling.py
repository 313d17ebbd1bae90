"""Moves single vertices in the range, so that Jacobi curves get shorter and small loops of them vanish.

This is simulated annealing. A vertex near a Jacobi edge is moved along a line. The `stars` give the cost of every
stretch of that line at once, and one of those is drawn: the cheaper the likelier. The cost is the number of Jacobi
edges, with multiplicity, plus the vertex's distance from the middle of its neighbours, which keeps room to move.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.complex import Complex, is_ghost, spoke_range, spoke_total
from reebspace.mesh.grid import Grid
from reebspace.mesh.torus import Torus
from reebspace.nearby.stars import EDGE, FACE, Flip, Tangle, apply_flip, count_excesses, flip_at, gather_faces
from reebspace.run.threads import ThreadPool, spans

#: The temperature falls from this to zero, in Jacobi edges.
_HOTTEST, _STAGES = 0.3, 16
#: The search visits so many vertices for each one of the mesh. On a small mesh it can afford more, up to a total.
_VISITS, _SMALL_VISITS, _SMALL_TOTAL = 10, 150, 3_000_000
#: The sweeps of one stage at most, and the lines of one visit.
_MOST_SWEEPS, _LINES = 40, 3
#: The weight of the distance from the neighbours' middle, and how much rounder than it is a thin star counts as.
_PULL, _ROUNDING = 0.4, 0.03
#: In halves of an edge: a stretch of this cost is not drawn, and none behind one of the second.
_UNLIKELY, _HOPELESS = 4, 8
#: The share of a stretch at each end, and the length of a stretch, that would leave a triangle too flat.
_MARGIN, _SHORTEST = 0.15, 1e-4
#: The layers of vertices in a band.
_BAND = 4
#: A triangle of the star, where along the line it flips, and that `Flip`.
_CROSSING = record(at=np.float64, face=np.int32, of_vw=np.int8, of_wx=np.int8, of_xv=np.int8)


class _Stage(NamedTuple):
    number: int
    temperature: float
    sweeps: int


class _Workspace(NamedTuple):
    """For one vertex: its triangles, and the crossings of a line with theirs in its two directions."""

    faces: Array
    ahead: Array
    behind: Array


class _Pull(NamedTuple):
    """The cost of a place is a quadratic form of its difference from (a, b)."""

    a: float
    b: float
    of_aa: float
    of_ab: float
    of_bb: float


class _Line(NamedTuple):
    """The places (a, b) + t (run, rise). The pull costs (t * bend + 2 * slope) * t there."""

    a: float
    b: float
    run: float
    rise: float
    slope: float
    bend: float


class _Chance(NamedTuple):
    temperature: float
    seed: int


class _Choice(NamedTuple):
    score: float
    at: float
    #: How many flips lie before it.
    flips: int


def untangle(mesh: Complex, domain: Domain, homes: Array, rooms: list[float], pool: ThreadPool) -> None:
    """Move the points of the mesh's plane, each field within its room of the `homes`."""
    edges, is_restless = np.zeros(spoke_total(mesh), EDGE), np.zeros(len(homes), np.bool_)
    tangle = Tangle(mesh, edges, is_restless, homes, mesh.plane.points.copy(), rooms[0], rooms[1])
    list(pool.in_order(lambda span: count_excesses(tangle, *span), spans(domain.site_count, 1 << 16)))
    bands = _bands(domain)
    # The link of a vertex is a sphere, with fewer than three edges for each of its vertices.
    most_faces = 3 * int(np.diff(mesh.spoke_start).max())

    def settle(stage: _Stage, sites: Array) -> int:
        return _settle(
            tangle, sites, stage, _Workspace(np.empty(most_faces, FACE), *np.empty((2, most_faces), _CROSSING))
        )

    visits = max(_VISITS * domain.vertex_count, min(_SMALL_VISITS * domain.vertex_count, _SMALL_TOTAL))
    for number in range(_STAGES):
        restless = int(np.count_nonzero(tangle.is_restless)) or 1
        sweeps = min(max(round(visits / (_STAGES - number) / restless), 1), _MOST_SWEEPS)
        stage = _Stage(number, _HOTTEST * max(1 - number / (_STAGES - 2), 0.0), sweeps)
        for colour in (0, 1):
            visits -= sum(pool.in_order(partial(settle, stage), bands[colour::2]))
        pool.progress("Untangling", number + 1, _STAGES)


def _bands(domain: Domain) -> list[Array]:
    """The sites in layers, of which only neighbours come within two edges. So every other one can be worked at once."""
    sites = domain.real_part(np.arange(domain.site_count, dtype=np.int32))
    if isinstance(domain, Grid) and not isinstance(domain, Torus):
        return [sites[start : start + _BAND].ravel() for start in range(0, len(sites), _BAND)]
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    tets = domain.list_tets()
    pairs = tets[:, [0, 0, 0, 1, 1, 2]].ravel(), tets[:, [1, 2, 3, 2, 3, 3]].ravel()
    edges = coo_array((np.ones(len(pairs[0]), np.bool_), pairs), (len(sites), len(sites))).tocsr()
    firsts = np.unique(connected_components(edges, directed=False)[1], return_index=True)[1]
    numbers = dijkstra(edges, directed=False, indices=firsts, unweighted=True, min_only=True).astype(int) // _BAND
    return np.split(np.argsort(numbers, kind="stable").astype(np.int32), np.cumsum(np.bincount(numbers))[:-1])


@kernel
def _settle(tangle: Tangle, sites: Array, stage: _Stage, work: _Workspace) -> int:
    """Returns how many vertices it has visited. The chance is a hash, so no order of the threads changes it."""
    visits = 0
    for sweep in range(stage.sweeps):
        for place in range(len(sites)):
            vertex = sites[place]
            if not tangle.is_restless[vertex]:
                continue
            count, tangle.is_restless[vertex] = gather_faces(tangle, vertex, work.faces)
            if tangle.is_restless[vertex]:
                own = _Workspace(part(work.faces, 0, count), work.ahead, work.behind)
                pull, seed = _pull_on(tangle, vertex), vertex << 20 | stage.number << 10 | sweep
                for _ in range(_LINES):
                    seed = scramble(seed)
                    _move(tangle, vertex, pull, _Chance(stage.temperature, seed >> 8), own)
                visits += 1
    return visits


@inline
def _uniform(seed: int) -> float:
    """Above 0 and below 1."""
    return ((seed & 0xFFFFFF) + 0.5) / 0x1000000


@inline
def _pull_on(tangle: Tangle, vertex: int) -> _Pull:
    """Towards the middle of the neighbours, in units of their spread.

    On the boundary that middle is too far in, and with no pull the image would spread out. There it is the anchor.
    """
    mesh, points = tangle.mesh, tangle.mesh.plane.points
    own, count, is_inner = points[vertex], 0, True
    a = b = aa = ab = bb = 0.0
    for spoke in spoke_range(mesh, vertex):
        other = vertex + mesh.spokes[spoke].offset
        if is_ghost(mesh, other):
            is_inner = False
        else:
            run, rise = points[other].a - own.a, points[other].b - own.b
            a, b, count = a + run, b + rise, count + 1
            aa, ab, bb = aa + run * run, ab + run * rise, bb + rise * rise
    a, b = a / count, b / count
    aa, ab, bb = aa / count - a * a, ab / count - a * b, bb / count - b * b
    floor = _ROUNDING * (aa + bb) + 1e-150
    aa, bb = aa + floor, bb + floor
    scale = _PULL / (aa * bb - ab * ab)
    goal = (own.a + a, own.b + b) if is_inner else (tangle.anchors[vertex].a, tangle.anchors[vertex].b)
    return _Pull(goal[0], goal[1], bb * scale, -ab * scale, aa * scale)


@inline
def _limits(start: float, step: float, home: float, room: float, low: float, high: float) -> tuple[float, float]:
    """The part of low < t < high in which start + t * step is within the room of its home."""
    if step == 0:
        return low, high
    one, other = (home - room - start) / step, (home + room - start) / step
    return max(low, min(one, other)), min(high, max(one, other))


@inline
def _random_line(tangle: Tangle, vertex: int, pull: _Pull, seed: int, faces: Array) -> _Line:
    """Near the direction of an edge of the link, and as long. So it suits a star of any size and shape."""
    own = tangle.mesh.plane.points[vertex]
    main, other = faces[(seed >> 24 & 0xFFFFFF) * len(faces) >> 24], faces[(seed & 0xFFFFFF) * len(faces) >> 24]
    run = main.per_b + 0.37 * other.per_b if tangle.room_a else 0.0
    rise = -main.per_a - 0.37 * other.per_a if tangle.room_b else 0.0
    force_a, force_b = pull.of_aa * run + pull.of_ab * rise, pull.of_ab * run + pull.of_bb * rise
    slope = force_a * (own.a - pull.a) + force_b * (own.b - pull.b)
    return _Line(own.a, own.b, run, rise, slope, force_a * run + force_b * rise)


@inline
def _move(tangle: Tangle, vertex: int, pull: _Pull, chance: _Chance, work: _Workspace) -> None:
    """Along one line."""
    faces, ahead, behind = work
    line, home = _random_line(tangle, vertex, pull, chance.seed, faces), tangle.homes[vertex]
    low, high = _limits(line.a, line.run, home.a, tangle.room_a, -1.0, 1.0)
    low, high = _limits(line.b, line.rise, home.b, tangle.room_b, low, high)
    if not (line.bend > 0 and low < 0 < high):
        return
    count_ahead = count_behind = 0
    first_ahead, first_behind = high, low
    for index in range(len(faces)):
        at = -faces[index].offset / (faces[index].per_a * line.run + faces[index].per_b * line.rise)
        ahead[count_ahead].at, ahead[count_ahead].face = at, index
        behind[count_behind].at, behind[count_behind].face = -at, index
        is_ahead, is_behind = (at > 0) & (at < high), (at < 0) & (at > low)
        count_ahead, count_behind = count_ahead + is_ahead, count_behind + is_behind
        first_ahead = min(first_ahead, at if is_ahead else high)
        first_behind = max(first_behind, at if is_behind else low)
    staying = _choice_in(line, first_behind, first_ahead, 0, 0, chance)
    onward = _best_beyond(tangle, vertex, line, high, faces, part(ahead, 0, count_ahead), chance, staying)
    reverse = _Line(line.a, line.b, -line.run, -line.rise, -line.slope, line.bend)
    other_chance, to_beat = _Chance(chance.temperature, ~chance.seed), _Choice(onward.score, 0.0, 0)
    back = _best_beyond(tangle, vertex, reverse, -low, faces, part(behind, 0, count_behind), other_chance, to_beat)
    if back.flips:
        _go(tangle, vertex, reverse, back, faces, behind)
    elif onward.score < math.inf:
        _go(tangle, vertex, line, onward, faces, ahead)


@inline
def _choice_in(line: _Line, low: float, high: float, cost: int, flips: int, chance: _Chance) -> _Choice:
    """The best place in a stretch of the line. Its score has some luck, the more the hotter it is."""
    margin = _MARGIN * (high - low)
    at = min(max(-line.slope / line.bend, low + margin), high - margin)
    luck = chance.temperature * math.log(_uniform(scramble(chance.seed + flips)))
    score = cost / 2 + (at * line.bend + 2 * line.slope) * at + luck
    return _Choice(score if high - low > _SHORTEST else math.inf, at, flips)


@inline
def _flip_of(crossing: Record) -> Flip:
    return Flip(crossing.of_vw, crossing.of_wx, crossing.of_xv)


@inline
def _best_beyond(
    tangle: Tangle, vertex: int, line: _Line, end: float, faces: Array, crossings: Array, chance: _Chance, best: _Choice
) -> _Choice:
    """The best stretch behind the crossings, if it beats `best`. The crossings up to it get sorted and filled in."""
    cost = done = 0
    at = _bring_nearest(crossings, 0, end)
    while done < len(crossings) and cost < _HOPELESS:
        crossing = crossings[done]
        face = faces[crossing.face]
        flip = flip_at(tangle.mesh.plane.points, face, line.a + at * line.run, line.b + at * line.rise)
        crossing.of_vw, crossing.of_wx, crossing.of_xv = flip
        cost += apply_flip(tangle, vertex, face, flip, 1, False)
        done += 1
        at = _bring_nearest(crossings, done, end)
        if cost < _UNLIKELY:
            choice = _choice_in(line, crossing.at, at, cost, done, chance)
            best = choice if choice.score < best.score else best
    for index in range(done):
        apply_flip(tangle, vertex, faces[crossings[index].face], _flip_of(crossings[index]), -1, False)
    return best


@inline
def _bring_nearest(crossings: Array, first: int, end: float) -> float:
    """One step of a selection sort, since few are needed. Returns where the next crossing is, or the line's end."""
    if first == len(crossings):
        return end
    nearest = first
    for index in range(first + 1, len(crossings)):
        nearest = index if crossings[index].at < crossings[nearest].at else nearest
    one, other = crossings[first], crossings[nearest]
    one.at, one.face, other.at, other.face = other.at, other.face, one.at, one.face
    return one.at


@inline
def _go(tangle: Tangle, vertex: int, line: _Line, choice: _Choice, faces: Array, crossings: Array) -> None:
    for index in range(choice.flips):
        apply_flip(tangle, vertex, faces[crossings[index].face], _flip_of(crossings[index]), 1, True)
    own, run, rise = tangle.mesh.plane.points[vertex], choice.at * line.run, choice.at * line.rise
    own.a, own.b = own.a + run, own.b + rise
    for index in range(len(faces)):
        faces[index].offset += faces[index].per_a * run + faces[index].per_b * rise
