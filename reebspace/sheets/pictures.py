"""Which sheets a picture or a view shows, and overview.png: those over the scatterplot and the Jacobi edges."""

from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.results.vtk_files import range_settings, view_items
from reebspace.run.errors import counted
from reebspace.sheets.measure import true_points
from reebspace.sheets.record import SpaceRecord
from reebspace.sheets.solution import Solution
from reebspace.views.pictures import LegendEntry, Picture
from reebspace.views.range_images import (
    HEIGHT,
    JACOBI_LEGEND,
    MOST_SHEETS,
    SHOWN,
    WIDTH,
    backdrop,
    paint_jacobi,
    panel_of,
    rim_of,
    thinned,
)
from reebspace.views.raster import Canvas, canvas_around, coverage, line_counts, scatterplot, tint
from reebspace.views.slices import slice_pictures

#: A picture chooses among so many of the largest.
_MOST_CONSIDERED = 4 * SHOWN
#: Values are rare if they have less than this share of the mean volume for their area, within so many pixels.
_RARE, _NEARBY_PIXELS = 0.03, 6


class ShownSheet(NamedTuple):
    """A sheet or a feature to draw."""

    text: str
    colour: Array
    #: For each of the held sheets, up to MOST_SHEETS, whether it is part of this.
    sheets: Array


def sheets_picture(solution: Solution, canvas: Canvas, density: Array, shown: list[ShownSheet], title: str) -> Picture:
    """On a canvas of WIDTH by HEIGHT; `density` has half as many pixels each way."""
    image, data = backdrop(density), solution.data
    edges = solution.fences.edges[: solution.fences.jacobi_count]
    edges = edges.take(thinned(np.flatnonzero(edges["active"])))
    paint_jacobi(
        image, data, data.vertex_of_site[np.column_stack([edges["p"], edges["q"]])], edges["ends"] == 0, canvas
    )
    for item, outline in zip(shown, outlines_of(solution, shown), strict=True):
        colour, covered = item.colour.astype(np.float32), coverage(outline, canvas)
        inside = np.flatnonzero(covered)
        tint(image, inside, np.full(len(inside), 0.4), colour)
        # The sheets of a feature would draw a web of outlines, so it gets only its rim.
        rim = line_counts(outline, canvas) > 0 if np.count_nonzero(item.sheets) == 1 else rim_of(covered)
        image[np.flatnonzero(rim)] = 0.8 * colour
    legend = [LegendEntry(item.text, tuple(item.colour.tolist())) for item in shown]
    return Picture(title, legend + JACOBI_LEGEND, panel_of(image, canvas, data.names))


def outlines_of(solution: Solution, shown: list[ShownSheet]) -> list[Array]:
    """For each, (n, 2, 2) segments of the range."""
    last = max((len(item.sheets) - int(item.sheets[::-1].argmax()) for item in shown), default=0)
    segments, sheets = solution.outlines(0, last)
    return [true_points(solution.frame, segments[item.sheets[sheets]]) for item in shown]


def item_names(space: SpaceRecord, ids: Array) -> list[str]:
    return [f"{'feature' if space.simplification else 'sheet'} {own}" for own in ids.tolist()]


