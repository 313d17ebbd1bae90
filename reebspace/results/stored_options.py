"""How options are saved, in summary.json and in the headers of archives.

The keys here are part of the stored formats. The attributes that they stand for can be renamed freely.
"""

from collections.abc import Mapping
from typing import Any

from reebspace.run.keywords import Kind
from reebspace.run.options import DEFAULT_RESOLUTION, FeatureOptions, InputOptions, SheetOptions

Stored = dict[str, Any]

#: For each kind, the attribute of each stored key. What changes no result, such as the threads, has none.
_KEYS: dict[type, dict[str, str]] = {
    InputOptions: {
        "stride": "stride",
        "crop": "crop",
        "smooth": "smooth",
        "time": "time",
        "dims": "dims",
        "dtype": "dtype",
        "drop_nan": "drop_nan",
        "merge_points": "merge_points",
        "frame": "frame",
        "periodic": "periodic",
        "pair": "pair",
        "pick": "pick",
        "scheme": "scheme",
    },
    SheetOptions: {
        "method": "method",
        "all_edges": "all_edges",
        "verify": "verify",
        "window": "window",
        "keep": "keep",
        "segmentation": "segmentation",
        "simplify": "simplify",
        "measure": "measure",
    },
    FeatureOptions: {
        "window": "window",
        "scale": "scale",
        "resolution": "resolution",
        "by": "by",
        "count": "count",
        "materials": "materials",
        "seeds": "seeds",
        "seed_files": "seed_files",
        "integrate": "integrate",
        "study_materials": "study_materials",
    },
}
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


def stored(*options: InputOptions | SheetOptions | FeatureOptions) -> Stored:
    """As JSON values."""
    values = {key: getattr(own, attribute) for own in options for key, attribute in _KEYS[type(own)].items()}
    if "resolution" in values:
        values["resolution"] = values["resolution"] or DEFAULT_RESOLUTION
    return {key: value for key, value in values.items() if (key, value) not in _UNSAID.items()}


def restored(kind: type[Kind], saved: Mapping[str, Any]) -> Kind:
    """The options of one kind among those that were saved. A key that is absent has its default."""
    return kind(**{attribute: saved[key] for key, attribute in _KEYS[kind].items() if key in saved})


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
