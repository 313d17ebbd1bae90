"""bodies.npz: what a study needs to follow the features or parts of one step, without their net or their input."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import SNAPSHOT
from reebspace.mesh.overlaps import Sampling
from reebspace.results.archive import Header, check_array, check_indices, read_archive, write_archive
from reebspace.results.versions import SNAPSHOT_VERSION

SNAPSHOT_COLUMNS = ("volume", "vertices", *"xyz", *(f"{axis}_{end}" for axis in "xyzab" for end in ("min", "max")))


class Snapshot(NamedTuple):
    sampling: Sampling
    #: For each vertex its feature or part, or -1.
    labels: Array
    #: `SNAPSHOT_COLUMNS`, `is_background` and `material`.
    table: dict[str, Array]
    #: Whether what has few vertices is noise. Sheets have been chosen by their area instead.
    has_specks: bool = True


def write_snapshot(snapshot: Snapshot, folder: Path) -> None:
    labels = snapshot.labels.astype(np.min_scalar_type(-len(snapshot.table["volume"]) - 1))
    arrays = snapshot.sampling._asdict() | {"labels": labels} | snapshot.table
    write_archive(folder / SNAPSHOT, SNAPSHOT_VERSION, {"input_files": []}, arrays)


def read_snapshot(folder: Path) -> Snapshot:
    return read_archive(folder / SNAPSHOT, SNAPSHOT_VERSION, "batch", _restore)


def _restore(_: Header, arrays: dict[str, Array]) -> Snapshot:
    sampling, count = Sampling(*map(arrays.get, Sampling._fields)), len(arrays["volume"])
    table = {name: arrays[name] for name in (*SNAPSHOT_COLUMNS, "is_background")}
    # Features from before there were materials are all of one.
    table["material"] = arrays.get("material", np.zeros(count, np.int32))
    for name, column in table.items():
        check_array(column, name, "bif", count)
    check_indices(arrays["labels"], "labels", -1, count, len(sampling.volumes()))
    return Snapshot(sampling, arrays["labels"], table)
