"""A net and its features, as the stages pass them on. `Features` is the public view."""

import copy
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.edits import Edit
from reebspace.grouping.graph import Graph, graph_of, touching
from reebspace.grouping.measures import Footprints, find_footprints, integrate, measure, nuclei_inside
from reebspace.grouping.outcome import Grouping, find_background
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.net.graph import Net
from reebspace.plots.features import SIZE, Staging, stage
from reebspace.plots.raster import Canvas, scatterplot
from reebspace.preimages.probe import Probe
from reebspace.preimages.shells import Shell, shells_around
from reebspace.results.field_columns import field_columns
from reebspace.results.names import FEATURES_VERSION
from reebspace.results.stored_options import stored
from reebspace.results.summary import Summary, origin_summary
from reebspace.run.options import FeatureOptions


@dataclass(eq=False)
class NetRecord:
    """A mesh with its net, which serves every scale."""

    data: Bivariate
    net: Net
    origin: Origin
    #: The file that it was loaded from, and that file's status then.
    saved: tuple[Path, os.stat_result] | None = None

    def with_origin(self, origin: Origin) -> "NetRecord":
        """With all that has been computed."""
        other = copy.copy(self)
        other.origin = origin
        return other

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.data.domain)

    @cached_property
    def probe(self) -> Probe:
        return Probe(self.data, self.origin)

    @property
    def canvas(self) -> Canvas:
        return Canvas(*self.net.lattice[:4], SIZE // 2, SIZE // 2)

    @cached_property
    def density(self) -> Array:
        """The continuous scatterplot, on the canvas."""
        return scatterplot(self.data, self.canvas, self.origin.crew)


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

    @property
    def count(self) -> int:
        return self.grouping.features.size

    @property
    def labels(self) -> Array:
        return self.grouping.features.labels

    @property
    def material_names(self) -> list[str]:
        """None, unless seeds gave them."""
        return [row.name for row in self.grouping.material_rows if row.name]

    @property
    def names(self) -> list[str]:
        """For each feature the user's name for it, or an empty one."""
        return [self.grouping.names.get(feature, "") for feature in range(self.count)]

    @cached_property
    def footprints(self) -> Footprints:
        return find_footprints(self.source.data, self.source.graph, self.labels, self.count, self.source.net.lattice)

    @cached_property
    def table(self) -> dict[str, Array]:
        """The columns of features.csv."""
        data, features = self.source.data, self.grouping.features
        measures = measure(data, self.source.graph, self.labels, self.count)
        columns = {"feature": np.arange(self.count), "volume": measures["volume"], "area": self.footprints.areas}
        columns |= measures | {"significance": features.significance, "parent": features.parents}
        if data.atoms is not None:
            columns["nuclei"] = nuclei_inside(data, self.labels, self.count)
        columns["material"] = features.materials
        if self.material_names:
            columns["material_name"] = np.array(self.material_names, object)[features.materials]
        if any(self.names):
            columns["name"] = np.array(self.names, object)
        columns["surface_area"] = np.array([shell.areas().sum() for shell in self.shells])
        fields = [data.a, data.b, *(data.integrands[spelling] for spelling in self.options.integrate)]
        moments = integrate(data.domain.vertex_volumes(), self.labels, fields, self.count)
        return columns | field_columns(columns["volume"], *moments, self.options.integrate)

    @cached_property
    def materials(self) -> list[dict[str, Any]]:
        """The rows of materials.csv."""
        rows, labels = self.grouping.material_rows, self.grouping.materials
        volumes = np.bincount(labels + 1, self.source.data.domain.vertex_volumes(), len(rows) + 1)[1:].tolist()
        counts = np.bincount(self.grouping.features.materials, minlength=len(rows)).tolist()
        return [
            {"material": number, **row._asdict(), "volume": volumes[number], "features": counts[number]}
            for number, row in enumerate(rows)
        ]

    @cached_property
    def touching(self) -> tuple[Array, Array, Array]:
        """Pairs of features, and the number of mesh edges between them."""
        return touching(self.source.graph, self.labels)

    @cached_property
    def shells(self) -> list[Shell]:
        return shells_around(self.source.data.domain, self.labels, self.count, self.source.origin.crew)

    @cached_property
    def is_background(self) -> Array:
        return find_background(self.source.graph, self.grouping)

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
            "value_bounds": list(data.bounds),
        }
        return counts | origin_summary(origin, data.names, stored(origin.options, self.options))
