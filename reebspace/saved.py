"""Opens a saved result of any kind: the function `load`, and what the commands need."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from reebspace.io.contents import FEATURES, NET_STORE, PARTS, SHEETS, STORE, Contents
from reebspace.io.fields import Fields
from reebspace.materials.files import exportable_features
from reebspace.materials.public import Features
from reebspace.materials.store import open_features
from reebspace.mesh.loading import start
from reebspace.mesh.scan import held
from reebspace.preimages.files import exportable_parts, open_parts
from reebspace.preimages.probe import Probe
from reebspace.results.exporting import Exportable
from reebspace.run.errors import InputError, shown
from reebspace.run.kernels import expect
from reebspace.run.options import InputOptions
from reebspace.run.threads import ThreadPool
from reebspace.sheets.public import ReebSpace
from reebspace.sheets.solids.files import exportable_sheets
from reebspace.sheets.store import open_sheets

OPENERS: dict[str, Callable[[Path, ThreadPool], Any]] = {
    FEATURES: open_features,
    SHEETS: open_sheets,
    PARTS: open_parts,
}
EXPORTABLE: dict[str, Callable[[Any], Exportable]] = {
    FEATURES: exportable_features,
    SHEETS: exportable_sheets,
    PARTS: exportable_parts,
}


def load(folder: str | os.PathLike[str], kind: Literal["sheets", "features"] | None = None) -> Any:
    """The result that `reebspace compute`, `reebspace features` or a `save` method wrote to a folder.

    It is complete without its input. If that has moved or changed since, a warning naming it is logged. Only
    features of a large scan keep no copy of their fields, and read it again for all but labels and tables.

    Args:
        folder: The folder with result.npz, which gives a `ReebSpace`, or with net.npz, which gives `Features`.
        kind: Which to take if it has both; by default the newer.

    Raises:
        InputError: If there is no result, or it is damaged or of a later format.

    Example:
        >>> space.save("saved")
        >>> reebspace.load("saved").sheet_count
        3
    """
    if kind not in (None, SHEETS, FEATURES):
        raise InputError(f"kind must be '{SHEETS}' or '{FEATURES}', not {shown(kind)}")
    if (kind or saved_kind(Path(folder))) == FEATURES:
        return Features(open_features(Path(folder), ThreadPool()))
    space = ReebSpace(open_sheets(Path(folder), ThreadPool()))
    # A point outside the range: this loads the kernels, so that the first real query is as quick as the rest.
    space.fiber(-1.7e308, -1.7e308)
    return space


def saved_kind(path: Path) -> str | None:
    """That of the newest result in a folder that has its own copy of the data."""
    return Contents(path).newest(SHEETS, FEATURES)


def open_probe(
    path: Path, fields: Fields, options: InputOptions, pool: ThreadPool, integrate: Sequence[str] = ()
) -> "Probe":
    """The data of an input, or a saved result's copy of it."""
    if (kind := saved_kind(path)) is None:
        if fields is None:
            raise InputError(f"{path} has no {STORE} or {NET_STORE}; name a result, or give an input with --fields A B")
        expect("queries")
        data, origin = start(path, fields, options, pool, integrate)
    else:
        record = (
            open_features(path, pool, options.max_memory).source if kind == FEATURES else open_sheets(path, pool).jacobi
        )
        data, origin = held(record.data), record.origin
        # The times of the run that was saved are not this one's.
        pool.seconds.clear()
    return Probe(data, origin)
