"""The variables of a NetCDF file or an xarray object, and their roles under the CF conventions (chapters 2 to 5, 7)."""

import posixpath
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.dataset import Array

#: The axis of an ensemble's members, beside CF's X, Y, Z and T.
MEMBER = "member"
_EAST, _NORTH = r"degrees?_?e(ast)?", r"degrees?_?n(orth)?"
_BY_UNITS = {"X": _EAST, "Y": _NORTH, "Z": r"[hk]?pa|pascals?|(m|d|milli|deci)?bars?|mb|atm", "T": r".* since .*"}
_BY_STANDARD_NAME = {
    "X": r"(grid_)?longitude|projection_x_\w+",
    "Y": r"(grid_)?latitude|projection_y_\w+",
    "Z": r"(altitude|height|depth|air_pressure|model_level_number)\w*|(atmosphere|ocean)_\w+_coordinate\w*",
    "T": r"time|forecast_(period|reference_time)",
    MEMBER: r"realization",
}
#: Not CF's, but what models and people write where the attributes are missing.
_BY_NAME = {
    "X": r"n?x|x[cp]1?|(nav_|r)?lon(gitude)?(_\w+)?|xlong(_\w)?|xi_\w+|west_east(_stag)?",
    "Y": r"n?y|y[cp]1?|(nav_|r)?lat(itude)?(_\w+)?|xlat(_\w)?|eta_\w+|south_north(_stag)?",
    "Z": r"n?z|z[cp]1?|[pi]?lev(el)?|depth[tuvw]?|height|alt(itude)?|[sz]_(rho|w)|bottom_top(_stag)?",
    "T": r"t|times?|time_counter|(valid|ocean)_time",
    MEMBER: r"expver|number|realization|member(_id)?|ens(emble)?(_member)?",
}
#: The attributes that name variables which describe others.
_REFERENCES = ("coordinates", "bounds", "climatology", "grid_mapping")


class Variable(NamedTuple):
    """Its name and those of its dimensions have their groups in front, as in run/t."""

    name: str
    dims: tuple[str, ...]
    attributes: Mapping[str, Any]
    #: Has a `shape` and a `dtype`, and reads values only when it is indexed.
    data: Any

    @property
    def is_numeric(self) -> bool:
        return getattr(self.data.dtype, "kind", "") in tuple("biuf")

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    def values(self, place: Any = slice(None)) -> Array:
        """Unpacked, with NaN for what is missing."""
        values = self.data[place]
        if np.ma.is_masked(values):
            return values.astype(np.result_type(values.dtype, np.float32)).filled(np.nan)
        return np.asarray(values)

    @property
    def axis(self) -> str:
        """X, Y, Z, T, MEMBER or nothing. The attributes count before the name."""
        if getattr(self.data.dtype, "kind", "") in ("M", "m"):
            return "T"
        stated = (self.text("axis") or self.text("cartesian_axis")).upper()
        return (
            (stated if stated in tuple("XYZT") else "")
            or _match(_BY_UNITS, self.text("units"))
            or _match(_BY_STANDARD_NAME, self.text("standard_name"))
            or ("Z" if self.text("positive") else "")
            or _axis_of_name(self.name)
        )

    @property
    def is_geographic(self) -> bool:
        return bool(re.fullmatch(f"{_EAST}|{_NORTH}", self.text("units").lower()))

    @property
    def is_longitude(self) -> bool:
        units, names = self.text("units").lower(), f"{self.name} {self.text('standard_name')}".lower()
        is_angle = self.is_geographic or ("lon" in names and (not units or units.startswith("deg")))
        return self.axis == "X" and is_angle


def _match(patterns: Mapping[str, str], text: str) -> str:
    return next((axis for axis, pattern in patterns.items() if re.fullmatch(pattern, text.lower())), "")


def _axis_of_name(name: str) -> str:
    return _match(_BY_NAME, posixpath.basename(name))


class Catalogue:
    """All variables, and the attributes of the whole."""

    def __init__(self, variables: list[Variable], attributes: Mapping[str, Any]) -> None:
        self.variables = {variable.name: variable for variable in variables}
        self.attributes = attributes
        self.lengths = {dim: size for own in variables for dim, size in zip(own.dims, own.data.shape, strict=True)}
        #: The names of those that only describe others.
        self.describing = {other.name for own in variables for key in _REFERENCES for other in self.named_by(own, key)}
        self.describing |= {own.name for own in variables if _is_coordinate(own)}
        self.describing |= {own.name for own in variables if re.search(r"(^|_)(bnds|bounds)$|^vertices_", own.name)}

    def named_by(self, variable: Variable, attribute: str) -> list[Variable]:
        """The variables that an attribute lists, by a path or else in the nearest group above."""
        found = []
        for word in variable.text(attribute).split():
            paths = (posixpath.normpath(posixpath.join("/", group, word))[1:] for group in _groups_above(variable.name))
            found += [self.variables[path] for path in paths if path in self.variables][:1]
        return found

    def coordinate(self, dim: str, user: Variable | None = None) -> Variable | None:
        """The coordinate variable of a dimension. Of several, that in the group nearest to a variable that uses it."""
        candidates = [own for own in self.variables.values() if own.dims == (dim,) and _is_coordinate(own)]
        groups = _groups_above(user.name) if user else []
        nearest = [own for group in groups for own in candidates if posixpath.dirname(own.name) == group]
        return next(iter(nearest + candidates), None)

    def axis_of(self, dim: str) -> str:
        """As its coordinate variable says, or else an auxiliary one along it alone, or else its name."""
        own = self.coordinate(dim)
        others = (other for other in self.variables.values() if other.dims == (dim,) and other.name in self.describing)
        axes = {other.axis for other in others} - {""}
        return (own.axis if own else "") or _axis_of_name(dim) or (axes.pop() if len(axes) == 1 else "")

    def along(self, dim: str) -> Array:
        """The numbers along a dimension, or its indices where it has none."""
        own = self.coordinate(dim)
        return own.values().astype(float) if own and own.is_numeric else np.arange(self.lengths[dim], dtype=float)

    def labels(self, dim: str) -> list[str]:
        own = self.coordinate(dim)
        if own and not own.is_numeric:
            return list(map(str, own.values()))
        return [f"{value:.12g}" for value in self.along(dim)]


def _is_coordinate(variable: Variable) -> bool:
    return [posixpath.basename(dim) for dim in variable.dims] == [posixpath.basename(variable.name)]


def _groups_above(name: str) -> list[str]:
    """The nearest first."""
    parts = name.split("/")[:-1]
    return ["/".join(parts[:count]) for count in range(len(parts), -1, -1)]
