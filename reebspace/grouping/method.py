"""The order of the steps: materials and their bodies where there are materials, and lobes where there are none."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping import doubts
from reebspace.grouping.bodies import find_bodies, space_of
from reebspace.grouping.constants import LEAST_SCALE, ROUNDS
from reebspace.grouping.contrasts import find_contrasts, first_false
from reebspace.grouping.graph import OUTSIDE, Graph
from reebspace.grouping.hierarchy import Hierarchy, coarser, ranked, split_off
from reebspace.grouping.lobes import find_slopes, grown, lesser_lobes, paint_lobes, significant_lobes
from reebspace.grouping.materials import (
    Materials,
    label_vertices,
    restored_materials,
    unnamed_materials,
    without_wall_pieces,
)
from reebspace.grouping.outcome import Grouping, MaterialRow
from reebspace.grouping.peaks import Peak, Scatter, centres_of, exactly, find_candidates, gathered
from reebspace.grouping.plateaus import Cleaned, clean, find_plateaus
from reebspace.grouping.seeds import seed_vertices, seeded_materials
from reebspace.mesh.bivariate import Bivariate
from reebspace.run.crew import Crew
from reebspace.run.options import FeatureOptions


class Labelled(NamedTuple):
    materials: Materials
    #: For each vertex in the window its material, and for each material its separation.
    labels: Array
    separations: Array
    warnings: list[str]


class Grouper:
    """Works on the vertices in the window."""

    def __init__(self, data: Bivariate, graph: Graph, options: FeatureOptions, crew: Crew) -> None:
        self.data, self.options, self.crew = data, options, crew
        self.scale = max(options.scale, LEAST_SCALE)
        self.inside = _in_window(data, options)
        self.vertices = slice(None) if self.inside.all() else np.flatnonzero(self.inside)
        self.graph = graph if self.inside.all() else graph.within(self.inside)
        self.fields = data.a[self.vertices], data.b[self.vertices]
        self.known = restored_materials(options.study_materials) if options.study_materials else None

    @cached_property
    def cleaned(self) -> Cleaned:
        return clean(self.graph, self.fields, self.crew, self.known.axes if self.known else None)

    @cached_property
    def scatter(self) -> Scatter:
        vertices, counts = find_plateaus(self.graph, self.cleaned, self.crew)
        values, weights = self.cleaned.in_own_units(vertices), counts.astype(float)
        return gathered(Scatter(self.cleaned.lows, self.cleaned.highs, values, weights, weights**2))

    def group(self) -> Grouping:
        found = None if self.options.by == "branching" else self.find_materials()
        warnings = found.warnings if found else []
        if found and (len(found.materials.centres) > 1 or self.options.by == "density" or self.options.materials):
            hierarchy, rows = self._bodies(found), _rows(found)
        else:
            hierarchy, rows = self._lobes(), [MaterialRow()]
        # Before any cut, since a feature that goes to its parent keeps its material.
        materials = self._on_whole_mesh(hierarchy.materials.take(hierarchy.labels))
        hierarchy = coarser(hierarchy, min(self.options.count or hierarchy.size, hierarchy.size))
        return Grouping(hierarchy._replace(labels=self._on_whole_mesh(hierarchy.labels)), materials, rows, warnings)

    def _on_whole_mesh(self, labels: Array) -> Array:
        whole = np.full(len(self.inside), OUTSIDE, np.int32)
        whole[self.vertices] = labels
        return whole

    def find_materials(self) -> Labelled:
        """Those of the study, of the seeds or of the given number; or else the peaks that have walls."""
        options = self.options
        if self.known:
            found = self._labelled(self.known)
            found.warnings.extend(self._without_materials() if len(self.known.centres) == 1 else [])
            return found
        if isinstance(options.seeds, Mapping):
            return self._labelled(seeded_materials(self.cleaned, seed_vertices(self.data, self.inside, options.seeds)))
        peaks = find_candidates(self.scatter, self.scale)
        centres = exactly(options.materials, peaks, self.scatter) if options.materials else centres_of(peaks)
        found = self._labelled(
            unnamed_materials(self.cleaned.axes, centres, self.scatter), None if options.materials else peaks
        )
        count = len(found.materials.centres)
        if options.materials:
            found.warnings.extend([f"The values allow only {count} materials."] * (count < options.materials))
        elif count == 1:
            found.warnings.extend(self._without_materials())
        else:
            found.warnings.extend(doubts.near_ties(peaks, count))
        found.warnings.extend(doubts.idle_fields(found.materials, self.scatter, self.data.names, self.cleaned.sloping))
        return found

    def _without_materials(self) -> list[str]:
        instead = "The features are the fields' lobes." if self.options.by == "both" else "Try --by branching."
        return [doubts.NO_MATERIALS.format(instead)]

    def _labelled(self, materials: Materials, peaks: list[Peak] | None = None) -> Labelled:
        """If the materials are only `peaks`, the false ones are dropped, one by one."""
        tails = [peak.centre.tolist() for peak in peaks or () if peak.is_tail]
        while True:
            labels = label_vertices(self.graph, self.cleaned, materials, self.crew)
            contrast, count = find_contrasts(self.graph, self.cleaned, materials, labels), len(materials.centres)
            is_tail = np.array([centre in tails for centre in materials.centres.tolist()])
            if peaks is None or (false := first_false(contrast, materials, is_tail)) is None:
                break
            materials = materials.without(false)
        return Labelled(materials, labels, doubts.separations(contrast, count), doubts.overlapping(materials, contrast))

    def _bodies(self, found: Labelled) -> Hierarchy:
        """A body's significance is its diameter, as a share of the mesh's."""
        materials = without_wall_pieces(self.graph, self.cleaned, found.materials, found.labels)
        space = space_of(self.data.domain, self.vertices)
        bodies, kinds = self.crew.run("Bodies", lambda: find_bodies(self.graph, space, materials, self.crew))
        volumes = np.bincount(bodies, space.volumes)
        return ranked(self.graph, bodies, np.cbrt(volumes / (volumes.sum() or 1.0)), kinds)

    def _lobes(self) -> Hierarchy:
        """A lobe's significance is its depth. What lies in no lobe is the first feature."""
        slopes = find_slopes(self.graph, self.fields, self.crew)
        lobes = significant_lobes(slopes, self.scale)
        labels = paint_lobes(self.graph, lobes)
        depths = [lobe.depth for lobe in lobes]
        hierarchy = ranked(
            self.graph, labels, np.array([max([1.0, *depths]), *depths]), np.zeros(len(lobes) + 1, np.int32)
        )
        lesser = lesser_lobes(slopes, self.scale)
        while hierarchy.size < (self.options.count or 0) and (lobe := next(lesser, None)):
            parent = int(hierarchy.labels[lobe.tip])
            own = lobe.vertices[hierarchy.labels[lobe.vertices] == parent]
            for _ in range(ROUNDS):
                own = grown(self.graph, own, hierarchy.labels, parent)
            if 2 * len(own) <= np.count_nonzero(hierarchy.labels == parent):
                hierarchy = split_off(hierarchy, own, parent, lobe.depth)
        return hierarchy


def _in_window(data: Bivariate, options: FeatureOptions) -> Array:
    """As for the lattice, the sides belong to it."""
    a0, a1, b0, b1 = np.array(options.window or [-np.inf, np.inf] * 2, float)
    return (data.a >= a0) & (data.a <= a1) & (data.b >= b0) & (data.b <= b1)


def _rows(found: Labelled) -> list[MaterialRow]:
    rows = []
    for name, centre, separation in zip(
        found.materials.names, found.materials.centres.tolist(), found.separations.tolist(), strict=True
    ):
        values = dict(zip(found.materials.axes, centre, strict=True))
        rows.append(MaterialRow(name, values.get(0), values.get(1), None if np.isnan(separation) else separation))
    return rows
