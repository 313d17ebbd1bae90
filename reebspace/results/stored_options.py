"""How options are saved, in summary.json and in the headers of archives.

The names of the options are part of the stored formats.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from reebspace.run.keywords import Kind
from reebspace.run.options import DEFAULT_RESOLUTION, FeatureOptions, InputOptions, SheetOptions

Stored = dict[str, Any]

#: These change no result.
_NOT_STORED = ("threads", "max_memory", "scheduler")
#: Keys that are left out where they have these values. Results from before a key existed mean that value too.
_UNSAID: Stored = {
    "periodic": "",
    "pair": None,
    "pick": [],
    "materials": None,
    "seeds": None,
    "seed_files": None,
    "integrate": [],
    "study_materials": None,
}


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
