"""A mesh with its two fields: the checked input of every computation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeGuard

import numpy as np

from predicates.plane import EMPTY_PLANE, POINT, Plane, exact_floats, rescale
from predicates.runtime.buffers import Array
from predicates.schemes import MESH_SCHEMES, TILT, scheme_number
from reebspace.io.dataset import Atoms
from reebspace.io.far_values import usual_range
from reebspace.io.remarks import format_labels
from reebspace.io.stored_volumes import Box, slices_of
from reebspace.mesh.complex import SPARE_POINTS, Complex
from reebspace.mesh.grid import Cutout, Grid
from reebspace.mesh.tets import Simplices
from reebspace.mesh.tilts import tilts_of
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError, counted
from reebspace.run.threads import ThreadPool

Domain = Grid | Simplices


def is_uniform(domain: Domain) -> TypeGuard[Grid]:
    """Whether it is a grid with even steps that does not wrap around. Only such a one is worked on in blocks."""
    return type(domain) is Grid and domain.points is None


def checked_field(values: Array, name: str, domain: Domain, first: int = 0) -> Array:
    """The values of the vertices from `first` on, as floats."""
    try:
        values = exact_floats(values)
    except ValueError as error:
        raise InputError(f"in the field '{name}', {error}; round the field to float64 first") from None
    bad = first + np.flatnonzero(~np.isfinite(values))
    if len(bad):
        count = f"{len(bad):,}" + (" or more" if len(values) < domain.vertex_count else "")
        raise InputError(
            f"the field '{name}' is NaN or infinite at {count} of {domain.vertex_count:,} points, first at point "
            f"{domain.vertex_ids(bad[:1])[0]} {place(domain.positions(bad[:1]))}; "
            "bound it, as in log10(max(value, 1e-10)), or leave those cells out with --drop-nan"
        )
    return values


@dataclass(eq=False)
class Bivariate:
    """Two finite fields on the vertices of a domain, under a perturbation scheme."""

    domain: Domain
    a: Array
    b: Array
    names: tuple[str, str] = ("a", "b")
    scheme: str = TILT
    #: The input's other point arrays, which the segmentation passes on.
    extras: dict[str, Array] = field(default_factory=dict)
    #: In the same frame as the domain.
    atoms: Atoms | None = None
    #: For a grid, the part of the input that it is. None for other meshes, and if a saved result does not say.
    cutout: Cutout | None = None
    #: Those of the `Plane`.
    depth_counts: Array = field(default_factory=lambda: np.zeros(0, np.int64), kw_only=True)
    #: `Dataset.kept_points`.
    kept_points: Array | None = None
    #: More fields, by their expressions, for `--integrate`.
    integrands: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.domain.site_count + SPARE_POINTS >= 2**31:
            raise InputError(f"the mesh has {self.domain.vertex_count:,} vertices, over 2^31; use --stride or --crop")
        self.a, self.b = (checked_field(*own, self.domain) for own in zip((self.a, self.b), self.names, strict=True))

    def values_in(self, box: Box | None, which: Sequence[int | str]) -> list[Array]:
        """Flat arrays of the fields 0 and 1, or of integrands: in a box of a grid, or everywhere."""
        fields = [self.integrands[own] if isinstance(own, str) else (self.a, self.b)[own] for own in which]
        if box is None:
            return fields
        assert isinstance(self.domain, Grid)
        return [own.reshape(self.domain.shape[::-1])[slices_of(box)].ravel() for own in fields]

    @cached_property
    def _image(self) -> tuple[Plane, tuple[int, int]]:
        points = np.full(2 * (self.domain.site_count + SPARE_POINTS), np.nan).view(POINT)
        real = self.domain.real_part(points)
        shifts = rescale(self.a.reshape(real.shape), real["a"]), rescale(self.b.reshape(real.shape), real["b"])
        tilts = tilts_of(self.domain) if self.scheme == TILT else EMPTY_PLANE.tilts
        return Plane(points, scheme_number(self.scheme, MESH_SCHEMES), self.depth_counts, tilts), shifts

    @property
    def plane(self) -> Plane:
        """The image of every site."""
        return self._image[0]

    @property
    def shifts(self) -> tuple[int, int]:
        """The plane holds each field times 2 to this power."""
        return self._image[1]

    @cached_property
    def complex(self) -> Complex:
        """The volume as kernels see it."""
        return self.complex_by(ThreadPool(1))

    def complex_by(self, pool: ThreadPool) -> Complex:
        """The same, built by a pool unless it is there."""
        if "complex" not in vars(self):
            self.complex = Complex(self.plane, *self.domain.tables(pool))
        return self.complex

    @cached_property
    def vertex_of_site(self) -> Array:
        """For each site, its vertex, or -1 for a ghost."""
        vertices = np.full(self.domain.site_count, -1, np.int32)
        real = self.domain.real_part(vertices)
        real[...] = np.arange(real.size, dtype=np.int32).reshape(real.shape)
        return vertices

    @cached_property
    def site_keys(self) -> Array:
        """For each site, its place on a curve through space."""
        keys = np.zeros(self.domain.site_count, np.int32)
        real = self.domain.real_part(keys)
        real[...] = self.domain.local_keys().reshape(real.shape)
        return keys

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """The least and greatest a, then b."""
        return float(self.a.min()), float(self.a.max()), float(self.b.min()), float(self.b.max())

    @cached_property
    def usual_bounds(self) -> tuple[float, float, float, float]:
        """The same without far values."""
        return *usual_range(self.a), *usual_range(self.b)

    def far_value_notes(self) -> list[str]:
        notes = []
        for axis, (name, values) in enumerate(zip(self.names, (self.a, self.b), strict=True)):
            low, high = self.usual_bounds[2 * axis : 2 * axis + 2]
            if (low, high) != self.bounds[2 * axis : 2 * axis + 2]:
                far = np.flatnonzero((values < low) | (values > high))
                notes.append(
                    f"The field '{name}' lies from {low:g} to {high:g}, but for {counted(len(far), 'far value')}: "
                    f"{format_labels([f'{value:g}' for value in np.unique(values[far])])}, the first at "
                    f"{place(self.domain.positions(far[:1]))}. Pictures and shares of its range leave that out."
                )
        return notes

    @property
    def has_input_order(self) -> bool:
        """Whether vertex ids are the numbers of the input's points."""
        return self.kept_points is None and (self.cutout is None or self.cutout.is_whole)

    def input_ids(self, ids: Array) -> Array:
        """For vertex ids, the numbers of those points in the whole input; -1 for one that it does not have."""
        if self.kept_points is not None:
            return np.append(self.kept_points, -1)[np.minimum(ids, len(self.kept_points))]
        return ids if self.cutout is None else self.cutout.input_ids(ids)

    def to_plane(self, a: float, b: float) -> tuple[float, float]:
        """A point of the range in the plane's units. Far outside the data it is drawn nearer, but stays outside."""
        return self._scaled(a, 0), self._scaled(b, 1)

    def _scaled(self, value: float, axis: int) -> float:
        low, high = (math.ldexp(bound, self.shifts[axis]) for bound in self.bounds[2 * axis : 2 * axis + 2])
        margin = max(abs(low), abs(high), 1.0)
        largest = np.finfo(float).max
        with np.errstate(over="ignore"):
            scaled = np.ldexp(float(value), self.shifts[axis])
        return float(np.clip(scaled, max(low - margin, -largest), min(high + margin, largest)))
