"""The options of each job, checked once, whether they come from the command line or from Python.

Each is the command-line option of the same name; docs/commands.md describes them. `run/keywords.py` says how
they are saved.
"""

import math
import numbers
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from predicates.schemes import MESH_SCHEMES, TILT, scheme_number
from reebspace.run.errors import InputError, shown

FRAMES = ("grid", "world")
GROUPINGS = ("both", "density", "branching")
DEFAULT_RESOLUTION, MAX_RESOLUTION, MAX_MATERIALS = 64, 4096, 64
METHODS = ("edges", "arrangement")
MEASURES = ("area", "volume", "hypervolume")
#: A file, or for each name its points (x, y, z).
Seeds = str | os.PathLike[str] | Mapping[str, Any]
Tolerance = float | Sequence[float]
Picks = Mapping[str, Any] | Sequence[str]


class _Checked:
    """A frozen dataclass whose fields become plain Python values, and are then checked."""

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            self._set(field.name, _plain(getattr(self, field.name)))
        self._check()

    def _check(self) -> None:
        raise NotImplementedError

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _require(self, name: str, holds: Callable[[Any], object], wanted: str) -> None:
        """An option whose default is None may be None."""
        value = getattr(self, name)
        if not ((value is None and getattr(type(self), name) is None) or holds(value)):
            raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {shown(value)}")

    def _require_one_of(self, name: str, choices: Sequence[str]) -> None:
        self._require(name, choices.__contains__, " or ".join(choices))

    def _check_window(self) -> None:
        """An infinite side becomes the largest float, which JSON can hold."""
        self._require("window", _is_rectangle, "A0 A1 B0 B1 with A0 < A1 and B0 < B1")
        if (window := vars(self)["window"]) is not None:
            self._set("window", [min(max(float(side), -sys.float_info.max), sys.float_info.max) for side in window])


@dataclass(frozen=True)
class InputOptions(_Checked):
    """What every job has: which data to read, how its ties are broken, and how much of the machine it may use."""

    stride: int = 1
    crop: Sequence[int] | None = None
    smooth: float = 0.0
    time: float | None = None
    dims: Sequence[int] | None = None
    dtype: str | None = None
    drop_nan: bool = False
    #: None joins points where the fields agree, True wherever they coincide, and False takes the mesh as it is.
    merge_points: bool | None = None
    frame: str = "world"
    #: Letters of axes, as in "xz" or ["x", "z"].
    periodic: Sequence[str] = ""
    #: Some text in the input's name, and what the file that fields call `second` has in its place.
    pair: Sequence[str] | None = None
    scheme: str = TILT
    threads: int | None = None
    max_memory: int | str | None = None
    #: Which one to read of what a file has several of. A mapping becomes a list of NAME=VALUE.
    pick: Picks = ()
    #: A share of each field's range, or a distance for each in its units. Only Jacobi sets and sheets take it.
    tolerance: Tolerance | None = None

    def _check(self) -> None:
        try:
            scheme_number(self.scheme, MESH_SCHEMES)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._require("stride", _whole(1), "a whole number of at least 1")
        self._require("threads", _whole(1), "a whole number of at least 1")
        self._require("smooth", _number(0, sys.float_info.max), "a number of at least 0")
        self._require("time", _number(-math.inf, math.inf), "a number")
        self._require("dims", _list_of(3, _whole(1)), "three positive sizes")
        self._require("dtype", lambda name: isinstance(name, str), "the name of a type, such as 'uint8'")
        self._require("crop", _list_of(6, _whole(0)), "six indices from 0 up")
        self._require("pair", _is_pair, "two different parts of file names")
        self._set("pick", _pick_words(self.pick))
        self._require("pick", _are_picks, "NAME=VALUE, as the notes of `reebspace info` give it")
        self._require(
            "tolerance", _is_tolerance, "a share of each range, as 0.03, or DA,DB in the fields' units; none below 0"
        )
        self._require_one_of("frame", FRAMES)
        self._require("merge_points", lambda merge: merge in (True, False), "True, False or None")
        self._set("merge_points", None if self.merge_points is None else bool(self.merge_points))
        self._require("periodic", lambda axes: set(_letters(axes)) <= set("xyz, "), "some of the axes x y z")
        self._set("periodic", "".join(axis for axis in "xyz" if axis in _letters(self.periodic)))

    @property
    def periodic_axes(self) -> tuple[bool, bool, bool]:
        return "x" in self.periodic, "y" in self.periodic, "z" in self.periodic

    @property
    def picked(self) -> dict[str, str]:
        return {name: value for name, _, value in (word.partition("=") for word in self.pick)}


