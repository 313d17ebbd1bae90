"""Links the items (features or parts) of one step to those of the next.

Every rule reads the same backwards in time.

1. Items of one material that share volume are paired one to one, the best score first.
2. One that is left over merges into, or has split from, the item that holds much of it and has like values.
3. Two that are still left over are one that jumped, if they are near, of like size, and have no rival.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.overlaps import find_overlaps
from reebspace.results.snapshot import Snapshot

#: Of the smaller item's volume: the share that a pair needs, and that a merge or a split needs. The second holds for
#: its rectangle in the range too.
_LEAST_PAIRED, LEAST_JOINED = 0.1, 0.25
#: A jump is at most so many diameters long, and changes the volume by at most this factor.
_LONGEST_JUMP, _MOST_GROWTH = 2.0, 3.0
#: What has fewer vertices than one cube of a grid is a speck.
_LEAST_VERTICES = 8


class Link(NamedTuple):
    earlier: int
    later: int
    #: "overlap" and "jump" continue a track; the others are "merge" and "split".
    kind: str
    shared_volume: float
    #: Intersection over union in the domain, and of the rectangles around their values.
    domain_overlap: float
    range_overlap: float


def followed(step: Snapshot, most: int | None) -> Array:
    """The numbers of the first items, without specks, which noise makes and unmakes."""
    numbers = np.flatnonzero(step.table["vertices"] >= _LEAST_VERTICES * step.has_specks)
    return numbers[:most]


def _rectangles(before: Snapshot, after: Snapshot, earlier: int, later: int) -> tuple[float, float]:
    """Their intersection in the range over their union, and over the smaller one."""
    shares = np.ones(2)
    for axis in "ab":
        lows = before.table[f"{axis}_min"][earlier] / 2, after.table[f"{axis}_min"][later] / 2
        highs = before.table[f"{axis}_max"][earlier] / 2, after.table[f"{axis}_max"][later] / 2
        common, widths = min(highs) - max(lows), np.subtract(highs, lows)
        # A constant field has no width, and overlaps wholly or not at all.
        shares = shares * np.divide(max(common, 0), widths, out=np.full(2, float(common >= 0)), where=widths > 0)
    both = shares.prod()
    return float(both and both / (shares.sum() - both)), float(shares.max())


def sharing_pairs(
    before: Snapshot, after: Snapshot, earlier: set[int], later: set[int]
) -> list[tuple[Link, float, float]]:
    """Each pair that shares volume, the best first, with that volume as a share of each one's."""
    sizes = [
        np.bincount(step.labels + 1, step.sampling.volumes(), len(step.table["volume"]) + 1)[1:]
        for step in (before, after)
    ]
    found = []
    overlaps = find_overlaps(before.sampling, before.labels, after.sampling, after.labels)
    for first, second, shared in zip(*(column.tolist() for column in overlaps), strict=True):
        if first in earlier and second in later and before.table["material"][first] == after.table["material"][second]:
            one, other = max(sizes[0][first], shared), max(sizes[1][second], shared)
            in_range, _ = _rectangles(before, after, first, second)
            link = Link(first, second, "overlap", shared, float(shared / (one + other - shared)), in_range)
            found.append((link, shared / one, shared / other))
    return sorted(found, key=lambda item: -_score(item[0]))


def _score(link: Link) -> float:
    return link.domain_overlap * (1 + link.range_overlap)


def one_to_one(links: list[Link], score: Callable[[Link], float]) -> list[Link]:
    """The best first, and of the others those whose two items are still free."""
    by_earlier: dict[int, Link] = {}
    taken = set()
    for link in sorted(links, key=score, reverse=True):
        if link.earlier not in by_earlier and link.later not in taken:
            by_earlier[link.earlier] = link
            taken.add(link.later)
    return list(by_earlier.values())


def link_steps(before: Snapshot, after: Snapshot, most: int | None) -> list[Link]:
    earlier, later = set(followed(before, most).tolist()), set(followed(after, most).tolist())
    candidates = sharing_pairs(before, after, earlier, later)
    pairable = []
    for link, of_earlier, of_later in candidates:
        # Whatever moves takes the place of some background.
        is_alike = before.table["is_background"][link.earlier] == after.table["is_background"][link.later]
        if (is_alike or link.domain_overlap > 0.5) and max(of_earlier, of_later) >= _LEAST_PAIRED:
            pairable.append(link)
    links = one_to_one(pairable, _score)
    earlier -= {link.earlier for link in links}
    later -= {link.later for link in links}
    for link, of_earlier, of_later in sorted(candidates, key=lambda item: -item[0].shared_volume):
        if _rectangles(before, after, link.earlier, link.later)[1] < LEAST_JOINED:
            continue
        was_background, is_background = (
            before.table["is_background"][link.earlier],
            after.table["is_background"][link.later],
        )
        if link.earlier in earlier and of_earlier >= LEAST_JOINED and is_background <= was_background:
            links.append(link._replace(kind="merge"))
            earlier.remove(link.earlier)
        elif link.later in later and of_later >= LEAST_JOINED and was_background <= is_background:
            links.append(link._replace(kind="split"))
            later.remove(link.later)
    return links + _jumps(before, after, np.array(sorted(earlier), int), np.array(sorted(later), int))


def _jumps(before: Snapshot, after: Snapshot, earlier: Array, later: Array) -> list[Link]:
    def column(name: str) -> tuple[Array, Array]:
        return before.table[name][earlier, None], after.table[name][None, later]

    distances = np.sqrt(sum(np.subtract(*column(axis)) ** 2 for axis in "xyz"))
    sides = [np.add(*column(f"{axis}_max")) / 2 - np.add(*column(f"{axis}_min")) / 2 for axis in "xyz"]
    is_near = distances <= _LONGEST_JUMP * np.max(sides, axis=0)
    is_near &= np.maximum(*column("volume")) <= _MOST_GROWTH * np.minimum(*column("volume"))
    is_near &= np.equal(*column("material"))
    is_alone = is_near & (is_near.sum(axis=0) == 1) & (is_near.sum(axis=1, keepdims=True) == 1)
    pairs = [(int(earlier[row]), int(later[place])) for row, place in np.argwhere(is_alone)]
    return [Link(*pair, "jump", 0.0, 0.0, _rectangles(before, after, *pair)[0]) for pair in pairs]
