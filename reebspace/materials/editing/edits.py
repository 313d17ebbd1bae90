"""Edits of features. An edit names its features by points inside them, so it can be done again on another grouping."""

import math
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.contacts import summed
from reebspace.materials.editing.splitting import FeatureRegion, Splitter, region_of
from reebspace.materials.finding.centres import MATERIAL
from reebspace.materials.hierarchy import Grouping, find_background, parents_from, split_off, with_outside
from reebspace.materials.measuring.shapes import Shapes, measure_shapes
from reebspace.materials.slabs import Slabs
from reebspace.materials.space import space_of
from reebspace.mesh.graph import OUTSIDE
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.stack import Stack, looked_up, piled, stacked
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError, shown

#: Each kind of edit, and how many points it has.
_POINTS = {"merge": 2, "split": 2, "drop": 1, "name": 1}
#: A feature whose volume has changed by more than this factor is no longer the one that an edit meant.
_MOST_CHANGE = 2.0
#: To find a point deep inside a feature, so many of its vertices are compared with so many of its border.
_CANDIDATES, _BORDER_VERTICES = 200, 4000
#: They come from a copy of its box with at most about so many.
_MOST_VERTICES = 1 << 18
#: In place of a material: the vertices keep theirs.
_AS_THEY_ARE = -2


class Edit(NamedTuple):
    """The names of the fields are stored."""

    kind: str
    #: Points (x, y, z) in the frame of the outputs, and the volume of the feature at each when the edit was made.
    points: list[list[float]]
    volumes: list[float]
    name: str = ""

    def __str__(self) -> str:
        places = " and ".join(place(np.array(point)) for point in self.points)
        return f"{self.kind} {self.name!r} at {places}" if self.name else f"{self.kind} at {places}"


def restored_edit(saved: Any) -> Edit:
    """Raises ValueError, TypeError or KeyError if it is none."""
    edit = Edit(**saved)
    points, volumes = np.array(edit.points, float), np.array(edit.volumes, float)
    is_whole = points.shape == (_POINTS[edit.kind], 3) and volumes.shape == points.shape[:1]
    if not (is_whole and np.isfinite(points).all() and np.isfinite(volumes).all() and isinstance(edit.name, str)):
        raise ValueError(f"an edit of the kind {edit.kind} is not whole")
    return Edit(edit.kind, points.tolist(), volumes.tolist(), edit.name)


class Draft:
    def __init__(self, slabs: Slabs, grouping: Grouping, shapes: Shapes) -> None:
        self.slabs, self.features, self.names = slabs, grouping.features, dict(grouping.names)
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

    def region(self, feature: int, most: float = math.inf) -> FeatureRegion:
        is_member, faces = self._numbers == feature, self._shapes.faces
        ends = np.array([faces.low[is_member[:-1]].min(axis=0), faces.high[is_member[:-1]].max(axis=0)])
        return region_of(self.slabs, self._base.labels, is_member, ends, most)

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
            parents=parents_from(summed([self._shapes.contacts], self._numbers), features.size - 1),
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
        shapes = measure_shapes(self.slabs, labels, self.features.size)
        self._start_from(grouping._replace(labels=labels), shapes)

    def finished(self) -> Grouping:
        base = self._base._replace(features=self.features, names=dict(self.names))
        if (self._materials == _AS_THEY_ARE).all():
            return base

        def changed_layer(number: int) -> Stack:
            new = looked_up(self._materials, base.labels.layer(number))
            return stacked(np.where(new == _AS_THEY_ARE, base.materials.layer(number), new), base.labels.size)

        materials = piled(self.slabs.pool.in_order(changed_layer, range(self.slabs.depth)))
        return base._replace(labels=base.labels.mapped(self._numbers, self.slabs.pool), materials=materials)


