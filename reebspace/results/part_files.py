"""The parts of a region's preimage as the stages pass them on, and their files. `Parts` is the public view."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.folder import ResultFolder
from reebspace.io.geometry import Geometry, write_geometry
from reebspace.io.tables import write_csv
from reebspace.io.vtkxml import write_polydata
from reebspace.paraview.launching import write_view_script
from reebspace.plots.axes import Entry, Picture, picture_png
from reebspace.plots.colours import colours
from reebspace.plots.features import SHOWN, SIZE, Staging, region_panel, stage
from reebspace.plots.raster import Canvas, canvas_around, scatterplot
from reebspace.plots.slices import slice_pictures
from reebspace.preimages.integrals import integrate
from reebspace.preimages.parts import Selection
from reebspace.preimages.probe import Probe
from reebspace.preimages.regions import Region
from reebspace.preimages.shells import Shell, split_shell
from reebspace.results.domain_files import write_atoms
from reebspace.results.field_columns import field_columns
from reebspace.results.range_files import range_settings, view_items, write_scatterplot
from reebspace.results.stored_options import stored
from reebspace.results.summary import origin_summary, write_summary
from reebspace.results.versions import PARTS_VERSION
from reebspace.run.errors import counted
from reebspace.run.revisions import revision_of


@dataclass(eq=False)
class PartsRecord:
    probe: Probe
    region: Region
    min_volume: float
    selection: Selection
    #: Keys of the data's integrands.
    integrands: Sequence[str] = ()

    @property
    def count(self) -> int:
        return len(self.selection.measures)

    @cached_property
    def table(self) -> dict[str, Array]:
        """The columns of parts.csv."""
        measures = self.selection.measures
        columns = {"part": np.arange(self.count)} | {name: measures[name].copy() for name in measures.dtype.names or ()}
        columns["vertices"] = np.bincount(self.selection.labels + 1, minlength=self.count + 1)[1:]
        columns["surface_area"] = np.bincount(self.selection.owners, self.shell.areas(), self.count)
        data = self.probe.data
        fields = [data.a, data.b, *(data.integrands[spelling] for spelling in self.integrands)]
        with self.probe.origin.crew.timed("integrals"):
            moments = integrate(self.probe.index, self.selection.interior, fields, columns["volume"])
        return columns | field_columns(columns["volume"], *moments, self.integrands)

    @property
    def volumes(self) -> Array:
        """Without the work for the whole table."""
        return self.selection.measures["volume"]

    @property
    def shell(self) -> Shell:
        return Shell(self.selection.points, self.selection.triangles)

    @property
    def canvas(self) -> Canvas:
        """On the values, as far as they are within four times the region's size of it."""
        bounds = np.reshape(self.probe.data.bounds, (2, 2))
        outline = self.region.outline(self.probe.data.bounds)
        near = np.column_stack([outline.min(axis=0), outline.max(axis=0)]).clip(bounds[:, :1], bounds[:, 1:])
        with np.errstate(over="ignore"):
            near = (near + np.diff(near) * (-4, 4)).clip(bounds[:, :1], bounds[:, 1:])
        sides = np.where(near[:, :1] < near[:, 1:], near, bounds)
        return canvas_around(tuple(sides.ravel().tolist()), SIZE // 2, SIZE // 2)

    @cached_property
    def density(self) -> Array:
        return scatterplot(self.probe.data, self.canvas, self.probe.origin.crew)

    @property
    def palette(self) -> Array:
        """Of the largest parts, and grey for all the others."""
        return colours(np.append(np.arange(SHOWN - 1), -1))

    @cached_property
    def staging(self) -> Staging:
        shells = split_shell(self.shell, self.selection.owners, SHOWN - 1)
        return stage(shells, np.zeros(SHOWN, bool), self.probe.data.atoms, self.palette)

    @property
    def texts(self) -> list[str]:
        texts = [f"{part}: volume {volume:.4g}" for part, volume in enumerate(self.volumes[: SHOWN - 1])]
        return texts + [f"{self.count - len(texts):,} more"] * (self.count > len(texts))

    def geometry(self, colours_of: Callable[[Array], Array] = colours) -> Geometry:
        point_data = {"range_point": self.selection.values, "Normals": self.shell.normals().astype(np.float32)}
        return Geometry(
            *self.shell, point_data, {"part": self.selection.owners, "color": colours_of(self.selection.owners)}
        )

    def picture(self) -> Picture:
        data = self.probe.data
        panel = region_panel(self.density, self.region.outline(data.bounds), self.canvas[:4], data.names)
        legend = [Entry(text, tuple(colour)) for text, colour in zip(self.texts, self.palette.tolist(), strict=False)]
        slices = slice_pictures(data, self.selection.labels, colours(np.arange(self.count)), np.ones(self.count, bool))
        return Picture(f"{self.probe.origin.heading}{self.count:,} parts", legend, panel, self.staging.pixels, slices)

    def summary(self) -> dict[str, Any]:
        data, origin = self.probe.data, self.probe.origin
        counts = {
            "format_version": PARTS_VERSION,
            "vertices": data.domain.vertex_count,
            "tetrahedra": data.domain.tet_count,
            "parts": self.count,
            "volume": float(self.volumes.sum()),
            "triangles": len(self.selection.triangles),
        }
        options = stored(origin.options) | self.region.record() | {"min_volume": self.min_volume}
        options |= {"integrate": list(self.integrands)} if self.integrands else {}
        return (
            counts
            | origin_summary(origin, data.names, options)
            | {"revisions": origin.revisions | revision_of("parts")}
        )


def write_part_geometry(parts: PartsRecord, folder: Path, colours_of: Callable[[Array], Array] = colours) -> None:
    write_geometry(folder / "parts.vtp", parts.geometry(colours_of))
    write_csv(folder / "parts.csv", parts.table)
    outline = parts.region.outline(parts.probe.data.bounds)
    write_polydata(folder / "region.vtp", outline, "Lines", np.r_[: len(outline), 0][None], {}, {})


def write_parts(parts: PartsRecord, target: ResultFolder) -> None:
    """Stage all files."""
    data, crew, folder = parts.probe.data, parts.probe.origin.crew, target.staging
    parts.table  # noqa: B018 (it has its own time)
    with crew.timed("writing"):
        write_part_geometry(parts, folder)
        write_atoms(data, folder)
    with crew.timed("picture"):
        write_scatterplot(parts.density, parts.canvas, folder)
        (folder / "overview.png").write_bytes(picture_png(parts.picture()))
    shown = view_items(range(SHOWN), parts.palette, parts.texts, parts.staging.opacities)
    if parts.count >= SHOWN:
        shown[-1]["last"] = parts.count - 1
    settings = {"shells": "parts.vtp", "array": "part", "in_domain": shown, "in_range": []}
    settings["title"] = counted(parts.count, "part")
    write_view_script(target, range_settings(data.names, parts.canvas) | settings)
    write_summary(parts.summary(), folder)
