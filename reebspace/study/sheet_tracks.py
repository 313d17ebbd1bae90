"""Follows the largest sheets from step to step, by how they overlap in the range and in the domain."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.api.space import ReebSpace
from reebspace.mesh.overlaps import Sampling, find_overlaps, sampling_of
from reebspace.pipeline.opening import open_sheets
from reebspace.plots.raster import canvas_around, coverage
from reebspace.run.crew import Crew

COLUMNS = ("track", "step", "input", "sheet", "area", "previous_sheet", "overlap")
#: The least intersection over union at which a sheet continues a track.
LEAST_OVERLAP = 0.1
_PIXELS = 768


class Footprints(NamedTuple):
    """The outlines and areas of the largest sheets of one step."""

    outlines: list[Array]
    areas: Array
    #: If there is a segmentation: the vertices, and the sheet of each if that is one of these, else -1.
    segmentation: tuple[Sampling, Array] | None = None


def read_footprints(folder: Path, count: int) -> Footprints:
    """Those of the `count` largest sheets of a result that have an area."""
    space = ReebSpace(record := open_sheets(folder, Crew()))
    count = int(np.count_nonzero(space.areas[:count]))
    segments, sheets = space.outlines(count)
    found = Footprints([segments[sheets == sheet] for sheet in range(count)], space.areas[:count])
    if record.labels is None:
        return found
    labels = np.where(record.labels < count, record.labels, -1)
    return found._replace(segmentation=(sampling_of(record.solution.data.domain), labels))


def share_volume(before: Footprints, after: Footprints) -> Array:
    """For each sheet of `before` and each of `after`, whether they do. Without a segmentation, any two may."""
    if before.segmentation is None or after.segmentation is None:
        return np.ones((len(before.areas), len(after.areas)), np.bool_)
    shares = np.zeros((len(before.areas), len(after.areas)), np.bool_)
    shares[find_overlaps(*before.segmentation, *after.segmentation)[:2]] = True
    return shares


def overlaps(before: Footprints, after: Footprints) -> Array:
    """Intersection over union of each sheet of `before` with each of `after`, counted in pixels."""
    if not before.outlines or not after.outlines:
        return np.zeros((len(before.outlines), len(after.outlines)))
    points = np.concatenate([*before.outlines, *after.outlines]).reshape(-1, 2)
    canvas = canvas_around(
        tuple(np.column_stack([points.min(axis=0), points.max(axis=0)]).ravel().tolist()), _PIXELS, _PIXELS
    )
    first, second = (
        np.array([np.packbits(coverage(outline, canvas)) for outline in step.outlines]) for step in (before, after)
    )
    shared = np.array([np.bitwise_count(mask & second).sum(axis=1) for mask in first])
    return shared / np.maximum(
        np.bitwise_count(first).sum(axis=1)[:, None] + np.bitwise_count(second).sum(axis=1) - shared, 1
    )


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
    before = Footprints([], np.zeros(0))
    started = 0
    tracks: list[int] = []
    for index, name, after in steps:
        scores = overlaps(before, after) * share_volume(before, after)
        following = []
        matched = match(scores)
        for sheet, area in enumerate(after.areas.tolist()):
            if sheet in matched:
                following.append(tracks[matched[sheet]])
                yield (
                    following[-1],
                    index,
                    name,
                    sheet,
                    area,
                    matched[sheet],
                    round(float(scores[matched[sheet], sheet]), 4),
                )
            else:
                following.append(started)
                started += 1
                yield following[-1], index, name, sheet, area, "", ""
        before, tracks = after, following
