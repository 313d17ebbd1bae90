"""Links the sheets of one step to those of the next; the groups of simplified ones with merges and splits.

Most of a mesh is often background, so volume alone says little of a sheet. Its shape in the range says more.
For groups, every rule reads the same backwards in time.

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
from reebspace.mesh.overlaps import find_overlaps, sampling_of
from reebspace.results.snapshot import Snapshot
from reebspace.run.threads import ThreadPool
from reebspace.sheets.columns import group_columns
from reebspace.sheets.measure import true_points
from reebspace.sheets.store import open_sheets
from reebspace.study.matching import LEAST_JOINED, Link, followed, one_to_one, sharing_pairs
from reebspace.views.raster import canvas_around, coverage

SHEET_TRACK_COLUMNS = ("track", "step", "input", "sheet", "area", "previous_sheet", "overlap")
#: The least intersection over union at which a sheet continues a track.
LEAST_OVERLAP = 0.1
_PIXELS = 768
#: One of two equal blobs that has absorbed all the background has half the area, and so is at most this bulky.
_BULKY = 2.0


def read_groups(folder: Path, count: int) -> Snapshot:
    """The largest groups of a step, or its sheets. Its table has their ids as `feature`, `outlines` and `is_bulky`."""
    space = open_sheets(folder, ThreadPool())
    ids = space.largest_groups[:count]
    segments, sheets = space.solution.outlines(0, space.count_with(ids))
    groups = space.groups[sheets]
    outlines = [true_points(space.solution.frame, segments[groups == own]) for own in ids]
    table = {"vertices": np.zeros(len(ids)), "volume": np.zeros(len(ids))} | group_columns(space, ids)
    for axis, name in enumerate("ab"):
        table[f"{name}_min"] = np.array([own[..., axis].min() for own in outlines])
        table[f"{name}_max"] = np.array([own[..., axis].max() for own in outlines])
    table["outlines"] = np.fromiter(outlines, object, len(ids))
    table["is_segmented"] = np.full(len(ids), space.labels is not None)
    table["is_bulky"] = space.bulkiness(ids) > _BULKY
    table |= {"is_background": np.zeros(len(ids), np.bool_), "material": np.zeros(len(ids), np.int32)}
    return Snapshot(sampling_of(space.solution.data.domain), space.rows_of(ids), table, has_specks=False)


def overlaps(some: list[Array], others: list[Array]) -> tuple[Array, Array]:
    """For each two outlines, the pixels inside both: as a share of their union, and of the smaller one."""
    if not some or not others:
        return np.zeros((len(some), len(others))), np.zeros((len(some), len(others)))
    points = np.concatenate([*some, *others]).reshape(-1, 2)
    bounds = np.column_stack([points.min(axis=0), points.max(axis=0)])
    canvas = canvas_around(tuple(bounds.ravel().tolist()), _PIXELS, _PIXELS)
    first, second = (np.array([np.packbits(coverage(own, canvas)) for own in step]) for step in (some, others))
    shared = np.array([np.bitwise_count(mask & second).sum(axis=1) for mask in first])
    one, other = np.bitwise_count(first).sum(axis=1)[:, None], np.bitwise_count(second).sum(axis=1)
    return shared / np.maximum(one + other - shared, 1), shared / np.minimum(one, other).clip(1)


def link_sheets(before: Snapshot, after: Snapshot, most: int | None) -> list[Link]:
    """One to one, by their overlap in the range. Two must share volume too, if there is a segmentation."""
    scores = overlaps(list(before.table["outlines"]), list(after.table["outlines"]))[0]
    may_match = np.full(scores.shape, not (before.table["is_segmented"].all() and after.table["is_segmented"].all()))
    may_match[find_overlaps(before.sampling, before.labels, after.sampling, after.labels)[:2]] = True
    pairs = np.argwhere(may_match & (scores >= LEAST_OVERLAP)).tolist()
    links = [Link(earlier, later, "overlap", 0.0, 0.0, float(scores[earlier, later])) for earlier, later in pairs]
    return one_to_one(links, lambda link: link.range_overlap)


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


def sheet_track_rows(graph: Any) -> Iterator[tuple[Any, ...]]:
    """Those of tracks.csv."""
    for node, own in graph.nodes.items():
        before = [(earlier, link) for earlier, link in graph.pred[node].items() if link["kind"] != "merge"]
        match = (before[0][0][1], round(before[0][1]["range_overlap"], 4)) if before else ("", "")
        yield own["track"], own["step"], own["input"], own["feature"], own["area"], *match
