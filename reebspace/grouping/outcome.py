"""The form of a grouping, and which of its features are background."""

from typing import NamedTuple

from predicates.runtime.buffers import Array
from reebspace.grouping.hierarchy import Hierarchy, coarser, with_outside
from reebspace.mesh.stack import Stack
from reebspace.run.crew import Crew


class MaterialRow(NamedTuple):
    """By default, the one material of a volume that is grouped into lobes. The names of the fields are stored."""

    name: str = ""
    #: Its centre in each field, if that field was used.
    a: float | None = None
    b: float | None = None
    separation: float | None = None


class Grouping(NamedTuple):
    features: Hierarchy
    #: For each vertex its feature, and its material; OUTSIDE beyond the window.
    labels: Stack
    materials: Stack
    material_rows: list[MaterialRow]
    #: Where the answer is doubtful.
    warnings: list[str]
    #: Those that the user gave to features.
    names: dict[int, str] = {}

    def cut_to(self, count: int, crew: Crew) -> "Grouping":
        """With at most so many features. One that goes to its parent keeps its material."""
        if count >= self.features.size:
            return self
        features, numbers = coarser(self.features, count)
        return self._replace(features=features, labels=self.labels.mapped(with_outside(numbers), crew))


def find_background(shares: Array, features: Hierarchy, rows: list[MaterialRow]) -> Array:
    """For each feature, whether it only surrounds the others, given its share of the mesh's boundary.

    That is the one with most of the boundary, and the others of its material that reach the boundary. A pack of
    grains has no such feature, and there it is the material with the lowest values.
    """
    if len(rows) == 1:
        return shares > 1 / 2
    if shares.max() > 1 / 2:
        return (features.materials == features.materials[shares.argmax()]) & (shares > 0)
    return features.materials == min(range(len(rows)), key=lambda number: (rows[number].a, rows[number].b))
