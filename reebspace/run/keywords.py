"""The keywords of the public functions, and how they are sorted into the options of a job."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal, TypedDict, TypeVar

from reebspace.run.errors import InputError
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


def refuse_unused(keywords: Mapping[str, Any], job: str, *kinds: type) -> None:
    """Refuse the keywords that belong to none of these kinds of options, unless they have their default value."""
    defaults = {field.name: field.default for kind in _KINDS for field in fields(kind)}
    used = {field.name for kind in kinds for field in fields(kind)}
    for name, value in keywords.items():
        if name not in defaults:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        if name not in used and (type(value) is not type(defaults[name]) or value != defaults[name]):
            raise InputError(f"the option '{name}' does not apply to {job}; drop it")