def telling_groups(space: SpaceRecord, density: Array | None = None) -> Array:
    """The few that a picture shows unasked: those with most area at values that are rare in the mesh, the most first.

    Most of a mesh is background, as the empty space around a molecule is, so its values are the common ones. A group
    counts as its largest sheet, so a heap of slivers counts for little. `density` is that of `density_of`.
    """
    ids = np.sort(space.largest_groups[:_MOST_CONSIDERED])
    # A window already says which values matter.
    if len(ids) <= SHOWN or space.options.window is not None:
        return ids[:SHOWN]
    density = density_of(space) if density is None else density
    usual, canvas = np.mean(density[density > 0]) if density.any() else 1, canvas_of(space, WIDTH // 2, HEIGHT // 2)
    segments, sheets = space.solution.outlines(0, min(ids[-1] + 1, MOST_SHEETS))
    gaps = (np.arange(size) - np.arange(size)[:, None] for size in density.shape)
    up, across = (np.exp(-0.5 * (own / _NEARBY_PIXELS) ** 2) for own in gaps)
    rarity = 1 / (1 + up @ density @ across / (2 * np.pi * _NEARBY_PIXELS**2 * _RARE * usual))
    scores = [rarity[coverage(true_points(space.solution.frame, segments[sheets == own]), canvas)].sum() for own in ids]
    return ids[np.argsort(np.negative(scores), kind="stable")[:SHOWN]]


def shown_of(space: SpaceRecord, ids: Array) -> list[ShownSheet]:
    """Some groups, or sheets, for a picture of the range."""
    groups = space.groups[:MOST_SHEETS]
    return [
        ShownSheet(*item)
        for item in zip(item_names(space, ids), space.colours(ids), (groups == own for own in ids), strict=True)
    ]


def canvas_of(space: SpaceRecord, width: int, height: int) -> Canvas:
    """On the values that are in the window. Far ones count only if the window ends among them, or holds no others."""
    data, window = space.solution.data, space.options.window
    whole, usual = np.reshape(data.bounds, (2, 2)), np.reshape(data.usual_bounds, (2, 2))
    asked = whole if window is None else np.reshape(window, (2, 2)).clip(whole[:, :1], whole[:, 1:])
    sides = np.where(asked == whole, usual, asked)
    return canvas_around(tuple(np.where(sides[:, :1] < sides[:, 1:], sides, asked).ravel().tolist()), width, height)


def density_of(space: SpaceRecord) -> Array:
    """The scatterplot of the outputs, at half the size of the picture."""
    return scatterplot(space.solution.data, canvas_of(space, WIDTH // 2, HEIGHT // 2), space.origin.pool)


def picture_of(space: SpaceRecord, density: Array | None = None) -> Picture:
    """`density` is that of `density_of`, if it is at hand."""
    if density is None:
        density = density_of(space)
    ids = np.sort(telling_groups(space, density))
    title = f"{space.origin.heading}{space.describe(len(ids))}, {counted(space.jacobi.count, 'Jacobi edge')}"
    picture = sheets_picture(space.solution, canvas_of(space, WIDTH, HEIGHT), density, shown_of(space, ids), title)
    if space.labels is None:
        return picture
    return picture._replace(
        slices=slice_pictures(space.solution.data, space.rows_of(ids), space.colours(ids), np.ones(len(ids), bool))
    )


def opacities_of(space: SpaceRecord, ids: Array, sizes: Array | None = None) -> list[float]:
    """`sizes` are the groups' shares of the domain, by default in vertices."""
    if sizes is None:
        sizes = np.zeros(len(ids)) if space.labels is None else space.by_group(space.vertex_counts)[ids]
    return opacities_from(sizes, space.by_group(space.solution.table.areas)[ids])


def opacities_from(sizes: Array, areas: Array) -> list[float]:
    """What has more of the domain than of the range is background, and would hide the others."""
    return np.where(sizes * areas.sum() > areas * sizes.sum(), 0.08, sizes > 0).tolist()


def view_settings(space: SpaceRecord, segmentation: str | None) -> dict[str, Any]:
    ids = space.largest_groups[:SHOWN]
    shown = view_items(ids, space.colours(ids), item_names(space, ids), opacities_of(space, ids))
    return {
        **range_settings(space.solution.data.names, canvas_of(space, WIDTH // 2, HEIGHT // 2)),
        "title": space.title(len(ids)),
        "fills": "sheets.vtp",
        "windowed": space.options.window is not None,
        "jacobi_edges": space.jacobi.count,
        "segmentation": segmentation,
        "in_range": shown,
        "in_domain": [item for item in shown if item["opacity"]],
    }
