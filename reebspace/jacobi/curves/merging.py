"""Makes one curve of the chains that follow it.

The levels of either field see a curve, but not where it runs along them; and a saddle is seen from above and below.
So the longest chain stays whole, the others keep what it lacks, and then ends that meet are joined.
"""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.jacobi.curves.chains import BEAD, Chain
from reebspace.jacobi.curves.constants import LEAST_POINTS

#: A fit reaches this many of its widths to each side.
_REACH = 3


def merged(chains: list[Chain], tube: float, scale: float) -> list[Chain]:
    """The chains must be polished. `tube` is the distance in cells within which two are one."""
    curves = []
    for key in sorted({(chain.kind, chain.on_boundary) for chain in chains}):
        alike = [chain for chain in chains if (chain.kind, chain.on_boundary) == key]
        curves += _joined(_without_copies(alike, tube, scale), tube, scale)
    return curves


def _gaps(beads: Array, others: Array, tube: float, scale: float) -> Array:
    """(n, m) distances between beads. At 1, they are a tube apart in the domain, or the scale in the range."""
    in_space = np.linalg.norm(beads["place"][:, None] - others["place"], axis=2)
    in_range = np.abs(beads["values"][:, None] - others["values"]).max(axis=2)
    return np.maximum(in_space / (tube * np.maximum(beads["cell"][:, None], others["cell"])), in_range / scale)


def _box(beads: Array, tube: float) -> Array:
    margin = tube * beads["cell"].max()
    return np.array([beads["place"].min(axis=0) - margin, beads["place"].max(axis=0) + margin])


def _without_copies(chains: list[Chain], tube: float, scale: float) -> list[Chain]:
    kept: list[Chain] = []
    boxes = np.zeros((0, 2, 3))
    for chain in sorted(chains, key=lambda chain: -cells_along(chain.beads)[-1]):
        box, is_copy = _box(chain.beads, tube), np.zeros(len(chain.beads), np.bool_)
        for number in np.flatnonzero(((boxes[:, 0] <= box[1]) & (boxes[:, 1] >= box[0])).all(axis=1)):
            is_near = _gaps(chain.beads, kept[number].beads, tube, scale).min(axis=1) < 1
            is_copy |= is_near
            if is_near.mean() > 1 / 2:
                kept[number] = kept[number]._replace(significance=max(kept[number].significance, chain.significance))
        for beads in _own_stretches(chain.beads, is_copy, tube):
            kept.append(chain._replace(beads=beads))
            boxes = np.vstack([boxes, [_box(beads, tube)]])
    return kept


def _own_stretches(beads: Array, is_copy: Array, tube: float) -> list[Array]:
    """Those that are no copy. One that is shorter than the tube is wide has only strayed from the other."""
    if not is_copy.any():
        return [beads]
    stretches = np.split(np.arange(len(beads)), np.flatnonzero(np.diff(is_copy)) + 1)
    own = [beads[numbers] for numbers in stretches if not is_copy[numbers[0]] and len(numbers) >= LEAST_POINTS]
    return [stretch for stretch in own if cells_along(stretch)[-1] > 2 * tube]


def _joined(chains: list[Chain], tube: float, scale: float) -> list[Chain]:
    """End 2i is the first bead of chain i, and 2i + 1 its last. The nearest that face each other are joined first."""
    ends = np.concatenate([chain.beads[[0, -1]] for chain in chains])
    headings = np.array([_heading(beads, tube) for chain in chains for beads in (chain.beads, chain.beads[::-1])])
    pairs = []
    for end in range(len(ends)):
        gaps = _gaps(ends[end : end + 1], ends[:end], tube, scale)[0]
        # A cut copy starts a tube away from the other's end.
        pairs += [
            (gaps[other], end, int(other))
            for other in np.flatnonzero((gaps < 2) & (headings[:end] @ headings[end] < 0))
        ]
    mates: dict[int, int] = {}
    for _, end, other in sorted(pairs):
        if end not in mates and other not in mates:
            mates[end], mates[other] = other, end
    curves, waiting = [], set(range(len(chains)))
    # Free ends first; what is left are loops.
    for end in sorted(range(len(ends)), key=lambda end: end in mates):
        if end // 2 in waiting:
            curves.append(_followed(chains, mates, end, waiting))
    return curves


def _heading(beads: Array, tube: float) -> Array:
    """The way out of the first bead."""
    return beads["place"][0] - beads["place"][min(int(np.searchsorted(cells_along(beads), tube)), len(beads) - 1)]


def _followed(chains: list[Chain], mates: dict[int, int], start: int, waiting: set[int]) -> Chain:
    """The curve from an end on. A loop ends with its first bead."""
    parts, end = [], start
    while end // 2 in waiting:
        waiting.remove(end // 2)
        parts.append(chains[end // 2]._replace(beads=chains[end // 2].beads[:: -1 if end % 2 else 1]))
        end = mates.get(end ^ 1, -1)
    beads = np.concatenate([part.beads for part in parts] + ([parts[0].beads[:1]] if end == start else []))
    return parts[0]._replace(beads=beads, significance=max(part.significance for part in parts))


def cells_along(beads: Array) -> Array:
    """For each bead, the way to it from the first, in cells."""
    steps = np.linalg.norm(np.diff(beads["place"], axis=0), axis=1) / ((beads["cell"][1:] + beads["cell"][:-1]) / 2)
    return np.concatenate([[0], np.cumsum(steps)])


def polished(beads: Array, width: float) -> Array:
    """Averaged over `width` cells, with a bead at least in every cell. A loop, which ends with its first, stays one.

    The values hardly change across a curve, so they have no zigzags.
    """
    beads, is_loop = beads.copy(), len(beads) > 2 and bool(beads[0] == beads[-1])
    # Zigzags make a way longer, so the first round measures it too long, and smooths too little.
    for _ in range(2):
        way = cells_along(beads)
        even = np.linspace(0, way[-1], max(int(way[-1]), 2) + 1)
        for name in ("place", "point"):
            beads[name] = _resampled(way, even, _smoothed(_resampled(even, way, beads[name]), width, is_loop))
    counts = np.ceil(np.diff(cells_along(beads)).round(6))
    marks = np.concatenate([[0], np.cumsum(counts)])
    return _resampled(np.arange(marks[-1] + 1), marks, beads.view(float).reshape(len(beads), -1)).view(BEAD).ravel()


def _resampled(at: Array, known_at: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(at, known_at, column) for column in rows.T])


def _smoothed(rows: Array, width: float, is_loop: bool) -> Array:
    """By a straight line through the rows near each, which unlike their mean does not draw the ends in."""
    offsets = np.arange(-int(_REACH * width), int(_REACH * width) + 1)
    numbers = np.arange(len(rows))[:, None] + offsets
    weights = np.exp(-((offsets / width) ** 2) / 2) * (is_loop | (numbers >= 0) & (numbers < len(rows)))
    first, second = weights @ offsets, weights @ offsets**2
    weights = weights * (second[:, None] - first[:, None] * offsets)
    near = rows[numbers % (len(rows) - 1) if is_loop else numbers.clip(0, len(rows) - 1)]
    return np.einsum("nk,nkc->nc", weights / weights.sum(axis=1, keepdims=True), near)