@dataclass(frozen=True)
class SheetOptions(_Checked):
    """How exact sheets are computed and exported."""

    method: str = "edges"
    all_edges: bool = False
    verify: bool = False
    window: Sequence[float] | None = None
    keep: int | Literal["all"] = 10_000
    segmentation: bool = True
    simplify: float | None = None
    measure: str = "area"
    scheduler: str | None = None

    def _check(self) -> None:
        self._require("keep", lambda keep: keep == "all" or _whole(0)(keep), "a whole number of at least 0, or 'all'")
        self._require("simplify", _number(0, 1), "a fraction from 0 to 1")
        self._require("scheduler", lambda address: isinstance(address, str), "an address, such as tcp://host:8786")
        self._require_one_of("method", METHODS)
        self._require_one_of("measure", MEASURES)
        self._check_window()
        arranged = self.method == "arrangement" or self.verify
        if self.window is not None and arranged:
            raise InputError("--window works with the default method only; drop it, or --method and --verify")
        if self.all_edges and not arranged:
            raise InputError("--all-edges is an option of the arrangement; add --method arrangement")
        if self.scheduler and self.method == "arrangement":
            raise InputError("--scheduler spreads the sweeps of the default method; drop it, or --method")
        if self.simplify is not None and self.measure != "area" and not self.segmentation:
            raise InputError(f"--measure {self.measure} needs the segmentation; drop --no-segmentation")


@dataclass(frozen=True)
class FeatureOptions(_Checked):
    """How a net is built and grouped."""

    scale: float = 0.05
    #: None is DEFAULT_RESOLUTION, and allows a net of a coarser copy.
    resolution: int | None = None
    by: str = "both"
    count: int | None = None
    window: Sequence[float] | None = None
    materials: int | None = None
    #: `materials/seed_files.py` reads a file, and puts its points here.
    seeds: Seeds | None = None
    integrate: Sequence[str] = ()
    #: Not the user's: the stamps of the files that the seeds were read from.
    seed_files: list[dict[str, Any]] | None = None
    #: Not the user's: the `Materials` that all steps of a study share, as they are stored.
    study_materials: dict[str, Any] | None = None

    def _check(self) -> None:
        self._require("scale", _number(0, 1), "a fraction from 0 to 1")
        self._require("resolution", _whole(1, MAX_RESOLUTION), f"a whole number from 1 to {MAX_RESOLUTION}")
        self._require("count", _whole(1), "a whole number of at least 1")
        self._require("materials", _whole(0, MAX_MATERIALS), f"a whole number up to {MAX_MATERIALS}")
        self._set("materials", self.materials or None)
        self._require("seeds", _are_seeds, "a file, or a mapping from two or more names to lists of points (x, y, z)")
        self._require_one_of("by", GROUPINGS)
        self._set("integrate", checked_integrands(self.integrate))
        if self.materials and self.seeds:
            raise InputError("the --seeds say how many materials there are; drop --materials")
        if (self.materials or self.seeds) and self.by == "branching":
            raise InputError("--by branching finds lobes and no materials; drop it, or --materials and --seeds")
        self._check_window()

    def changed(self, changes: Mapping[str, Any]) -> "FeatureOptions":
        """For another grouping of the same net. The count, and what would contradict a change, go back to default."""
        kept: dict[str, Any] = {"count": None}
        if changes.keys() & {"materials", "seeds"} or changes.get("by") == "branching":
            kept |= {"materials": None, "seeds": None, "seed_files": None, "study_materials": None}
            kept["by"] = "both" if self.by == "branching" else self.by
        if changes.get("scale", self.scale) != self.scale:
            kept["study_materials"] = None
        return replace(self, **{**kept, **changes})

    @property
    def cells(self) -> int:
        """Of the lattice, along each field."""
        return self.resolution or DEFAULT_RESOLUTION

    @property
    def needs_exact_net(self) -> bool:
        return self.resolution is not None or self.window is not None

    @property
    def margin(self) -> int:
        """The scale in cells."""
        return math.floor(self.scale * self.cells + 0.5)


