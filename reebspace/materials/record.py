"""A net and its features, as the stages pass them on. `Features` is the public view."""

import copy
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.origin import Origin
from reebspace.materials.editing.edits import Edit
from reebspace.materials.hierarchy import Grouping, find_background
from reebspace.materials.measuring.footprints import Footprints
from reebspace.materials.measuring.shapes import Shapes, measure_shapes, volumes_by_label
from reebspace.materials.measuring.surfaces import shells_around
from reebspace.materials.measuring.values import Measures, measure_values
from reebspace.materials.net.graph import Net
from reebspace.materials.slabs import Slabs, voxels_of
from reebspace.mesh.bivariate import Bivariate, is_uniform
from reebspace.mesh.scan import Scan, Volume, held, preview_box
from reebspace.mesh.shells import Shell
from reebspace.preimages.probe import Probe
from reebspace.results.summary import Summary, field_columns, nuclei_inside, origin_summary
from reebspace.results.versions import FEATURES_VERSION
from reebspace.run.keywords import stored
from reebspace.run.machine import limit_for
from reebspace.run.options import FeatureOptions
from reebspace.views.raster import Canvas, sampled_scatterplot, scatterplot
from reebspace.views.staging import SIZE, Staging, stage


@dataclass(eq=False)
class NetRecord:
    """A mesh with its net, which serves every scale."""

    data: Volume
    net: Net
    origin: Origin
    #: The net is that of every so many points along each axis.
    strides: tuple[int, int, int] = (1, 1, 1)
    #: The file that it was loaded from, and that file's status then.
    saved: tuple[Path, os.stat_result] | None = None

    def with_origin(self, origin: Origin) -> "NetRecord":
        """With all that has been computed."""
        other = copy.copy(self)
        other.origin = origin
        return other

    @cached_property
    def slabs(self) -> Slabs:
        data, origin = self.data, self.origin
        return Slabs(data.domain, origin.pool, limit_for(origin.options.max_memory), voxels_of(data, origin))

    @cached_property
    def probe(self) -> Probe:
        """Of all the data, which a large result reads for it."""
        return Probe(held(self.data), self.origin)

    @property
    def preview_strides(self) -> list[int]:
        """Of the copy that pictures show."""
        return [own.step for own in preview_box(self.data.domain)] if isinstance(self.data, Scan) else [1, 1, 1]

    @property
    def canvas(self) -> Canvas:
        return Canvas(*self.net.lattice[:4], SIZE // 2, SIZE // 2)

    @cached_property
    def density(self) -> Array:
        """The continuous scatterplot, on the canvas."""
        if isinstance(self.data, Scan):
            return sampled_scatterplot(self.data, self.canvas, self.origin.pool)
        return scatterplot(self.data, self.canvas, self.origin.pool)


@dataclass(eq=False)
class FeaturesRecord:
    """One cut of the hierarchy of features."""

    source: NetRecord
    options: FeatureOptions
    grouping: Grouping
    class_count: int
    #: If there are edits, `grouping` is what they made of `unedited`.
    unedited: Grouping | None = None
    edits: list[Edit] = field(default_factory=list)
    #: Whether those all came from a file, by --replay.
    is_replayed: bool = False
    #: Seeds that were placed in the explorer, if the features are not grouped by just those.
    listed_seeds: dict[str, Any] | None = None

    @property
    def seeds(self) -> dict[str, Any]:
        """All that the user has given, whether the features are grouped by them or not."""
        grouped = self.options.seeds if isinstance(self.options.seeds, dict) else {}
        return grouped if self.listed_seeds is None else self.listed_seeds

    @property
    def count(self) -> int:
        return self.grouping.features.size

    @cached_property
    def labels(self) -> Array:
        """Of all vertices at once. The files of a large result are written without it."""
        return self.grouping.labels.whole()

    @cached_property
    def preview(self) -> tuple[Bivariate, Array]:
        """The data and its labels; of a large result, a coarser copy."""
        data = self.source.data
        if not isinstance(data, Scan):
            return data, self.labels
        return data.preview, self.grouping.labels.within(preview_box(data.domain), data.domain.shape[0]).ravel()

    @property
    def material_names(self) -> list[str]:
        """None, unless seeds gave them."""
        return [row.name for row in self.grouping.material_rows if row.name]

    @property
    def names(self) -> list[str]:
        """For each feature the user's name for it, or an empty one."""
        return [self.grouping.names.get(feature, "") for feature in range(self.count)]

    @cached_property
    def shapes(self) -> Shapes:
        return measure_shapes(self.source.slabs, self.grouping.labels, self.count)

    @cached_property
    def measures(self) -> Measures:
        source, sizes = self.source, self.shapes.sums["vertices"]
        return measure_values(
            source.data, source.slabs, self.grouping.labels, sizes, source.net.lattice, self.options.integrate
        )

    @property
    def footprints(self) -> Footprints:
        return self.measures.footprints

    @cached_property
    def table(self) -> dict[str, Array]:
        """The columns of features.csv."""
        data, features, shapes, moments = self.source.data, self.grouping.features, self.shapes, self.measures.moments
        columns = {"feature": np.arange(self.count), "volume": shapes.sums["volume"], "area": self.footprints.areas}
        columns |= shapes.extents.columns
        for place, name in enumerate("ab"):
            columns |= {f"{name}_min": moments["least"][:, place], f"{name}_max": moments["most"][:, place]}
        columns |= {"vertices": shapes.sums["vertices"].astype(int), "pieces": shapes.pieces}
        columns |= {"significance": features.significance, "parent": features.parents}
        if data.atoms is not None:
            columns["nuclei"] = nuclei_inside(data, self.grouping.labels.at, self.count)
        columns["material"] = features.materials
        if self.material_names:
            columns["material_name"] = np.array(self.material_names, object)[features.materials]
        if any(self.names):
            columns["name"] = np.array(self.names, object)
        is_counted = is_uniform(data.domain)
        columns["surface_area"] = (
            shapes.faces.areas if is_counted else np.array([own.areas().sum() for own in self.shells])
        )
        columns |= field_columns(
            columns["volume"], moments["integral"], self.measures.deviations, self.options.integrate
        )
        return {name: np.ascontiguousarray(values) for name, values in columns.items()}

    @cached_property
    def materials(self) -> list[dict[str, Any]]:
        """The rows of materials.csv."""
        rows = self.grouping.material_rows
        volumes = volumes_by_label(self.source.slabs, self.grouping.materials, len(rows)).tolist()
        counts = np.bincount(self.grouping.features.materials, minlength=len(rows)).tolist()
        return [
            {"material": number, **row._asdict(), "volume": volumes[number], "features": counts[number]}
            for number, row in enumerate(rows)
        ]

    @cached_property
    def touching(self) -> tuple[Array, Array, Array]:
        """Pairs of features, and the number of mesh edges between them."""
        contacts = self.shapes.contacts[np.lexsort((self.shapes.contacts["second"], self.shapes.contacts["first"]))]
        return contacts["first"], contacts["second"], contacts["edges"].astype(int)

    @cached_property
    def shells(self) -> list[Shell]:
        return shells_around(self.source.slabs, self.grouping.labels, self.shapes)

    @cached_property
    def is_background(self) -> Array:
        return find_background(self.shapes.outer_shares, self.grouping.features, self.grouping.material_rows)

    @cached_property
    def staging(self) -> Staging:
        kinds = self.grouping.features.materials if len(self.grouping.material_rows) > 1 else None
        return stage(self.shells, self.is_background, self.source.data.atoms, kinds=kinds)

    def summary(self) -> Summary:
        data, net, origin = self.source.data, self.source.net, self.source.origin
        counts: dict[str, Any] = {
            "format_version": FEATURES_VERSION,
            "vertices": data.domain.vertex_count,
            "tetrahedra": data.domain.tet_count,
            "nodes": len(net.volumes),
            "links": len(net.linked),
            "classes": self.class_count,
            "features": self.count,
            "default_features": self.grouping.features.default_count,
            "materials": self.materials,
            "warnings": self.grouping.warnings,
            "edits": [edit._asdict() for edit in self.edits],
            "margin": self.options.margin,
            "lattice": list(net.lattice[:4]),
            "net_strides": list(self.source.strides),
            "has_fields": not isinstance(data, Scan),
            "value_bounds": list(data.bounds),
        }
        return counts | origin_summary(origin, data.names, stored(origin.options, self.options))
