"""A net and its features, as the stages pass them on. `Features` is the public view."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.contacts import OUTSIDE, Contacts, contact_table, find_contacts
from reebspace.grouping.hierarchy import Grouping
from reebspace.grouping.measures import Footprints, find_footprints, measure, nuclei_inside
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.net.graph import Net
from reebspace.plots.features import SIZE, Staging, stage
from reebspace.plots.raster import Canvas, scatterplot
from reebspace.preimages.probe import Probe
from reebspace.preimages.shells import Shell, shell_around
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

    @cached_property
    def contacts(self) -> Contacts:
        return find_contacts(self.data.domain)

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

    @property
    def count(self) -> int:
        return len(self.grouping.parents)

    @cached_property
    def footprints(self) -> Footprints:
        source = self.source
        return find_footprints(source.data, source.contacts, self.grouping.labels, self.count, source.net.lattice)

    @cached_property
    def table(self) -> dict[str, Array]:
        """The columns of features.csv."""
        data, labels = self.source.data, self.grouping.labels
        measures = measure(data, self.source.contacts, labels, self.count)
        columns = {"feature": np.arange(self.count), "volume": measures["volume"], "area": self.footprints.areas}
        columns |= measures | {"significance": self.grouping.significance, "parent": self.grouping.parents}
        return columns if data.atoms is None else columns | {"nuclei": nuclei_inside(data, labels, self.count)}

    @cached_property
    def touching(self) -> tuple[Array, Array, Array]:
        """Pairs of features, and the number of mesh edges between them."""
        table = np.triu(contact_table(self.source.contacts, self.grouping.labels, self.count))
        first, second = np.nonzero(table)
        return first, second, table[first, second]

    @cached_property
    def shells(self) -> list[Shell]:
        def surround(feature: int) -> Shell:
            return shell_around(self.source.data.domain, self.grouping.labels == feature)

        return self.source.origin.crew.map("Surfaces", surround, range(self.count))

    @property
    def is_background(self) -> Array:
        """For each feature, whether it has most of the mesh's boundary, or of a mesh without one."""
        on_boundary = self.source.contacts.on_boundary
        outer = self.grouping.labels[on_boundary] if on_boundary.any() else self.grouping.labels
        return np.bincount(outer[outer != OUTSIDE], minlength=self.count) > len(outer) / 2

    @cached_property
    def staging(self) -> Staging:
        return stage(self.shells, self.is_background, self.source.data.atoms)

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
            "default_features": self.grouping.default_count,
            "margin": self.options.margin,
            "lattice": list(net.lattice[:4]),
            "value_bounds": list(data.bounds),
        }
        return counts | origin_summary(origin, data.names, stored(origin.options, self.options))
