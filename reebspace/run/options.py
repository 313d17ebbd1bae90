"""The options of each job, checked once, whether they come from the command line or from Python.

Each is the command-line option of the same name; docs/commands.md describes them. `results/stored_options.py` says how
they are saved.
"""

import math
import numbers
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from predicates.schemes import scheme_number
from reebspace.run.errors import InputError

FRAMES = ("grid", "world")
GROUPINGS = ("both", "density", "branching")
MAX_RESOLUTION, MAX_COUNT = 4096, 1000
METHODS = ("edges", "arrangement")
MEASURES = ("area", "volume", "hypervolume")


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
            raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}")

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
    merge_points: bool = False
    frame: str = "grid"
    #: Letters of axes, as in "xz" or ["x", "z"].
    periodic: Sequence[str] = ""
    #: Some text in the input's name, and what the file that fields call `second` has in its place.
    pair: Sequence[str] | None = None
    scheme: str = "sos"
    threads: int | None = None
    max_memory: int | str | None = None

    def _check(self) -> None:
        try:
            scheme_number(self.scheme)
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
        self._require_one_of("frame", FRAMES)
        self._require("periodic", lambda axes: set(_letters(axes)) <= set("xyz, "), "some of the axes x y z")
        self._set("periodic", "".join(axis for axis in "xyz" if axis in _letters(self.periodic)))

    @property
    def periodic_axes(self) -> tuple[bool, bool, bool]:
        return "x" in self.periodic, "y" in self.periodic, "z" in self.periodic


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
    features: bool = True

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
    resolution: int = 64
    by: str = "both"
    count: int | None = None
    window: Sequence[float] | None = None

    def _check(self) -> None:
        self._require("scale", _number(0, 1), "a fraction from 0 to 1")
        self._require("resolution", _whole(1, MAX_RESOLUTION), f"a whole number from 1 to {MAX_RESOLUTION}")
        self._require("count", _whole(1, MAX_COUNT), f"a whole number from 1 to {MAX_COUNT}")
        self._require_one_of("by", GROUPINGS)
        self._check_window()

    @property
    def margin(self) -> int:
        """The scale in cells."""
        return math.floor(self.scale * self.resolution + 0.5)


def _whole(least: int, most: float = math.inf) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, numbers.Integral) and least <= int(value) <= most


def _number(least: float, most: float) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, numbers.Real) and least <= float(value) <= most


def _list_of(count: int, holds: Callable[[Any], object]) -> Callable[[Any], bool]:
    return lambda values: isinstance(values, list) and len(values) == count and all(map(holds, values))


def _is_rectangle(sides: Any) -> bool:
    return _list_of(4, _number(-math.inf, math.inf))(sides) and sides[0] < sides[1] and sides[2] < sides[3]


def _is_pair(words: Any) -> bool:
    return _list_of(2, lambda word: isinstance(word, str) and word and "/" not in word)(words) and len(set(words)) == 2


def _letters(axes: Any) -> str:
    return "".join(map(str, axes or "")).lower() if isinstance(axes or "", Sequence) else "?"


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, and any sequence but text as a list."""
    if hasattr(value, "tolist") and not isinstance(value, type):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value
