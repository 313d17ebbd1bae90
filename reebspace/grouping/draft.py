"""A grouping while it is edited. Merges only change a table, so that many of them cost one pass over the labels."""

import math

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.graph import OUTSIDE
from reebspace.grouping.hierarchy import parents_from, split_off, with_outside
from reebspace.grouping.joints import summed
from reebspace.grouping.materials import MATERIAL
from reebspace.grouping.outcome import Grouping, find_background
from reebspace.grouping.regions import Region, region_of
from reebspace.grouping.shapes import Shapes, measure_shapes
from reebspace.grouping.tiers import Tiers
from reebspace.mesh.stack import Stack, looked_up, piled, stacked

#: In place of a material: the vertices keep theirs.
_AS_THEY_ARE = -2


class Draft:
    def __init__(self, tiers: Tiers, grouping: Grouping, shapes: Shapes) -> None:
        self.tiers, self.features, self.names = tiers, grouping.features, dict(grouping.names)
        self._start_from(grouping, shapes)

    def _start_from(self, grouping: Grouping, shapes: Shapes) -> None:
        self._base, self._shapes = grouping, shapes
        #: For each label of the base, and for OUTSIDE: its feature now, and the material of its vertices.
        self._numbers = with_outside(np.arange(self.features.size, dtype=np.int32))
        self._materials = np.full(len(self._numbers), _AS_THEY_ARE, MATERIAL)

    def _by_feature(self, values: Array) -> Array:
        return np.bincount(self._numbers[:-1] + 1, values, self.features.size + 1)[1:]

    @property
    def volumes(self) -> Array:
        return self._by_feature(self._shapes.sums["volume"])

    @property
    def is_background(self) -> Array:
        return find_background(self._by_feature(self._shapes.outer_shares), self.features, self._base.material_rows)

    def features_at(self, vertices: Array) -> Array:
        """The vertex -1 is OUTSIDE."""
        return np.where(vertices < 0, OUTSIDE, self._numbers[self._base.labels.at(vertices.clip(0))])

    def region(self, feature: int, most: float = math.inf) -> Region:
        is_member, faces = self._numbers == feature, self._shapes.faces
        ends = np.array([faces.low[is_member[:-1]].min(axis=0), faces.high[is_member[:-1]].max(axis=0)])
        return region_of(self.tiers, self._base.labels, is_member, ends, most)

    def merge(self, stays: int, goes: int, keeps_name: bool) -> None:
        """The two get the lower of their numbers, and the material of the one that stays, which may be OUTSIDE.

        Later numbers close the gap.
        """
        features, names = self.features, self.names
        gap, numbers = max(stays, goes) if stays != OUTSIDE else goes, np.arange(features.size, dtype=np.int32)
        numbers -= numbers > gap
        numbers[gap] = min(stays, goes)
        kinds = features.materials.copy()
        kinds[goes] = self._materials[self._numbers == goes] = OUTSIDE if stays == OUTSIDE else kinds[stays]
        self._numbers = with_outside(numbers)[self._numbers]
        self.features = features._replace(
            significance=np.delete(features.significance, gap),
            parents=parents_from(summed([self._shapes.joints], self._numbers), features.size - 1),
            materials=np.delete(kinds, gap),
        )
        kept = {goes: names[goes]} if keeps_name and goes in names else {}
        kept |= {feature: name for feature, name in names.items() if feature != goes and name}
        self.names = {int(numbers[feature]): name for feature, name in kept.items()}

    def split_off(self, feature: int, vertices: Array) -> None:
        """Some of its vertices, which are in rising order, become the last feature."""
        grouping = self.finished()
        labels = grouping.labels.painted(vertices, self.features.size)
        self.features = split_off(self.features, feature, np.inf)
        shapes = measure_shapes(self.tiers, labels, self.features.size)
        self._start_from(grouping._replace(labels=labels), shapes)

    def finished(self) -> Grouping:
        base = self._base._replace(features=self.features, names=dict(self.names))
        if (self._materials == _AS_THEY_ARE).all():
            return base

        def changed_layer(number: int) -> Stack:
            new = looked_up(self._materials, base.labels.layer(number))
            return stacked(np.where(new == _AS_THEY_ARE, base.materials.layer(number), new), base.labels.size)

        materials = piled(self.tiers.crew.in_order(changed_layer, range(self.tiers.depth)))
        return base._replace(labels=base.labels.mapped(self._numbers, self.tiers.crew), materials=materials)