class Editor:
    """Has a draft, which `apply` changes.

    That and the methods that make an edit raise InputError if they cannot.
    """

    def __init__(self, draft: Draft) -> None:
        self.draft, self.domain = draft, draft.slabs.domain

    def of_features(self, kind: str, features: list[Any], name: str = "") -> Edit:
        """A merge, a drop or a naming."""
        vertices = [self._deep_inside(self._checked(feature)) for feature in features]
        if len(set(features)) < len(features):
            raise InputError(f"feature {features[0]} cannot be merged with itself; give two ids")
        return self._at(kind, vertices, name)

    def splitting(self, feature: Any, between: Any = None) -> Edit:
        """At its narrowest neck, or between two points."""
        feature = self._checked(feature)
        if between is None:
            members, splitter = self._splitter(feature)
            if (ends := splitter.across_neck()) is None:
                raise InputError(f"feature {feature} has no neck; give two points to part, with --between")
            return self._at("split", members[list(ends)])
        vertices = nearest_vertices(self.domain, points := _two_points(between))
        for stray in np.flatnonzero(self.draft.features_at(vertices) != feature)[:1]:
            raise InputError(
                f"the point {place(points[stray])} is not in feature {feature}; give two that are inside it"
            )
        if vertices[0] == vertices[1]:
            raise InputError("the two points of a split are at one vertex; give two that are further apart")
        return self._at("split", vertices)

    def with_present_volumes(self, edit: Edit) -> Edit:
        return self._at(edit.kind, nearest_vertices(self.domain, np.array(edit.points)), edit.name)

    def apply(self, edit: Edit) -> None:
        vertices = nearest_vertices(self.domain, np.array(edit.points))
        features = self.draft.features_at(vertices).tolist()
        if OUTSIDE in features:
            raise InputError("no feature is there")
        # The grouping may have done it already.
        if len(features) == 2 and (features[0] == features[1]) == (edit.kind == "merge"):
            return
        for feature, then in zip(features, edit.volumes, strict=True):
            if not then / _MOST_CHANGE <= (now := self.draft.volumes[feature]) <= then * _MOST_CHANGE:
                raise InputError(f"the feature there had the volume {then:.4g}, and feature {feature} has {now:.4g}")
        if edit.kind == "name":
            self.draft.names[features[0]] = edit.name
        elif edit.kind == "split":
            self._split(features[0], vertices)
        elif edit.kind == "merge":
            self.draft.merge(features[0], features[1], keeps_name=True)
        else:
            self.draft.merge(self._background_for(features[0]), features[0], keeps_name=False)

    def _checked(self, feature: Any) -> int:
        count = self.draft.features.size
        if isinstance(feature, bool) or not isinstance(feature, int | np.integer) or not 0 <= feature < count:
            raise InputError(f"there is no feature {feature!r}; choose one from 0 to {count - 1}, as in features.csv")
        return int(feature)

    def _at(self, kind: str, vertices: Any, name: str = "") -> Edit:
        vertices = np.array(vertices)
        volumes = np.append(self.draft.volumes, 0.0)[self.draft.features_at(vertices)]
        return Edit(kind, self.domain.positions(vertices).tolist(), volumes.tolist(), name)

    def _deep_inside(self, feature: int) -> int:
        members, graph = self.draft.region(feature, _MOST_VERTICES)
        candidates = _some(members if graph.on_boundary.all() else members[~graph.on_boundary], _CANDIDATES)
        border = self.domain.positions(_some(members[graph.on_boundary], _BORDER_VERTICES))
        squares = np.square(self.domain.positions(candidates)[:, None] - border).sum(axis=2)
        return int(candidates[squares.min(axis=1, initial=np.inf).argmax()])

    def _splitter(self, feature: int) -> tuple[Array, Splitter]:
        """With the feature's vertices."""
        members, graph = self.draft.region(feature)
        return members, Splitter(graph, space_of(self.domain, members))

    def _split(self, feature: int, ends: Array) -> None:
        """The side of the second end becomes the last feature."""
        members, splitter = self._splitter(feature)
        moved = members[splitter.side_of(*np.searchsorted(members, ends))]
        if not len(moved):
            raise InputError("its two points are at one vertex")
        self.draft.split_off(feature, moved)

    def _background_for(self, feature: int) -> int:
        """The largest feature of the background, or OUTSIDE."""
        background = next(iter(np.flatnonzero(self.draft.is_background).tolist()), OUTSIDE)
        if feature == background or self.draft.features.size == 1:
            raise InputError(f"feature {feature} is the background already; drop another")
        return background


def _some(vertices: Array, most: int) -> Array:
    return vertices[np.linspace(0, len(vertices) - 1, min(len(vertices), most)).astype(int)]


def _two_points(given: Any) -> Array:
    try:
        if np.isfinite(points := np.array(given, float).reshape(2, 3)).all():
            return points
    except (TypeError, ValueError):
        pass
    raise InputError(f"--between takes two points, X0 Y0 Z0 X1 Y1 Z1, not {shown(given)}")
