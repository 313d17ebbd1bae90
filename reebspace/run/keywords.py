"""The keywords of the public functions, and how they are sorted into the options of a job."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal, TypedDict, TypeVar

from reebspace.run.options import FeatureOptions, InputOptions, Picks, SheetOptions

Kind = TypeVar("Kind", InputOptions, SheetOptions, FeatureOptions)
_KINDS = (InputOptions, SheetOptions, FeatureOptions)


class InputKeywords(TypedDict, total=False):
    """See `InputOptions`."""

    stride: int
    crop: Sequence[int] | None
    smooth: float
    time: float | None
    dims: Sequence[int] | None
    dtype: str | None
    drop_nan: bool
    merge_points: bool | None
    frame: Literal["grid", "world"]
    periodic: Sequence[str]
    pair: Sequence[str] | None
    pick: Picks
    scheme: str
    threads: int | None
    max_memory: int | str | None


class NetKeywords(InputKeywords, total=False):
    """What to build a net of."""

    window: Sequence[float] | None


class Keywords(NetKeywords, total=False):
    """See `SheetOptions`."""

    method: str
    all_edges: bool
    verify: bool
    keep: int | Literal["all"]
    segmentation: bool
    simplify: float | None
    measure: str
    scheduler: str | None


def options_of(kind: type[Kind], keywords: Mapping[str, Any]) -> Kind:
    """The options of one kind among some keywords."""
    return kind(**{field.name: keywords[field.name] for field in fields(kind) if field.name in keywords})


def unused(keywords: Mapping[str, Any], *kinds: type) -> list[str]:
    """The keywords that belong to none of these kinds of options, and do not have their default value."""
    defaults = {field.name: field.default for kind in _KINDS for field in fields(kind)}
    if unknown := keywords.keys() - defaults.keys():
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    used = {field.name for kind in kinds for field in fields(kind)}
    others = (name for name in keywords if name not in used)
    return [
        name for name in others if type(keywords[name]) is not type(defaults[name]) or keywords[name] != defaults[name]
    ]


def warn_unused(names: Sequence[str], job: str) -> None:
    """Tell the caller of a public function which of the keywords have no effect."""
    for name in names:
        warnings.warn(f"the option '{name}' does not apply to {job}, and is ignored", stacklevel=4)
