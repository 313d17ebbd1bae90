"""The options of a computation, checked once, whether they come from the command line or from Python."""

import math
import numbers
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, TypedDict

from predicates.schemes import scheme_number
from reebspace.run.errors import InputError

FRAMES = ("grid", "world")
GROUPINGS = ("both", "density", "branching")
MAX_RESOLUTION, MAX_COUNT = 4096, 1000
METHODS = ("edges", "arrangement")
MEASURES = ("area", "volume", "hypervolume")
#: These change how a run goes, but not its sheets.
_HOW = ("threads", "max_memory", "scheduler")
#: These are recorded only where they differ from this, so that results which do not list them stay up to date.
_UNSAID = {"frame": "grid", "periodic": "", "features": True, "pair": None}


class InputKeywords(TypedDict, total=False):
    """The options that say what to read; see `Options`."""

    stride: int
    crop: Sequence[int] | None
    smooth: float
    time: float | None
    dims: Sequence[int] | None
    dtype: str | None
    drop_nan: bool
    merge_points: bool
    frame: Literal["grid", "world"]
    periodic: Sequence[str]
    pair: Sequence[str] | None
    scheme: str
    threads: int | None
    max_memory: int | str | None


class NetKeywords(InputKeywords, total=False):
    """The options that say what to build a net of."""

    window: Sequence[float] | None


class Keywords(NetKeywords, total=False):
    """All options; see `Options`."""

    method: str
    all_edges: bool
    verify: bool
    keep: int | Literal["all"]
    segmentation: bool
    simplify: float | None
    measure: str
    scheduler: str | None
    features: bool


@dataclass(frozen=True)
class Options:
    """Each is the command-line option of the same name; docs/commands.md describes them."""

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
    scheme: str = "sos"
    threads: int | None = None
    max_memory: int | str | None = None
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
    #: Some text in the input's name, and what the file that fields call `second` has in its place.
    pair: Sequence[str] | None = None

    def __post_init__(self) -> None:
        try:
            scheme_number(self.scheme)
        except ValueError as error:
            raise InputError(str(error)) from None
        _require(self, _is_whole(self.stride, 1), "stride", "a whole number of at least 1")
        _require(self, self.threads is None or _is_whole(self.threads, 1), "threads", "a whole number of at least 1")
        _require(self, self.keep == "all" or _is_whole(self.keep, 0), "keep", "a whole number of at least 0, or 'all'")
        _require(self, 0 <= self.smooth < math.inf, "smooth", "a number of at least 0")
        _require(self, self.method in METHODS, "method", " or ".join(METHODS))
        _require(self, self.measure in MEASURES, "measure", " or ".join(MEASURES))
        _require(self, self.simplify is None or 0 <= self.simplify <= 1, "simplify", "a fraction from 0 to 1")
        _require(self, self.frame in FRAMES, "frame", " or ".join(FRAMES))
        letters = "".join(map(str, self.periodic or "")).lower() if isinstance(self.periodic or "", Sequence) else "?"
        _require(self, set(letters) <= set("xyz, "), "periodic", "some of the axes x y z")
        object.__setattr__(self, "periodic", "".join(axis for axis in "xyz" if axis in letters))
        if self.pair is not None:
            is_pair = not isinstance(self.pair, str) and len(self.pair) == len(set(self.pair)) == 2 and all(self.pair)
            _require(self, is_pair and "/" not in "".join(self.pair), "pair", "two different parts of file names")
        if self.dims is not None:
            _require(
                self, len(self.dims) == 3 and all(_is_whole(n, 1) for n in self.dims), "dims", "three positive sizes"
            )
        if self.crop is not None:
            _require(
                self, len(self.crop) == 6 and all(_is_whole(n, 0) for n in self.crop), "crop", "six indices from 0 up"
            )
        if self.window is not None:
            w = self.window
            _require(
                self, len(w) == 4 and w[0] < w[1] and w[2] < w[3], "window", "A0 A1 B0 B1 with A0 < A1 and B0 < B1"
            )
            object.__setattr__(self, "window", [min(max(float(x), -sys.float_info.max), sys.float_info.max) for x in w])
        self._check_together()
        for field in fields(self):
            object.__setattr__(self, field.name, _plain(getattr(self, field.name)))

    def _check_together(self) -> None:
        arranged = self.method == "arrangement" or self.verify
        if self.window is not None and arranged:
            raise InputError("--window works with the default method only; drop it, or --method and --verify")
        if self.all_edges and not arranged:
            raise InputError("--all-edges is an option of the arrangement; add --method arrangement")
        if self.scheduler and self.method == "arrangement":
            raise InputError("--scheduler spreads the sweeps of the default method; drop it, or --method")
        if self.simplify is not None and self.measure != "area" and not self.segmentation:
            raise InputError(f"--measure {self.measure} needs the segmentation; drop --no-segmentation")

    def record(self) -> dict[str, Any]:
        """The options that decide the result, as JSON values."""
        deciding = {name: value for name, value in asdict(self).items() if name not in _HOW}
        return {name: value for name, value in deciding.items() if (name, value) not in _UNSAID.items()}

    @property
    def periodic_axes(self) -> tuple[bool, bool, bool]:
        return "x" in self.periodic, "y" in self.periodic, "z" in self.periodic


