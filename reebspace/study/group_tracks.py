"""Follows the groups of simplified sheets, with merges and splits. Every rule reads the same backwards in time.

Most of a mesh is often background, so volume alone says little of a sheet. Its shape in the range says more.

1. Groups that share volume and overlap in the range are paired one to one, so that the sum of the scores is greatest.
2. One that is left over is an *heir* of the group that held most of it. So is that group's partner.
3. A group *splits* into those of its heirs that are *twins*: they lie over the same values, so a fiber component has
   become two. Without twins, it splits into those that are large and no background. Any other heir is a birth, such as
   the shell around the two cores that a blob has become.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.overlaps import sampling_of
from reebspace.pipeline.opening import open_sheets
from reebspace.results.sheet_tables import group_columns
from reebspace.results.snapshot import Snapshot
from reebspace.run.crew import Crew
from reebspace.study.matching import LEAST_JOINED, Link, followed, sharing_pairs
from reebspace.study.sheet_tracks import LEAST_OVERLAP, outlines_of_groups, overlaps

#: One of two equal blobs that has absorbed all the background has half the area, and so is at most this bulky.
_BULKY = 2.0


def read_groups(folder: Path, count: int) -> Snapshot:
    """The largest groups of a step. Its table has their ids as `feature`, their `outlines`, and `is_bulky`."""
    space = open_sheets(folder, Crew())
    ids = space.largest_groups[:count]
    table, outlines = group_columns(space, ids), outlines_of_groups(space, ids)
    for axis, name in enumerate("ab"):
        table[f"{name}_min"] = np.array([own[..., axis].min() for own in outlines])
        table[f"{name}_max"] = np.array([own[..., axis].max() for own in outlines])
    table["outlines"] = np.fromiter(outlines, object, len(ids))
    table["is_bulky"] = space.bulkiness(ids) > _BULKY
    table |= {"is_background": np.zeros(len(ids), np.bool_), "material": np.zeros(len(ids), np.int32)}
    return Snapshot(sampling_of(space.solution.data.domain), space.rows_of(ids), table, has_specks=False)


def link_groups(before: Snapshot, after: Snapshot, most: int | None) -> list[Link]:
    from scipy.optimize import linear_sum_assignment

    in_range, nested = overlaps(list(before.table["outlines"]), list(after.table["outlines"]))
    earlier, later = (set(followed(step, most).tolist()) for step in (before, after))
    links, of_earlier, of_later = {}, np.zeros(in_range.shape), np.zeros(in_range.shape)
    for link, *shares in sharing_pairs(before, after, earlier, later):
        pair = link.earlier, link.later
        links[pair] = link._replace(range_overlap=float(in_range[pair]))
        of_earlier[pair], of_later[pair] = shares
    # A core that grows is much like the shell whose place it takes. But its earlier self lies wholly inside it.
    scores = np.where(in_range >= LEAST_OVERLAP, nested * np.maximum(of_earlier, of_later) * (1 + in_range), 0)
    pairs = [pair for pair in np.transpose(linear_sum_assignment(-scores)).tolist() if scores[tuple(pair)]]
    pairs, splits = _splits(dict(pairs), of_later, before, after)
    backwards, merges = _splits({second: first for first, second in pairs}, of_earlier.T, after, before)
    kinds = {(first, second): "split" for first, second in splits}
    kinds |= {(first, second): "merge" for second, first in merges}
    kinds |= {(first, second): "overlap" for second, first in backwards}
    return [links[pair]._replace(kind=kind) for pair, kind in sorted(kinds.items())]


def _splits(partners: dict[int, int], shares: Array, before: Snapshot, after: Snapshot) -> tuple[list[Any], list[Any]]:
    """The pairs that continue a track, and those that are splits. `shares` are of the later ones' volumes."""
    heirs, splits = defaultdict(list), []
    for later in sorted(set(range(shares.shape[1])) - set(partners.values())):
        if shares[:, later].max(initial=0) >= LEAST_JOINED:
            heirs[int(shares[:, later].argmax())].append(later)
    for earlier, others in heirs.items():
        family = [partners[earlier], *others] if earlier in partners else others
        # The track goes on in one of the parts, and not in their shell.
        if len(parts := _parts_among(np.array(family), before.table["area"][earlier], after)) > 1:
            partners[earlier] = parts[0]
            splits += [(earlier, later) for later in parts[1:]]
    return list(partners.items()), splits


def _parts_among(heirs: Array, parents_area: float, step: Snapshot) -> list[int]:
    outlines, is_bulky = list(step.table["outlines"][heirs]), step.table["is_bulky"][heirs]
    # The boundary of the mesh cuts the fibers of a background in two, which says nothing of the data.
    twins = (overlaps(outlines, outlines)[1] >= LEAST_JOINED) & ~np.outer(is_bulky, is_bulky)
    np.fill_diagonal(twins, False)
    is_large = step.table["area"][heirs] >= LEAST_JOINED * parents_area
    return heirs[twins.any(axis=1) if twins.any() else is_large & ~is_bulky].tolist()


def track_rows(graph: Any) -> Iterator[tuple[Any, ...]]:
    """Those of tracks.csv."""
    for node, own in graph.nodes.items():
        before = [(earlier, link) for earlier, link in graph.pred[node].items() if link["kind"] != "merge"]
        match = (before[0][0][1], round(before[0][1]["range_overlap"], 4)) if before else ("", "")
        yield own["track"], own["step"], own["input"], own["feature"], own["area"], *match
