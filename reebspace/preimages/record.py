"""The parts of a region's preimage as the stages pass them on. `Parts` is the public view."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.geometry import Geometry
from reebspace.mesh.loading import add_integrands
from reebspace.mesh.shells import Shell, split_shell
from reebspace.preimages.integrals import integrate
from reebspace.preimages.parts import Selection
from reebspace.preimages.probe import Probe, checked_volume
from reebspace.preimages.regions import Region, checked_region
from reebspace.results.summary import field_columns, origin_summary
from reebspace.results.versions import PARTS_VERSION
from reebspace.run.kernels import expect
from reebspace.run.keywords import stored
from reebspace.run.options import checked_integrands
from reebspace.run.revisions import revision_of
from reebspace.views.colours import colours
from reebspace.views.pictures import LegendEntry, Picture
from reebspace.views.raster import Canvas, canvas_around, scatterplot
from reebspace.views.slices import slice_pictures
from reebspace.views.staging import SHOWN, SIZE, Staging, region_panel, stage


def ready(probe: Probe) -> Probe:
    """A probe that is about to be asked."""
    expect("queries")
    return probe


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
        fields = [data.a, data.b, *(data.integrands[expression] for expression in self.integrands)]
        with self.probe.origin.pool.timed("integrals"):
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
        return scatterplot(self.probe.data, self.canvas, self.probe.origin.pool)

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
        return texts + ([f"{self.count - len(texts):,} more"] if self.count > len(texts) else [])

    def geometry(self) -> Geometry:
        point_data = {"range_point": self.selection.values, "Normals": self.shell.normals().astype(np.float32)}
        return Geometry(
            *self.shell, point_data, {"part": self.selection.owners, "color": colours(self.selection.owners)}
        )

    def picture(self) -> Picture:
        data = self.probe.data
        panel = region_panel(self.density, self.region.outline(data.bounds), self.canvas[:4], data.names)
        legend = [
            LegendEntry(text, tuple(colour)) for text, colour in zip(self.texts, self.palette.tolist(), strict=False)
        ]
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


def selected(probe: Probe, box: Any, polygon: Any, min_volume: Any, integrate: Any = ()) -> PartsRecord:
    region, least = checked_region(box, polygon), checked_volume(min_volume)
    add_integrands(probe.data, probe.origin, expressions := checked_integrands(integrate))
    return PartsRecord(probe, region, least, ready(probe).select(region, least), expressions)
