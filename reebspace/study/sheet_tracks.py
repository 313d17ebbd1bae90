"""Follows the largest sheets from step to step, one to one, by how they overlap in the range and in the domain."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.overlaps import Sampling, find_overlaps, sampling_of
from reebspace.pipeline.opening import open_sheets
from reebspace.plots.raster import canvas_around, coverage
from reebspace.results.records import SpaceRecord
from reebspace.run.crew import Crew
from reebspace.sheets.measure import true_points

COLUMNS = ("track", "step", "input", "sheet", "area", "previous_sheet", "overlap")
#: The least intersection over union at which a sheet continues a track.
LEAST_OVERLAP = 0.1
_PIXELS = 768


class Footprints(NamedTuple):
    """The outlines and areas of the largest sheets of one step, or of its largest groups if it is simplified."""

    ids: Array
    outlines: list[Array]
    areas: Array
    #: If there is a segmentation: the vertices, and for each the place of its sheet among these, or -1.
    segmentation: tuple[Sampling, Array] | None = None


def read_footprints(folder: Path, count: int) -> Footprints:
    """Those of the `count` largest sheets of a result that have an area."""
    space = open_sheets(folder, Crew())
    ids = space.largest_groups[:count]
    found = Footprints(ids, outlines_of_groups(space, ids), space.by_group(space.areas)[ids])
    if space.labels is None:
        return found
    return found._replace(segmentation=(sampling_of(space.solution.data.domain), space.rows_of(ids)))


def outlines_of_groups(space: SpaceRecord, ids: Array) -> list[Array]:
    """For each, the (n, 2, 2) segments around all its sheets."""
    segments, sheets = space.solution.outlines(0, space.count_with(ids))
    groups = space.groups[sheets]
    return [true_points(space.solution.frame, segments[groups == own]) for own in ids]


def share_volume(before: Footprints, after: Footprints) -> Array:
    """For each sheet of `before` and each of `after`, whether they do. Without a segmentation, any two may."""
    if before.segmentation is None or after.segmentation is None:
        return np.ones((len(before.areas), len(after.areas)), np.bool_)
    shares = np.zeros((len(before.areas), len(after.areas)), np.bool_)
    shares[find_overlaps(*before.segmentation, *after.segmentation)[:2]] = True
    return shares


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


def match(scores: Array) -> dict[int, int]:
    """For sheets of the later step, their sheet in the earlier one: one to one, the best overlaps first."""
    matched: dict[int, int] = {}
    for flat in np.argsort(-scores, axis=None, kind="stable")[: np.count_nonzero(scores >= LEAST_OVERLAP)]:
        earlier, later = divmod(int(flat), scores.shape[1])
        if later not in matched and earlier not in matched.values():
            matched[later] = earlier
    return matched


def track_rows(steps: Iterable[tuple[int, str, Footprints]]) -> Iterator[tuple[Any, ...]]:
    """The rows of tracks.csv, from the index, input and footprints of each step that succeeded."""
    before = Footprints(np.zeros(0), [], np.zeros(0))
    new_tracks = itertools.count()
    tracks: list[int] = []
    for index, name, after in steps:
        scores = overlaps(before.outlines, after.outlines)[0] * share_volume(before, after)
        matched, following = match(scores), []
        for later, (sheet, area) in enumerate(zip(after.ids.tolist(), after.areas.tolist(), strict=True)):
            if (earlier := matched.get(later)) is None:
                following.append(next(new_tracks))
                yield following[-1], index, name, sheet, area, "", ""
            else:
                following.append(tracks[earlier])
                overlap = round(float(scores[earlier, later]), 4)
                yield following[-1], index, name, sheet, area, int(before.ids[earlier]), overlap
        before, tracks = after, following