def with_gradient(field: str) -> tuple[str, str]:
    """The two fields that one by itself stands for."""
    return field, f"gradient({field})"


def checked_seeds(seeds: Any) -> dict[str, Any]:
    """Named points, of any number of materials."""
    if not _are_named_points(seeds):
        raise InputError(f"seeds must be names with lists of points (x, y, z), not {shown(seeds)}")
    return dict(seeds)


def checked_scale(scale: Any) -> float | None:
    """That of Jacobi curves."""
    if scale is not None and not (_number(0, 1)(scale) and 0 < scale < 1):
        raise InputError(f"--scale must be a share of each field's range, above 0 and below 1, not {shown(scale)}")
    return scale and float(scale)


def checked_integrands(expressions: Any) -> list[str]:
    """From one expression or several."""
    listed = [expressions] if isinstance(expressions, str) else _plain(expressions)
    if not (isinstance(listed, list) and all(isinstance(own, str) for own in listed)):
        raise InputError(f"--integrate takes expressions, such as 'value**2', not {shown(expressions)}")
    return list(dict.fromkeys(listed))


def _whole(least: int, most: float = math.inf) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, numbers.Integral) and least <= int(value) <= most


def _number(least: float, most: float) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, numbers.Real) and least <= float(value) <= most


def _list_of(count: int, holds: Callable[[Any], object]) -> Callable[[Any], bool]:
    return lambda values: isinstance(values, list) and len(values) == count and all(map(holds, values))


def _is_rectangle(sides: Any) -> bool:
    return _list_of(4, _number(-math.inf, math.inf))(sides) and sides[0] < sides[1] and sides[2] < sides[3]


def _is_tolerance(given: Any) -> bool:
    distance = _number(0, sys.float_info.max)
    return not isinstance(given, bool) and (distance(given) or _list_of(2, distance)(given))


def _is_pair(words: Any) -> bool:
    return _list_of(2, lambda word: isinstance(word, str) and word and "/" not in word)(words) and len(set(words)) == 2


def _pick_words(picks: Any) -> Any:
    if isinstance(picks, dict):
        return [f"{name}={value}" for name, value in picks.items()]
    return [picks] if isinstance(picks, str) else picks or []


def _are_picks(words: Any) -> bool:
    return isinstance(words, list) and all(isinstance(word, str) and all(word.partition("=")) for word in words)


def _are_named_points(seeds: Any) -> bool:
    is_point = _list_of(3, _number(-sys.float_info.max, sys.float_info.max))
    return isinstance(seeds, dict) and all(
        isinstance(name, str) and name and isinstance(points, list) and points and all(map(is_point, points))
        for name, points in seeds.items()
    )


def _are_seeds(seeds: Any) -> bool:
    return isinstance(seeds, str) or (_are_named_points(seeds) and 2 <= len(seeds) <= MAX_MATERIALS)


def _letters(axes: Any) -> str:
    return "".join(map(str, axes or "")).lower() if isinstance(axes or "", Sequence) else "?"


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, a path as text, and any sequence but text as a list."""
    if hasattr(value, "tolist") and not isinstance(value, type):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value
