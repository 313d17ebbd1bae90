"""Opens saved results, for every command and function that takes one."""

from pathlib import Path
from typing import TYPE_CHECKING

from reebspace.io.contents import FEATURES, NET_STORE, SHEETS, STORE, Contents
from reebspace.io.fields import Fields
from reebspace.pipeline.kernels import expect
from reebspace.pipeline.start import start
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

if TYPE_CHECKING:
    from reebspace.preimages.probe import Probe
    from reebspace.results.feature_records import FeaturesRecord
    from reebspace.results.records import SpaceRecord


def saved_kind(path: Path) -> str | None:
    """That of the newest result in a folder that has its own copy of the data."""
    return Contents(path).newest(SHEETS, FEATURES)


def open_sheets(folder: Path, crew: Crew) -> "SpaceRecord":
    from reebspace.results.store import read_store

    if not (contents := Contents(folder)).newest(SHEETS):
        raise InputError(f"{folder} has no {STORE}; name a folder that `reebspace compute` wrote")
    expect("saved")
    return read_store(contents.file(SHEETS, STORE), crew)


def open_features(folder: Path, crew: Crew) -> "FeaturesRecord":
    from reebspace.results.feature_store import read_features
    from reebspace.results.names import GROUPING_STORE

    if not (contents := Contents(folder)).newest(FEATURES):
        raise InputError(f"{folder} has no {NET_STORE}; name a folder that `reebspace features` wrote")
    expect("features")
    return read_features(contents.file(FEATURES, NET_STORE), contents.file(FEATURES, GROUPING_STORE), crew)


def open_probe(path: Path, fields: Fields, options: InputOptions, crew: Crew) -> "Probe":
    """The data of an input, or a saved result's copy of it."""
    if (kind := saved_kind(path)) is None:
        if fields is None:
            raise InputError(f"{path} has no {STORE} or {NET_STORE}; name a result, or give an input with --fields A B")
        expect("queries")
        data, origin = start(path, fields, options, crew)
    else:
        record = open_features(path, crew).source if kind == FEATURES else open_sheets(path, crew).jacobi
        data, origin = record.data, record.origin
        # The times of the run that was saved are not this one's.
        crew.seconds.clear()
    from reebspace.preimages.probe import Probe

    return Probe(data, origin)
