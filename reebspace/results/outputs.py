"""Writes the files of a Reeb space."""

from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import STORE
from reebspace.io.folder import ResultFolder
from reebspace.paraview.launching import write_view_script
from reebspace.plots.axes import Picture, picture_png
from reebspace.plots.overview import HEIGHT, MOST_SHEETS, SHOWN, WIDTH, Shown, sheets_picture
from reebspace.plots.raster import Canvas, canvas_around, scatterplot
from reebspace.plots.slices import slice_pictures
from reebspace.results.domain_files import write_labelled_mesh
from reebspace.results.jacobi_files import write_jacobi
from reebspace.results.range_files import range_settings, view_items, write_scatterplot
from reebspace.results.records import SpaceRecord
from reebspace.results.sheet_shapes import write_arrangement, write_shapes
from reebspace.results.sheet_tables import write_graphs, write_tables
from reebspace.results.store import write_store
from reebspace.results.summary import space_summary, write_summary
from reebspace.run.errors import counted

#: Of the largest area. What has less is too small in a picture to take the place of a background.
_LEAST_TELLING = 0.1
#: Fewer than 100 can be background, since each has over 1% of the volume.
_MOST_CONSIDERED = 1000


def write_outputs(space: SpaceRecord, target: ResultFolder, with_jacobi: bool) -> None:
    """Stage all files. Without `with_jacobi`, the Jacobi set is staged already, as it was before simplifying."""
    folder = target.staging
    crew = space.origin.crew
    simplification = space.simplification
    if with_jacobi or simplification:
        write_jacobi(space.jacobi, folder, simplification.bounding if simplification else None)
    if space.labels is not None:
        # Three of the writers need them.
        space.measured()
    # Text is written by Python, the store by the system, and pictures by kernels, so they go well side by side.
    writers = [_write_store, _write_pictures, _write_tables, _write_graphs, _write_domain]
    crew.map("Writing", lambda write: write(space, target), writers)
    write_summary(space_summary(space), folder)


def _write_store(space: SpaceRecord, target: ResultFolder) -> None:
    with space.origin.crew.timed("writing"):
        write_store(space, target.staging / STORE)


def _write_tables(space: SpaceRecord, target: ResultFolder) -> None:
    folder = target.staging
    with space.origin.crew.timed("writing"):
        write_shapes(space, folder)
        write_tables(space, folder)
        write_arrangement(space, folder)


def _write_graphs(space: SpaceRecord, target: ResultFolder) -> None:
    with space.origin.crew.timed("graph"):
        write_graphs(space, target.staging)


def _write_pictures(space: SpaceRecord, target: ResultFolder) -> None:
    with space.origin.crew.timed("picture"):
        density = density_of(space)
        write_scatterplot(density, canvas_of(space, WIDTH // 2, HEIGHT // 2), target.staging)
        (target.staging / "overview.png").write_bytes(picture_png(picture_of(space, density)))


def _write_domain(space: SpaceRecord, target: ResultFolder) -> None:
    segmentation = None
    if space.labels is not None:
        with space.origin.crew.timed("segmentation"):
            segmentation = write_segmentation(space, target.staging)
    write_view_script(target, view_settings(space, segmentation))


def item_names(space: SpaceRecord, ids: Array) -> list[str]:
    return [f"{'feature' if space.simplification else 'sheet'} {own}" for own in ids.tolist()]


def telling_groups(space: SpaceRecord) -> Array:
    """The few that a picture shows unasked: the largest in the range, but for the background.

    Groups come in the order of their largest sheets, so one that is only a heap of slivers comes late.
    """
    ids = np.sort(space.largest_groups[:_MOST_CONSIDERED])
    areas = space.by_group(space.solution.table.areas)[ids]
    is_speck = areas < _LEAST_TELLING * areas.max(initial=0)
    return np.sort(ids[np.argsort((space.bulkiness(ids) > 1) + 2 * is_speck, kind="stable")[:SHOWN]])


def shown_of(space: SpaceRecord, ids: Array) -> list[Shown]:
    """Some groups, or sheets, for a picture of the range."""
    groups = space.groups[:MOST_SHEETS]
    return [
        Shown(*item)
        for item in zip(item_names(space, ids), space.colours(ids), (groups == own for own in ids), strict=True)
    ]


def write_segmentation(space: SpaceRecord, folder: Path) -> str:
    labels = space.segmentation
    own = {"sheet": labels, "color": space.colours(labels)}
    if space.simplification and space.labels is not None:
        own["original_sheet"] = space.labels
    return write_labelled_mesh(space.solution.data, own, folder, "segmentation")


def canvas_of(space: SpaceRecord, width: int, height: int) -> Canvas:
    """On the values that are in the window. Far ones count only if the window ends among them, or holds no others."""
    data, window = space.solution.data, space.options.window
    whole, usual = np.reshape(data.bounds, (2, 2)), np.reshape(data.usual_bounds, (2, 2))
    asked = whole if window is None else np.reshape(window, (2, 2)).clip(whole[:, :1], whole[:, 1:])
    sides = np.where(asked == whole, usual, asked)
    return canvas_around(tuple(np.where(sides[:, :1] < sides[:, 1:], sides, asked).ravel().tolist()), width, height)


def density_of(space: SpaceRecord) -> Array:
    """The scatterplot of the outputs, at half the size of the picture."""
    return scatterplot(space.solution.data, canvas_of(space, WIDTH // 2, HEIGHT // 2), space.origin.crew)


def picture_of(space: SpaceRecord, density: Array | None = None) -> Picture:
    """`density` is that of `density_of`, if it is at hand."""
    if density is None:
        density = density_of(space)
    ids = telling_groups(space)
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
        "title": space.describe(len(ids)),
        "fills": "sheets.vtp",
        "windowed": space.options.window is not None,
        "jacobi_edges": space.jacobi.count,
        "segmentation": segmentation,
        "in_range": shown,
        "in_domain": [item for item in shown if item["opacity"]],
    }
