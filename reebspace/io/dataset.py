"""A dataset as plain arrays: what every reader gives, before fields are chosen."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reebspace.io.limits import check_claim
from reebspace.io.stored_volumes import Box, StoredVolume, slices_of
from reebspace.run.errors import MemoryLimitError

Array = NDArray[Any]
#: The units of length that files of atoms have, in ångström.
ANGSTROMS = {"angstrom": 1.0, "bohr": 0.529177210544}
#: The faces of a cell, each as the places of its corners among the cell's points, in order around it.
Faces = tuple[tuple[int, ...], ...]
#: The powers of ten of the SI prefixes.
_SYMBOLS = dict(zip("YZEPTGMk", range(24, 0, -3), strict=True)) | {"h": 2, "da": 1, "": 0, "d": -1, "c": -2}
_PREFIXES = {"kilo": 3, "": 0, "deci": -1, "centi": -2, "milli": -3, "micro": -6, "nano": -9, "pico": -12}
_METRES = {
    **{f"{prefix}{word}": 10.0**power for prefix, power in _PREFIXES.items() for word in ("meter", "metre")},
    **{"micron": 1e-6, "å": 1e-10, "angstrom": 1e-10, "thou": 0.0254e-3, "li": 0.0254 / 12, "pt": 0.0254 / 72},
    **{"in": 0.0254, "inch": 0.0254, "inche": 0.0254, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048},
    **{"yd": 0.9144, "mi": 1609.344},
}


class Placement(NamedTuple):
    """Where a uniform grid lies: its first point, its spacing, and its axes as columns."""

    origin: Array
    spacing: Array
    direction: Array

    @property
    def steps(self) -> Array:
        """From a point to the next along each axis, as columns."""
        return self.direction * self.spacing


def placement_of(origin: Any, steps: Any) -> Placement:
    """From a first point and steps as columns."""
    spacing = np.linalg.norm(np.asarray(steps, float), axis=0)
    direction = np.divide(steps, spacing, out=np.eye(3), where=spacing > 0)
    return Placement(np.array(origin, float), spacing, direction)


class Atoms(NamedTuple):
    """The nuclei that a file lists."""

    #: (n,) atomic numbers, and (n, 3) positions.
    numbers: Array
    positions: Array
    #: How long an ångström is in the units of the positions.
    angstrom: float


class CellBlock(NamedTuple):
    """Cells of one form, before they are cut into tets or triangles. A surface cell is its own faces."""

    #: (n, k) their points.
    nodes: Array
    #: The faces of the cell; or, for a higher-order cell, of each linear cell that it is made of.
    parts: tuple[Faces, ...]


@dataclass(eq=False)
class Dataset:
    """A grid, if it has a `shape` (nx, ny, nz); otherwise tets or triangles on `points`."""

    #: Point arrays, (n,) or (n, components), x fastest. Until it is `loaded`, a large one may be a `StoredVolume`.
    arrays: dict[str, Any]
    shape: tuple[int, int, int] | None = None
    #: The `Placement` of a uniform grid.
    origin: Array = field(default_factory=lambda: np.zeros(3))
    spacing: Array = field(default_factory=lambda: np.ones(3))
    direction: Array = field(default_factory=lambda: np.eye(3))
    #: Where ParaView's reader puts the grid, if that is not its true place.
    shown: Placement | None = None
    #: False for bare arrays, whose place is only a default.
    is_placed: bool = True
    #: What in the file gave the positions, for the user.
    placed_by: str = ""
    #: Whether the file stores the slices along z in the opposite order.
    is_reversed: bool = False
    #: For a scan, the sides of the patient that x, y and z point to, such as "RAS".
    anatomy: str | None = None
    #: The unit of positions, if the file says; and the key of ANGSTROMS that a density is per cube of.
    unit: str | None = None
    density_unit: str | None = None
    #: The axes along which the grid wraps around, and whether the file repeats its first layers at the far sides.
    periodic: tuple[bool, bool, bool] = (False, False, False)
    repeats_ends: bool = False
    #: The shape in the file, if those layers have been dropped.
    stored_shape: tuple[int, int, int] | None = None
    #: The positions of all points, unless the grid is uniform.
    points: Array | None = None
    cells: Array | None = None
    #: What `cells` were cut from, if anything. Where points are joined, those are cut anew.
    uncut: list[CellBlock] = field(default_factory=list)
    #: Whether they are cut from their least place, and not from their least id.
    is_cut_by_place: bool = False
    #: For a mesh from several pieces or blocks, that of each point.
    pieces: Array | None = None
    #: Whether it is a grid whose points can lie anywhere, so that it may bend round and touch itself.
    is_curvilinear: bool = False
    #: If points were merged: for each that stays, its number in the file, pieces counted one after the other.
    kept_points: Array | None = None
    #: For a grid with ghost or blanked cells: which cells those are, indexed [z, y, x].
    hidden: Array | None = None
    #: Other names for arrays.
    aliases: dict[str, str] = field(default_factory=dict)
    #: The arrays that were averaged from cell data.
    from_cells: set[str] = field(default_factory=set)
    atoms: Atoms | None = None
    #: The times of all steps, and that of this one.
    times: list[float] = field(default_factory=list)
    time: float | None = None
    #: All files that were read, and what the user should hear about them.
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: What --pick can choose among.
    choices: dict[str, list[str]] = field(default_factory=dict)
    #: Of the readers of those files.
    revisions: dict[str, int] = field(default_factory=dict)
    #: For a box of a grid, the indices of its first point. The origin stays that of the whole.
    first: tuple[int, int, int] = (0, 0, 0)

    @property
    def point_count(self) -> int:
        return math.prod(self.shape) if self.shape else len(self.coordinates())

    @property
    def placement(self) -> Placement:
        return Placement(self.origin, self.spacing, self.direction)

    def place(self, placement: Placement) -> None:
        """Give a uniform grid its true place."""
        self.origin, self.spacing, self.direction = placement
        self.is_placed = True

    def show_at(self, shown: Placement) -> None:
        """Note where ParaView puts a grid that has its true place, unless that is the same."""
        same = np.array_equal(shown.origin, self.origin) and np.array_equal(shown.steps, self.placement.steps)
        self.shown = None if same else shown

    def in_frame(self, frame: str) -> "Dataset":
        """The same arrays in their true place ("world"), or where ParaView puts them ("grid")."""
        if frame == "world" or self.shown is None:
            return self
        moved = replace(self, shown=None, unit=None, anatomy=None, placed_by="ParaView's reader (see --frame)")
        moved.place(self.shown)
        if self.atoms is not None:
            matrix = self.to_shown()[:3, :3]
            positions = (self.atoms.positions - self.origin) @ matrix.T + self.shown.origin
            moved.atoms = Atoms(
                self.atoms.numbers, positions, self.atoms.angstrom * abs(np.linalg.det(matrix)) ** (1 / 3)
            )
        return moved

    def to_shown(self) -> Array:
        """The 4 by 4 matrix from the true place to where ParaView puts the grid."""
        matrix = np.eye(4)
        if self.shown is not None:
            matrix[:3, :3] = self.shown.steps @ np.linalg.pinv(self.placement.steps)
            matrix[:3, 3] = self.shown.origin - matrix[:3, :3] @ self.origin
        return matrix

    def coordinates(self) -> Array:
        """The (n, 3) positions of all points."""
        return self.points if self.points is not None else np.column_stack([self.coordinate(axis) for axis in range(3)])

    def coordinate(self, axis: int) -> Array:
        """One coordinate of all points."""
        if self.points is not None:
            return self.points[:, axis]
        assert self.shape is not None
        k, j, i = (
            own + first for own, first in zip(np.indices(self.shape[::-1], sparse=True), self.first[::-1], strict=True)
        )
        steps = self.direction[axis] * self.spacing
        return (self.origin[axis] + (steps[0] * i + steps[1] * j + steps[2] * k)).ravel()

    @property
    def is_stored(self) -> bool:
        """Whether any array is still in its file."""
        return any(isinstance(own, StoredVolume) for own in self.arrays.values())

    def loaded(self, memory: int) -> "Dataset":
        """With all arrays in memory. The two share their lists of files and notes."""
        if not self.is_stored:
            return self
        stored = {name: own for name, own in self.arrays.items() if isinstance(own, StoredVolume)}
        try:
            check_claim(sum(own.nbytes for own in stored.values()), math.inf, memory)
        except MemoryLimitError as error:
            raise MemoryLimitError(f"cannot read {self.files[0]}: {error}") from None
        return replace(self, arrays=self.arrays | {name: own.whole() for name, own in stored.items()})

    def array_in(self, name: str, box: Box) -> Array:
        """One of a grid's arrays in a box, indexed [z, y, x]."""
        values = self.arrays[name]
        return values.read(box) if isinstance(values, StoredVolume) else self.as_volume(values)[slices_of(box)]

    def as_volume(self, values: Array) -> Array:
        """A view of a grid's point array, indexed [z, y, x]."""
        assert self.shape is not None
        return values.reshape(*self.shape[::-1], *values.shape[1:])


