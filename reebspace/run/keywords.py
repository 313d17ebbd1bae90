"""The options as Python's keywords, as they are stored, and as the words of a command.

The names of the options are part of the stored formats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal, TypedDict, TypeVar

from reebspace.run.errors import InputError
from reebspace.run.options import DEFAULT_RESOLUTION, FeatureOptions, InputOptions, Picks, SheetOptions, Tolerance

Kind = TypeVar("Kind", InputOptions, SheetOptions, FeatureOptions)
_KINDS = (InputOptions, SheetOptions, FeatureOptions)
Stored = dict[str, Any]
#: These change no result.
_NOT_STORED = ("threads", "max_memory", "scheduler")
#: Keys that are left out where they have these values. Results from before a key existed mean that value too.
_UNSAID: Stored = {
    "periodic": "",
    "pair": None,
    "pick": [],
    "tolerance": None,
    "materials": None,
    "seeds": None,
    "seed_files": None,
    "integrate": [],
    "study_materials": None,
}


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


class JacobiKeywords(InputKeywords, total=False):
    """What to find the Jacobi set of."""

    tolerance: Tolerance | None


class NetKeywords(InputKeywords, total=False):
    """What to build a net of."""

    window: Sequence[float] | None


class Keywords(NetKeywords, JacobiKeywords, total=False):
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


def refuse_unused(keywords: Mapping[str, Any], job: str, *kinds: type, is_exact: bool = False) -> None:
    """Refuse the keywords that belong to none of these kinds of options, unless they have their default value.

    A tolerance is only for a job that `is_exact`: a Jacobi set, or sheets.
    """
    defaults = {field.name: field.default for kind in _KINDS for field in fields(kind)}
    used = {field.name for kind in kinds for field in fields(kind)} - (set() if is_exact else {"tolerance"})
    for name, value in keywords.items():
        if name not in defaults:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        if name not in used and (type(value) is not type(defaults[name]) or value != defaults[name]):
            raise InputError(f"the option '{name}' does not apply to {job}; drop it")


def _keys_of(kind: type) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in _NOT_STORED]


def stored(*options: InputOptions | SheetOptions | FeatureOptions) -> Stored:
    """As JSON values."""
    values = {key: getattr(own, key) for own in options for key in _keys_of(type(own))}
    if "resolution" in values:
        values["resolution"] = values["resolution"] or DEFAULT_RESOLUTION
    return {key: value for key, value in values.items() if (key, value) not in _UNSAID.items()}


def restored(kind: type[Kind], saved: Mapping[str, Any]) -> Kind:
    """The options of one kind among those that were saved. A key that is absent has its default."""
    return kind(**{key: saved[key] for key in _keys_of(kind) if key in saved})


def command_words(options: InputOptions) -> list[str]:
    """The options that say what to read, as a command takes them."""
    defaults, words = stored(InputOptions(scheme=options.scheme)), []
    for key, value in stored(options).items():
        if key == "pick":
            words += [f"--pick={word}" for word in value]
        elif (key, value) == ("merge_points", False):
            words.append("--no-merge-points")
        elif value != defaults.get(key):
            values = [] if value is True else value if isinstance(value, list) else [value]
            words += [f"--{key.replace('_', '-')}", *map(str, values)]
    return words
