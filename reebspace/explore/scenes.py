"""What the page shows of one dataset: its features, its largest sheets, or its parts."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from reebspace.io.contents import FEATURES, SHEETS
from reebspace.jacobi.method import find_jacobi_set
from reebspace.materials.measuring.footprints import Footprints
from reebspace.materials.measuring.shapes import measure_shapes
from reebspace.materials.measuring.surfaces import shells_around
from reebspace.materials.measuring.values import measure_values
from reebspace.materials.net.method import make_lattice
from reebspace.materials.record import FeaturesRecord
from reebspace.materials.slabs import Slabs
from reebspace.mesh.shells import NO_SHELL, Shell, split_shell
from reebspace.mesh.stack import Stack, stacked
from reebspace.preimages.probe import Probe
from reebspace.preimages.record import PartsRecord
from reebspace.run.errors import InputError, counted
from reebspace.run.machine import limit_for
from reebspace.run.threads import ThreadPool
from reebspace.saved import OPENERS
from reebspace.sheets.pictures import canvas_of, opacities_of, outlines_of, shown_of
from reebspace.sheets.record import SpaceRecord
from reebspace.sheets.solids.files import chosen_ids, find_solids, saved_solid_ids
from reebspace.views.colours import colours
from reebspace.views.range_images import SHOWN, thinned
from reebspace.views.raster import Canvas, coverage, line_counts
from reebspace.views.scene import SEE_THROUGH
from reebspace.views.slices import Shades, Slicer, shades_for

#: The page lists no more items than this.
MOST_ITEMS = 2000
_SHEET_PIXELS = 512
#: Of solids that the user has written, and the triangles of those that the page would show unasked.
_MOST_SHEETS, _MOST_TRIANGLES = 64, 2_000_000
_COARSER = "This scan is large, so its slices, fibers and parts are those of a coarser copy here."
_NO_SEGMENTATION = "These sheets were computed with --no-segmentation, so the slices do not show them."


@dataclass(eq=False)
class Scene:
    probe: Probe
    #: "feature", "sheet" or "part".
    kind: str
    #: What it shows, as in "12 of 348,648 sheets".
    heading: str
    #: For each item: its id, its colour, its opacity, its place in the range and in space, and more columns.
    ids: Array
    palette: Array
    opacities: list[float]
    footprints: Footprints
    shells: list[Shell]
    columns: dict[str, Array]
    #: For each vertex, the row of its item, or -1.
    rows: Array
    #: If the items are features that can be grouped again and edited.
    features: FeaturesRecord | None = None
    #: What the page should say about it.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def box(self) -> Array:
        """(2, 3) the corners of the box around the mesh."""
        positions = self.probe.index.tables.positions
        return np.array([(column.min(), column.max()) for column in positions.T]).T

    @cached_property
    def jacobi_edges(self) -> tuple[Array, Array, int]:
        """As many as are worth drawing: (n, 2) their vertices, and whether each is definite.

        Then how many there are.
        """
        jacobi = find_jacobi_set(self.probe.data, self.probe.origin)
        return thinned(jacobi.vertices).copy(), thinned(jacobi.definite).copy(), jacobi.count

    @cached_property
    def slicer(self) -> Slicer:
        return Slicer(self.probe.data.domain, self.features.source.preview_strides if self.features else (1, 1, 1))

    @cached_property
    def shades(self) -> list[Shades]:
        return [shades_for(own) for own in (self.probe.data.a, self.probe.data.b)]


def _listed(labels: Array) -> Array:
    return np.where(labels < MOST_ITEMS, labels, np.int32(-1))


def _in_slabs(probe: Probe, rows: Array) -> tuple[Slabs, Stack]:
    slabs = Slabs(probe.data.domain, probe.origin.pool, limit_for(probe.origin.options.max_memory))
    return slabs, stacked(rows.astype(np.int32), slabs.plane)


def _heading(shown: int, count: int, kind: str) -> str:
    return (f"{shown:,} of " if shown < count else "") + counted(count, kind)


def features_scene(features: FeaturesRecord) -> Scene:
    ids, table = np.arange(min(features.count, MOST_ITEMS)), features.table
    columns: dict[str, Array] = {
        name: table[name][ids] for name in ("name", "volume", "pieces", "nuclei") if name in table
    }
    if len(features.materials) > 1:
        columns["material"] = table.get("material_name", table["material"])[ids]
    (data, labels), source = features.preview, features.source
    return Scene(
        source.probe if data is source.data else Probe(data, source.origin),
        "feature",
        _heading(len(ids), features.count, "feature"),
        ids,
        colours(ids),
        features.staging.opacities[: len(ids)],
        features.footprints._replace(weights=features.footprints.weights[ids]),
        features.shells[: len(ids)],
        columns,
        _listed(labels),
        features,
        features.grouping.warnings + ([_COARSER] if data is not source.data else []),
    )


def sheets_scene(space: SpaceRecord, asked: list[int] | None = None) -> Scene:
    """`asked` are the sheets whose solids the user has written. By default it shows the largest."""
    data, canvas = space.solution.data, canvas_of(space, _SHEET_PIXELS, _SHEET_PIXELS)
    ids = chosen_ids(space, asked[:_MOST_SHEETS]) if asked else space.largest_groups[:SHOWN]
    covered = [coverage(outline, canvas) for outline in outlines_of(space.solution, shown_of(space, ids))]
    weights, rows = np.array(covered, np.int32).reshape(len(ids), _SHEET_PIXELS, _SHEET_PIXELS), space.rows_of(ids)
    columns, notes = {"area": space.by_group(space.areas)[ids]}, ([_NO_SEGMENTATION] if space.labels is None else [])
    try:
        surfaces = find_solids(space, ids, check=None if asked else _check_weight).surfaces
        shells = split_shell(surfaces.shell, surfaces.owners, len(ids))
        shells += [NO_SHELL] * (len(ids) - len(shells))
        columns["volume"] = surfaces.measures["volume"]
    except InputError as error:
        slabs, stack = _in_slabs(Probe(data, space.origin), rows)
        shells = shells_around(slabs, stack, measure_shapes(slabs, stack, len(ids)))
        notes.append(f"The shapes are estimated from the vertices, since {error}.")
    return Scene(
        Probe(data, space.origin),
        "feature" if space.simplification else "sheet",
        space.title(len(ids)),
        ids,
        space.colours(ids),
        [max(opacity, SEE_THROUGH) if opacity else 1.0 for opacity in opacities_of(space, ids, columns.get("volume"))],
        Footprints(Lattice(*canvas[:4], _SHEET_PIXELS), weights),
        shells,
        columns,
        rows,
        notes=notes,
    )


def _check_weight(triangles: float) -> None:
    if triangles > _MOST_TRIANGLES:
        raise InputError(
            "the exact solids would slow the page down; it shows those that `reebspace solids` has written"
        )


def parts_scene(parts: PartsRecord) -> Scene:
    data, ids, rows = parts.probe.data, np.arange(min(parts.count, MOST_ITEMS)), _listed(parts.selection.labels)
    sizes, lattice = np.bincount(rows + 1, minlength=len(ids) + 1)[1:], make_lattice(data.bounds, None, _SHEET_PIXELS)
    footprints = measure_values(data, *_in_slabs(parts.probe, rows), sizes, lattice).footprints
    # An edge is drawn to its middle, which may lie far outside the region.
    footprints = footprints._replace(weights=footprints.weights * _cells_of_region(parts, footprints.lattice))
    return Scene(
        parts.probe,
        "part",
        _heading(len(ids), parts.count, "part"),
        ids,
        colours(ids),
        [1.0] * len(ids),
        footprints,
        split_shell(parts.shell, parts.selection.owners, MOST_ITEMS)[: len(ids)],
        {"volume": parts.volumes[ids]},
        rows,
        notes=(["No value lies in this region, so there are no parts."] if not parts.count else []),
    )


def _cells_of_region(parts: PartsRecord, lattice: Lattice) -> Array:
    corners, canvas = parts.region.outline(parts.probe.data.bounds), Canvas(*lattice[:4], lattice.size, lattice.size)
    sides = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    # A polygon may run either way round.
    return coverage(sides, canvas) | coverage(sides[:, ::-1], canvas) | (line_counts(sides, canvas) > 0)


def saved_scene(folder: Path, kind: str, pool: ThreadPool) -> Scene:
    record = OPENERS[kind](folder, pool)
    if kind == SHEETS:
        return sheets_scene(record, saved_solid_ids(folder))
    return features_scene(record) if kind == FEATURES else parts_scene(record)
