"""Opens saved results, for every command and function that takes one."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reebspace.io.contents import FEATURES, NET_STORE, PARTS, SHEETS, STORE, Contents
from reebspace.io.fields import Fields
from reebspace.io.origin import Origin
from reebspace.pipeline.exporting import Exportable, exportable_features, exportable_parts, exportable_sheets
from reebspace.pipeline.kernels import expect
from reebspace.pipeline.start import start, start_again
from reebspace.results.stored_options import restored
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

if TYPE_CHECKING:
    from reebspace.preimages.probe import Probe
    from reebspace.results.feature_records import FeaturesRecord
    from reebspace.results.part_files import PartsRecord
    from reebspace.results.records import SpaceRecord


def saved_kind(path: Path) -> str | None:
    """That of the newest result in a folder that has its own copy of the data."""
    return Contents(path).newest(SHEETS, FEATURES)


def require_sheets(folder: Path) -> Path:
    """The file that a folder's sheets are saved in."""
    if not (contents := Contents(folder)).newest(SHEETS):
        raise InputError(f"{folder} has no {STORE}; name a folder that `reebspace compute` wrote")
    return contents.file(SHEETS, STORE)


def open_sheets(folder: Path, crew: Crew, work: str = "saved") -> "SpaceRecord":
    from reebspace.results.store import read_store

    path = require_sheets(folder)
    expect(work)
    return read_store(path, crew)


def open_features(folder: Path, crew: Crew, max_memory: int | str | None = None) -> "FeaturesRecord":
    from reebspace.io.contents import GROUPING_STORE
    from reebspace.results.feature_store import read_features

    if not (contents := Contents(folder)).newest(FEATURES):
        raise InputError(f"{folder} has no {NET_STORE}; name a folder that `reebspace features` wrote")
    expect("features")
    return read_features(contents.file(FEATURES, NET_STORE), contents.file(FEATURES, GROUPING_STORE), crew, max_memory)


def open_parts(folder: Path, crew: Crew) -> "PartsRecord":
    """A folder of parts has no copy of its data, so they are selected again."""
    from reebspace.pipeline.queries import selected
    from reebspace.preimages.probe import Probe

    summary = Contents(folder).summary(PARTS)
    try:
        options, names = summary["options"], summary["fields"]
        region = options.get("box"), options.get("polygon"), options["min_volume"]
        origin = Origin(summary["input"], summary["input_files"], restored(InputOptions, options), crew, {})
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"the summary of the parts in {folder} is damaged; run `reebspace select` again") from None
    expect("queries")
    return selected(Probe(*start_again(origin, names, f"opening the parts in {folder}")), *region)


OPENERS: dict[str, Callable[[Path, Crew], Any]] = {FEATURES: open_features, SHEETS: open_sheets, PARTS: open_parts}
EXPORTABLE: dict[str, Callable[[Any], Exportable]] = {
    FEATURES: exportable_features,
    SHEETS: exportable_sheets,
    PARTS: exportable_parts,
}


def open_probe(path: Path, fields: Fields, options: InputOptions, crew: Crew, integrate: Sequence[str] = ()) -> "Probe":
    """The data of an input, or a saved result's copy of it."""
    if (kind := saved_kind(path)) is None:
        if fields is None:
            raise InputError(f"{path} has no {STORE} or {NET_STORE}; name a result, or give an input with --fields A B")
        expect("queries")
        data, origin = start(path, fields, options, crew, integrate)
    else:
        record = (
            open_features(path, crew, options.max_memory).source if kind == FEATURES else open_sheets(path, crew).jacobi
        )
        from reebspace.mesh.scan import held

        data, origin = held(record.data), record.origin
        # The times of the run that was saved are not this one's.
        crew.seconds.clear()
    from reebspace.preimages.probe import Probe

    return Probe(data, origin)
