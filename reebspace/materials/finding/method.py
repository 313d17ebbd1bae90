"""The order of the steps: materials and their bodies where there are materials, and lobes where there are none."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.constants import LEAST_SCALE, ROUNDS
from reebspace.materials.contacts import touching
from reebspace.materials.finding.bodies import find_bodies
from reebspace.materials.finding.bricks import choices_of, label_volume
from reebspace.materials.finding.centres import (
    MATERIAL,
    Materials,
    label_vertices,
    restored_materials,
    unnamed_materials,
)
from reebspace.materials.finding.contrasts import find_contrasts, first_false
from reebspace.materials.finding.lobes import (
    BYTES_PER_VERTEX,
    find_slopes,
    grown,
    lesser_lobes,
    paint_lobes,
    significant_lobes,
)
from reebspace.materials.finding.peaks import Peak, Scatter, centres_of, exactly, find_candidates, gathered
from reebspace.materials.finding.plateaus import Cleaned, clean, find_plateaus
from reebspace.materials.finding.sample import Sample, take_sample, whole_sample
from reebspace.materials.finding.seeds import (
    Seeds,
    Surroundings,
    bricks_around,
    has_slipped,
    overruled,
    placed_seeds,
    seeded_materials,
    with_seeds_painted,
)
from reebspace.materials.finding.thin import find_thin
from reebspace.materials.finding.wall_pieces import without_wall_pieces
from reebspace.materials.finding.watershed import find_basins
from reebspace.materials.hierarchy import Grouping, Hierarchy, MaterialRow, ranked, split_off, with_outside
from reebspace.materials.slabs import Slabs
from reebspace.mesh.graph import OUTSIDE
from reebspace.mesh.scan import Volume
from reebspace.mesh.stack import Stack, stacked
from reebspace.run.blocks import check_room
from reebspace.run.options import FeatureOptions, with_gradient

_NO_MATERIALS = (
    "The fields vary smoothly, or only by noise: there are no materials with walls between them. {} "
    "Give --materials N or --seeds to part the values anyway, or `reebspace select` for values that you know."
)


class FoundMaterials(NamedTuple):
    materials: Materials
    #: For each vertex of the sample its material, and for each material its separation.
    labels: Array
    separations: Array
    warnings: list[str]


class Grouper:
    """Finds the materials on a sample of the vertices in the window, and then labels all of those."""

    def __init__(self, data: Volume, slabs: Slabs, options: FeatureOptions) -> None:
        self.data, self.slabs, self.options, self.pool = data, slabs, options, slabs.pool
        self.scale = max(options.scale, LEAST_SCALE)
        #: Which vertices are in the window; None if all are.
        self.inside = _in_window(data, options)
        self.known = restored_materials(options.study_materials) if options.study_materials else None

    @cached_property
    def sample(self) -> Sample:
        return take_sample(self.data, self.slabs, self.inside)

    @cached_property
    def cleaned(self) -> Cleaned:
        graph, fields, typical, _ = self.sample
        is_one_field = tuple(self.data.names) == with_gradient(self.data.names[0])
        return clean(
            graph, fields, typical, self.pool, self.known.axes if self.known else ([0] if is_one_field else [])
        )

    @cached_property
    def scatter(self) -> Scatter:
        vertices, counts = find_plateaus(self.sample.graph, self.cleaned, self.pool)
        values, weights = self.cleaned.in_own_units(vertices), counts * self.sample.weights_at(vertices)
        return gathered(Scatter(self.cleaned.lows, self.cleaned.highs, values, weights, weights**2))

    def group(self) -> Grouping:
        found = None if self.options.by == "branching" else self.find_materials()
        if found and (len(found.materials.centres) > 1 or self.options.by == "density" or self.options.materials):
            (hierarchy, labels), rows = self._bodies(found), _rows(found)
        else:
            (hierarchy, labels), rows = self._lobes(), [MaterialRow()]
        materials = labels.mapped(with_outside(hierarchy.materials.astype(MATERIAL)), self.pool)
        if found and self.seeds is not None:
            found.warnings.extend(overruled(self.seeds, found.materials.names, materials.at(self.seeds.vertices)))
        grouping = Grouping(hierarchy, labels, materials, rows, found.warnings if found else [])
        return grouping.cut_to(self.options.count or hierarchy.size, self.pool)

    def _stacked(self, labels: Array) -> Stack:
        """From labels of all vertices in the window."""
        if self.inside is None:
            return stacked(labels, self.slabs.plane)
        whole = np.full(len(self.inside), OUTSIDE, labels.dtype)
        whole[self.inside] = labels
        return stacked(whole, self.slabs.plane)

    def find_materials(self) -> FoundMaterials:
        """Those of the study, of the seeds or of the given number; or else the peaks that have walls."""
        options = self.options
        if self.known:
            found = self._labelled(self.known)
            found.warnings.extend(self._without_materials() if len(self.known.centres) == 1 else [])
            return found
        if self.seeds is not None and isinstance(options.seeds, Mapping):
            values, names = self.near_seeds.seed_values, list(options.seeds)
            return self._labelled(seeded_materials(self.cleaned.axes, values, self.seeds.materials, names))
        peaks = find_candidates(self.scatter, self.scale)
        centres = exactly(options.materials, peaks, self.scatter) if options.materials else centres_of(peaks)
        found = self._labelled(
            unnamed_materials(self.cleaned.axes, centres, self.scatter), None if options.materials else peaks
        )
        count = len(found.materials.centres)
        if options.materials:
            found.warnings.extend([f"The values allow only {count} materials."] if count < options.materials else [])
        elif count == 1:
            found.warnings.extend(self._without_materials())
        return found

    @cached_property
    def seeds(self) -> Seeds | None:
        """Those of a study are of its first step, and no facts about the others."""
        named = self.options.seeds
        return (
            placed_seeds(self.data.domain, self.inside, named)
            if isinstance(named, Mapping) and not self.known
            else None
        )

    @cached_property
    def near_seeds(self) -> Surroundings:
        assert self.seeds is not None
        vertices = self.seeds.vertices
        if self.sample.weights is not None:
            return bricks_around(self.data, self.slabs, self.cleaned, vertices)
        if self.inside is None:
            return Surroundings(self.sample.graph, self.cleaned, vertices, None)
        return Surroundings(
            self.sample.graph, self.cleaned, np.cumsum(self.inside)[vertices] - 1, np.flatnonzero(self.inside)
        )

    def _without_materials(self) -> list[str]:
        instead = "The features are the fields' lobes." if self.options.by == "both" else "Try --by branching."
        return [_NO_MATERIALS.format(instead)]

    def _labelled(self, materials: Materials, peaks: list[Peak] | None = None) -> FoundMaterials:
        """If the materials are only `peaks`, the false ones are dropped, one by one."""
        tails = [peak.centre.tolist() for peak in peaks or () if peak.is_tail]
        while True:
            labels = label_vertices(self.sample.graph, self.cleaned, materials, self.pool)
            contrast = find_contrasts(self.sample.graph, self.cleaned, materials, labels)
            is_tail = np.array([centre in tails for centre in materials.centres.tolist()])
            if peaks is None or (false := first_false(contrast, materials, is_tail)) is None:
                break
            materials = materials.without(false)
        if not self.known and (thin := find_thin(self.sample.graph, self.cleaned, materials, labels, contrast)):
            materials = materials._replace(thin=thin)
            labels = label_vertices(self.sample.graph, self.cleaned, materials, self.pool)
        return FoundMaterials(materials, labels, contrast.least_separations, [])

    def _bodies(self, found: FoundMaterials) -> tuple[Hierarchy, Stack]:
        """A body's significance is its diameter, as a share of the mesh's."""
        materials, seeded = self._materials_everywhere(found), np.zeros(0, int)
        if (seeds := self.seeds) is not None:
            centres = found.materials.centres
            is_kept = ~has_slipped(seeds, self.near_seeds, centres, materials.at(seeds.vertices))
            materials = with_seeds_painted(materials, seeds, self.near_seeds, centres, is_kept)
            seeded = seeds.vertices[is_kept]
        basins = find_basins(self.slabs, materials)
        bodies = self.pool.run(
            "Joining bodies", lambda: find_bodies(basins, self.slabs.limit, basins.labels.at(seeded))
        )
        hierarchy, numbers = ranked(bodies.contacts, np.cbrt(bodies.volumes / bodies.volumes.sum()), bodies.materials)
        return hierarchy, basins.labels.mapped(with_outside(numbers[bodies.owners]), self.pool)

    def _materials_everywhere(self, found: FoundMaterials) -> Stack:
        if self.sample.weights is None:
            choices = choices_of(self.sample.graph, self.cleaned, found.materials, found.labels, self.pool)
            stacks = list(map(self._stacked, choices))
        else:
            stacks = label_volume(self.data, self.slabs, self.cleaned, found.materials)
        return without_wall_pieces(self.slabs, found.materials.centres, *stacks) if stacks[1:] else stacks[0]

    def _lobes(self) -> tuple[Hierarchy, Stack]:
        """A lobe's significance is its depth. What lies in no lobe is the first feature."""
        check_room(BYTES_PER_VERTEX * self.data.domain.vertex_count, self.slabs.limit, "finding lobes, all at once,")
        graph, fields, *_ = whole_sample(self.data, self.slabs, self.inside)
        slopes = find_slopes(graph, fields, self.pool)
        lobes = significant_lobes(slopes, self.scale)
        painted, depths = paint_lobes(graph, lobes), [lobe.depth for lobe in lobes]
        significance, kinds = np.array([max([1.0, *depths]), *depths]), np.zeros(len(lobes) + 1, np.int32)
        hierarchy, numbers = ranked(touching(graph, painted), significance, kinds, np.bincount(painted) > 0)
        labels, lesser = numbers.take(painted), lesser_lobes(slopes, self.scale)
        while hierarchy.size < (self.options.count or 0) and (lobe := next(lesser, None)):
            parent = int(labels[lobe.tip])
            own = lobe.vertices[labels[lobe.vertices] == parent]
            for _ in range(ROUNDS):
                own = grown(graph, own, labels, parent)
            if 2 * len(own) <= np.count_nonzero(labels == parent):
                labels[own] = hierarchy.size
                hierarchy = split_off(hierarchy, parent, lobe.depth)
        return hierarchy, self._stacked(labels)


def _in_window(data: Volume, options: FeatureOptions) -> Array | None:
    """As for the lattice, the sides belong to it."""
    if options.window is None:
        return None
    (a0, a1, b0, b1), (a, b) = np.array(options.window, float), data.values_in(None, (0, 1))
    inside = (a >= a0) & (a <= a1) & (b >= b0) & (b <= b1)
    return None if inside.all() else inside


def _rows(found: FoundMaterials) -> list[MaterialRow]:
    rows = []
    for name, centre, separation in zip(
        found.materials.names, found.materials.centres.tolist(), found.separations.tolist(), strict=True
    ):
        values = dict(zip(found.materials.axes, centre, strict=True))
        rows.append(MaterialRow(name, values.get(0), values.get(1), None if np.isnan(separation) else separation))
    return rows