def flattened(volume: Array) -> Array:
    """The point array of a volume indexed [z, y, x]."""
    return np.ascontiguousarray(volume).reshape(-1, *volume.shape[3:])


_SYMBOLS |= dict(zip("munpfazy", range(-3, -27, -3), strict=True))


def metres_in(unit: str) -> float | None:
    """The length of a unit, as UDUNITS, OME or ImageJ spell it; None if it is none of length."""
    symbol = re.sub("[µμ]", "u", unit.strip())
    if symbol.endswith("m") and symbol[:-1] in _SYMBOLS:
        return 10.0 ** _SYMBOLS[symbol[:-1]]
    return _METRES.get(symbol.lower().removesuffix("s"))


def factors_to_first(units: Sequence[str]) -> list[float] | None:
    """What turns each unit into the first; None if they are neither the same nor all lengths."""
    if len(set(units)) == 1:
        return [1.0] * len(units)
    lengths = [length for length in map(metres_in, units) if length]
    # Rounding undoes that of the powers of ten.
    return [float(f"{length / lengths[0]:.14g}") for length in lengths] if len(lengths) == len(units) else None


def place_by_coordinates(grid: Dataset, coordinates: Sequence[Array]) -> None:
    """From x, y and perhaps z, each of a shape that broadcasts to [z, y, x]. The grid is uniform if they allow it."""
    lines = [values.ravel() for axis, values in enumerate(coordinates) if values.size == values.shape[2 - axis]]
    if len(lines) == len(coordinates) and all(map(_is_even, lines)):
        for axis, line in enumerate(lines):
            step = (line[-1] - line[0]) / (len(line) - 1) if len(line) > 1 else 1.0
            grid.origin[axis], grid.spacing[axis], grid.direction[axis, axis] = line[0], abs(step), np.sign(step)
        return
    assert grid.shape is not None
    points = np.zeros((*grid.shape[::-1], 3))
    for axis, values in enumerate(coordinates):
        points[..., axis] = values
    grid.points = points.reshape(-1, 3)


def _is_even(line: Array) -> bool:
    """To the digits that float32 keeps."""
    slack = min(2e-7 * np.abs(line).max(), 0.01 * np.abs(np.diff(line)).min(initial=np.inf))
    return bool(np.abs(line - np.linspace(line[0], line[-1], len(line))).max() <= slack)
