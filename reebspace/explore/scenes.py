"""What the page shows of one dataset: its features, its largest sheets, or its parts."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from reebspace.grouping.graph import graph_of
from reebspace.grouping.measures import Footprints, find_footprints
from reebspace.io.contents import FEATURES, PARTS, SHEETS, Contents
from reebspace.net.method import make_lattice
from reebspace.pipeline.opening import open_features, open_probe, open_sheets
from reebspace.pipeline.queries import selected
from reebspace.pipeline.sheets import find_jacobi_set
from reebspace.plots.colours import colours
from reebspace.plots.overview import outlines_of, thinned
from reebspace.plots.raster import coverage
from reebspace.plots.scene import SEE_THROUGH
from reebspace.preimages.probe import Probe
from reebspace.preimages.shells import Shell, shells_around, split_shell
from reebspace.results.feature_records import FeaturesRecord
from reebspace.results.outputs import canvas_of, opacities_of, shown_of
from reebspace.results.part_files import PartsRecord
from reebspace.results.records import SpaceRecord
from reebspace.results.stored_options import restored
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

#: The page lists no more items than this.
MOST_ITEMS = 2000
_SHEET_PIXELS = 512


@dataclass(eq=False)
class Scene:
    probe: Probe
    #: "feature", "sheet" or "part".
    kind: str
    #: For each item: its id, its colour, its opacity, its place in the range and in space, and more columns.
    ids: Array
    palette: Array
    opacities: list[float]
    footprints: Footprints
    shells: list[Shell]
    columns: dict[str, Array]
    #: If the items are features, which can be grouped again.
    features: FeaturesRecord | None = None

    @cached_property
    def box(self) -> Array:
        """(2, 3) the corners of the box around the mesh."""
        positions = self.probe.index.tables.positions
        return np.array([(column.min(), column.max()) for column in positions.T]).T

    @cached_property
    def jacobi_edges(self) -> tuple[Array, Array]:
        """As many as are worth drawing: (n, 2) their vertices, and whether each is definite."""
        jacobi = find_jacobi_set(self.probe.data, self.probe.origin)
        return thinned(jacobi.vertices).copy(), thinned(jacobi.definite).copy()


def features_scene(features: FeaturesRecord) -> Scene:
    ids = np.arange(min(features.count, MOST_ITEMS))
    opacities = features.staging.opacities[: len(ids)]
    footprints = features.footprints._replace(weights=features.footprints.weights[ids])
    columns = {name: values[ids] for name, values in features.table.items() if name in ("volume", "pieces", "nuclei")}
    if len(features.materials) > 1:
        columns["material"] = features.table.get("material_name", features.table["material"])[ids]
    shells = features.shells[: len(ids)]
    return Scene(features.source.probe, "feature", ids, colours(ids), opacities, footprints, shells, columns, features)


def sheets_scene(space: SpaceRecord) -> Scene:
    data, shown = space.solution.data, shown_of(space)
    ids, canvas = space.largest_groups[: len(shown)], canvas_of(space, _SHEET_PIXELS, _SHEET_PIXELS)
    covered = [coverage(outline, canvas) for outline in outlines_of(space.solution, shown)]
    weights = np.array(covered, np.int32).reshape(len(ids), _SHEET_PIXELS, _SHEET_PIXELS)
    opacities = [opacity and max(opacity, SEE_THROUGH) for opacity in opacities_of(space, ids)]
    labels = _rows_of(space, ids)
    shells = shells_around(
        data.domain, np.where(np.append(opacities, 0)[labels] > 0, labels, -1), len(ids), space.origin.crew
    )
    return Scene(
        Probe(data, space.origin),
        "feature" if space.simplification else "sheet",
        ids,
        space.colours(ids),
        [opacity or 1.0 for opacity in opacities],
        Footprints(Lattice(*canvas[:4], _SHEET_PIXELS), weights),
        shells,
        {"area": space.by_group(space.areas)[ids]},
    )


def _rows_of(space: SpaceRecord, ids: Array) -> Array:
    """For each vertex, the place of its sheet among some ids, or -1."""
    rows = np.full(space.solution.data.domain.vertex_count, -1, np.int32)
    for row, sheet in enumerate(ids if space.segmentation is not None else ()):
        rows[space.segmentation == sheet] = row
    return rows


def parts_scene(parts: PartsRecord) -> Scene:
    data, ids = parts.probe.data, np.arange(min(parts.count, MOST_ITEMS))
    labels = np.where(parts.selection.labels < len(ids), parts.selection.labels, np.int32(-1))
    lattice = make_lattice(data.bounds, None, _SHEET_PIXELS)
    footprints = find_footprints(data, graph_of(data.domain), labels, len(ids), lattice)
    shells = split_shell(parts.shell, parts.selection.owners, MOST_ITEMS)[: len(ids)]
    columns = {"volume": parts.table["volume"][ids]}
    return Scene(parts.probe, "part", ids, colours(ids), [1.0] * len(ids), footprints, shells, columns)


def saved_scene(folder: Path, kind: str, crew: Crew) -> Scene:
    if kind == FEATURES:
        return features_scene(open_features(folder, crew))
    return sheets_scene(open_sheets(folder, crew)) if kind == SHEETS else parts_scene(_select_again(folder, crew))


def _select_again(folder: Path, crew: Crew) -> PartsRecord:
    """A folder of parts has no copy of its data."""
    summary = Contents(folder).summary(PARTS)
    try:
        options, source = summary["options"], Path(summary["input_files"][0]["path"])
        region = options.get("box"), options.get("polygon"), options["min_volume"]
        names, reading = summary["fields"], restored(InputOptions, options)
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{folder} has no features, sheets or parts of a file; explore an input instead") from None
    return selected(open_probe(source, names, reading, crew), *region)
