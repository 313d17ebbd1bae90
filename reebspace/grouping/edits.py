"""Edits of features. An edit names its features by points inside them, so it can be done again on another grouping."""

from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.draft import Draft
from reebspace.grouping.graph import OUTSIDE
from reebspace.grouping.space import space_of
from reebspace.grouping.splitting import Splitter
from reebspace.mesh.overlaps import nearest_vertices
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


class Editor:
    """Has a draft, which `apply` changes.

    That and the methods that make an edit raise InputError if they cannot.
    """

    def __init__(self, draft: Draft) -> None:
        self.draft, self.domain = draft, draft.tiers.domain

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