@dataclass(frozen=True)
class Scale:
    """How a net is built and grouped. Each is the option of `reebspace features` with the same name."""

    scale: float = 0.05
    resolution: int = 64
    by: str = "both"
    count: int | None = None

    def __post_init__(self) -> None:
        _require(self, isinstance(self.scale, numbers.Real) and 0 <= self.scale <= 1, "scale", "a fraction from 0 to 1")
        is_resolution = _is_whole(self.resolution, 1) and self.resolution <= MAX_RESOLUTION
        _require(self, is_resolution, "resolution", f"a whole number from 1 to {MAX_RESOLUTION}")
        _require(self, self.by in GROUPINGS, "by", " or ".join(GROUPINGS))
        is_count = self.count is None or (_is_whole(self.count, 1) and self.count <= MAX_COUNT)
        _require(self, is_count, "count", f"a whole number from 1 to {MAX_COUNT}")
        for field in fields(self):
            object.__setattr__(self, field.name, _plain(getattr(self, field.name)))

    @property
    def margin(self) -> int:
        """The scale in cells."""
        return math.floor(self.scale * self.resolution + 0.5)


def lattice_sides(bounds: Sequence[float], window: Sequence[float] | None) -> list[float]:
    """The window, or else the bounds (a0, a1, b0, b1) of the values. An infinite side stops at those."""
    sides = [
        bound if window is None or abs(window[index]) == sys.float_info.max else window[index]
        for index, bound in enumerate(bounds)
    ]
    for low in (0, 2):
        if sides[low] > sides[low + 1]:
            raise InputError(
                f"--window misses the values, which span {' '.join(f'{x:g}' for x in bounds)}; move it there"
            )
        if sides[low] == sides[low + 1]:
            # A constant field fills one column or row.
            room = abs(sides[low]) / 16 or 1.0
            sides[low + (sides[low] < 0)] += room if sides[low] < 0 else -room
    return list(map(float, sides))


def reading_options(options: Options) -> dict[str, Any]:
    """Those that decide the mesh and its fields, as JSON values."""
    recorded = options.record() | {"frame": options.frame}
    return {name: value for name, value in recorded.items() if name in InputKeywords.__annotations__}


def feature_options(options: Options, scale: Scale) -> dict[str, Any]:
    """Those that decide the features."""
    return reading_options(options) | {"window": options.window} | asdict(scale)


def command_words(recorded: Mapping[str, Any]) -> list[str]:
    """The recorded options that say what to read, as a command whose default frame is `world` takes them."""
    words = [] if recorded.get("frame") == "world" else ["--frame", "grid"]
    for name in sorted(InputKeywords.__annotations__.keys() & recorded.keys() - {"frame", "scheme"}):
        if (value := recorded[name]) != getattr(Options, name):
            values = [] if value is True else value if isinstance(value, list) else [value]
            words += [f"--{name.replace('_', '-')}", *map(str, values)]
    return words


def _require(options: object, holds: bool, name: str, wanted: str) -> None:
    if not holds:
        raise InputError(f"--{name} must be {wanted}, not {getattr(options, name)!r}")


def _is_whole(value: Any, least: int) -> bool:
    return isinstance(value, numbers.Integral) and int(value) >= least


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
