"""The options of a computation, checked once, whether they come from the command line or from Python."""

import math
import numbers
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, TypedDict

from predicates.schemes import scheme_number
from reebspace.run.errors import InputError

FRAMES = ("grid", "world")
METHODS = ("edges", "arrangement")
MEASURES = ("area", "volume", "hypervolume")
#: These change how a run goes, but not its sheets.
_HOW = ("threads", "max_memory", "scheduler")
#: These are recorded only where they differ from this, so that results which do not list them stay up to date.
_UNSAID = {"frame": "grid", "periodic": ""}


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
    scheme: str
    threads: int | None
    max_memory: int | str | None


class Keywords(InputKeywords, total=False):
    """All options; see `Options`."""

    method: str
    all_edges: bool
    verify: bool
    window: Sequence[float] | None
    keep: int | Literal["all"]
    segmentation: bool
    simplify: float | None
    measure: str
    scheduler: str | None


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

    def __post_init__(self) -> None:
        try:
            scheme_number(self.scheme)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._require(_is_whole(self.stride, 1), "stride", "a whole number of at least 1")
        self._require(self.threads is None or _is_whole(self.threads, 1), "threads", "a whole number of at least 1")
        self._require(self.keep == "all" or _is_whole(self.keep, 0), "keep", "a whole number of at least 0, or 'all'")
        self._require(0 <= self.smooth < math.inf, "smooth", "a number of at least 0")
        self._require(self.method in METHODS, "method", " or ".join(METHODS))
        self._require(self.measure in MEASURES, "measure", " or ".join(MEASURES))
        self._require(self.simplify is None or 0 <= self.simplify <= 1, "simplify", "a fraction from 0 to 1")
        self._require(self.frame in FRAMES, "frame", " or ".join(FRAMES))
        letters = "".join(map(str, self.periodic or "")).lower() if isinstance(self.periodic or "", Sequence) else "?"
        self._require(set(letters) <= set("xyz, "), "periodic", "some of the axes x y z")
        object.__setattr__(self, "periodic", "".join(axis for axis in "xyz" if axis in letters))
        if self.dims is not None:
            self._require(
                len(self.dims) == 3 and all(_is_whole(n, 1) for n in self.dims), "dims", "three positive sizes"
            )
        if self.crop is not None:
            self._require(
                len(self.crop) == 6 and all(_is_whole(n, 0) for n in self.crop), "crop", "six indices from 0 up"
            )
        if self.window is not None:
            w = self.window
            self._require(len(w) == 4 and w[0] < w[1] and w[2] < w[3], "window", "A0 A1 B0 B1 with A0 < A1 and B0 < B1")
            object.__setattr__(self, "window", [min(max(float(x), -sys.float_info.max), sys.float_info.max) for x in w])
        self._check_together()
        for field in fields(self):
            object.__setattr__(self, field.name, _plain(getattr(self, field.name)))

    def _require(self, holds: bool, name: str, wanted: str) -> None:
        if not holds:
            raise InputError(f"--{name} must be {wanted}, not {getattr(self, name)!r}")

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


def _is_whole(value: Any, least: int) -> bool:
    return isinstance(value, numbers.Integral) and int(value) >= least


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
