"""What every saved result has: a NumPy archive with a versioned header, its origin, and its own copy of the data.

The `header` is JSON as bytes. `a`, `b` and `extra_N` are the fields and the input's other arrays. A grid is `shape`,
`origin`, `spacing`, `direction` and perhaps `points`; tets are `points`, `cells` and `sources`. Where points are merged
or joined, `kept_points` has the input id of each that stays, and `twins` for each id the one that stands for it. Atoms
are `atom_numbers`, `atom_positions` and `atom_angstrom`, the length of an ångström in their frame.

The arrays are checked before a kernel indexes by them. Each check raises ValueError with the fault.
"""

import json
import logging
import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Atoms
from reebspace.io.origin import Origin, changes
from reebspace.mesh.bivariate import Bivariate, Domain
from reebspace.mesh.grid import Cutout, Grid
from reebspace.mesh.tets import Simplices
from reebspace.mesh.torus import LEAST_PERIOD, Torus
from reebspace.mesh.validity import repair
from reebspace.run.errors import InputError
from reebspace.run.keywords import Stored, restored
from reebspace.run.options import InputOptions
from reebspace.run.threads import ThreadPool

Header = dict[str, Any]
Result = TypeVar("Result")
_GRID = ("shape", "origin", "spacing", "direction", "points")
_TETS = ("points", "cells", "sources", "twins")
#: All that NumPy, the zip module and our checks raise for a file that is not as it was written.
_DAMAGE = (
    *(OSError, ValueError, LookupError, TypeError, AttributeError, EOFError, OverflowError, RuntimeError, MemoryError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)
#: In a shape: any length.
ANY = -1


def write_archive(path: Path, version: int, header: Header, arrays: Mapping[str, Any]) -> None:
    """Write the arrays that are not None, and the header as JSON."""
    members = {name: values for name, values in arrays.items() if values is not None}
    members["header"] = np.frombuffer(json.dumps({"format_version": version, **header}).encode(), np.uint8)
    with path.open("wb") as file:
        np.savez(file, **members)


def read_archive(
    path: Path, newest: int, command: str, restore: Callable[[Header, dict[str, Array]], Result]
) -> Result:
    """What `restore` makes of an archive of a version up to `newest`, which `command` wrote."""
    try:
        with np.load(path, allow_pickle=False) as file:
            header = json.loads(file["header"].tobytes())
            is_later = header["format_version"] > newest
            if not is_later:
                result = restore(header, {name: np.asarray(values, order="C") for name, values in file.items()})
                # A result without a copy of its fields checks the input when it reads that.
                changed = [] if header.get("scan") else changes(header["input_files"])
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged ({str(error)[:100]}); run `reebspace {command}` again") from None
    if is_later:
        raise InputError(f"{path} has format {header['format_version']}, from a later reebspace; upgrade reebspace")
    for change in changed:
        logging.getLogger("reebspace").warning(
            "The input %s. This result uses its own copy of the data as it was; compute again to update it.", change
        )
    return result


def pack_data(data: Bivariate, origin: Origin, options: Stored, with_extras: bool) -> tuple[Header, dict[str, Any]]:
    """The header's entries and the members for a mesh with its fields, and for where they came from."""
    arrays: dict[str, Any] = {"a": data.a, "b": data.b, "kept_points": data.kept_points}
    fields = dict(zip(data.names, "ab", strict=True))
    extras = {}
    for index, (name, values) in enumerate(data.extras.items() if with_extras else ()):
        # An input array that is one of the two fields is stored once.
        is_field = name in fields and np.array_equal(arrays[fields[name]], values)
        extras[name] = fields[name] if is_field else f"extra_{index}"
        arrays.setdefault(extras[name], values)
    arrays |= {name: getattr(data.domain, name) for name in (_GRID if isinstance(data.domain, Grid) else _TETS)}
    if data.atoms is not None:
        arrays |= {f"atom_{name}": values for name, values in data.atoms._asdict().items()}
    header = {
        "fields": data.names,
        "input": origin.input,
        "input_files": origin.files,
        "options": options,
        "revisions": origin.revisions,
        "id_count": data.domain.id_count,
        "cutout": data.cutout and data.cutout._asdict(),
        "facts": origin.facts,
        "seconds": origin.pool.seconds,
        "extras": extras,
    }
    return header, arrays


def restore_origin(header: Header, pool: ThreadPool) -> Origin:
    """The origin that `pack_data` saved. The pool takes over its stage times."""
    require(isinstance(header["input"], str | None), "its input is not a path")
    pool.seconds.update({stage: float(seconds) for stage, seconds in header["seconds"].items()})
    options, revisions = restored(InputOptions, header["options"]), dict(header.get("revisions", {}))
    return Origin(header["input"], header["input_files"], options, pool, revisions, dict(header["facts"]))


def restore_data(header: Header, arrays: dict[str, Array], options: InputOptions) -> Bivariate:
    """The mesh and the fields that `pack_data` saved, checked."""
    count = check_mesh(arrays)
    for member in "ab":
        check_array(arrays[member], member, "f", count)
    extras = {name: arrays[member] for name, member in header["extras"].items()}
    for name, values in extras.items():
        check_array(values, name, "biuf", count, *values.shape[1:2])
    a_name, b_name = map(str, header["fields"])
    domain = _domain(arrays, int(header.get("id_count", 0)), options)
    cutout = Cutout(**header["cutout"]) if header.get("cutout") else None
    require(cutout is None or np.prod(cutout.shape) == domain.id_count, "its cutout does not fit its mesh")
    if (kept := arrays.get("kept_points")) is not None:
        check_array(kept, "kept_points", "i", ANY)
    names, atoms = (a_name, b_name), _atoms(arrays)
    return Bivariate(domain, arrays["a"], arrays["b"], names, options.scheme, extras, atoms, cutout, kept)


def _domain(arrays: dict[str, Array], id_count: int, options: InputOptions) -> Domain:
    if "cells" in arrays:
        check_indices(arrays["sources"], "sources", -1, id_count or 2**31, len(arrays["points"]))
        if "twins" in arrays:
            check_indices(arrays["twins"], "twins", 0, id_count, id_count)
        return Simplices(arrays["points"], arrays["cells"], arrays["sources"], id_count, arrays.get("twins"))
    nx, ny, nz = arrays["shape"].tolist()
    placed = (nx, ny, nz), arrays["origin"], arrays["spacing"], arrays["direction"]
    if not options.periodic:
        return Grid(*placed, arrays.get("points"))
    require(arrays["shape"][list(options.periodic_axes)].min() >= LEAST_PERIOD, "its periodic axes are too short")
    return Torus(*placed, None, options.periodic_axes)


def _atoms(arrays: dict[str, Array]) -> Atoms | None:
    if "atom_numbers" not in arrays:
        return None
    check_array(arrays["atom_numbers"], "atom_numbers", "i", len(arrays["atom_positions"]))
    check_array(arrays["atom_positions"], "atom_positions", "f", len(arrays["atom_numbers"]), 3)
    return Atoms(arrays["atom_numbers"], arrays["atom_positions"], float(arrays["atom_angstrom"]))


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def check_array(values: Array, name: str, kinds: str, *shape: int) -> None:
    """The array has one of NumPy's `kinds` of type, and the shape."""
    fits = values.ndim == len(shape) and all(
        want in (ANY, size) for want, size in zip(shape, values.shape, strict=True)
    )
    require(fits and values.dtype.kind in kinds and values.dtype.isnative, f"'{name}' has the wrong shape or type")


def check_indices(values: Array, name: str, least: int, stop: int, *shape: int) -> None:
    """The array has the shape, and holds whole numbers from `least` up to `stop`."""
    check_array(values, name, "i", *shape)
    require(not values.size or least <= values.min() <= values.max() < stop, f"'{name}' has a number out of range")


def check_mesh(arrays: Mapping[str, Array]) -> int:
    """The members of a grid or of a list of tets. Returns the number of vertices."""
    if "cells" in arrays:
        points, cells = arrays["points"], arrays["cells"]
        check_array(points, "points", "f", ANY, 3)
        check_indices(cells, "cells", 0, len(points), ANY, 4)
        # A walk around an edge of a mesh that is no oriented manifold would never end.
        repaired = repair(points, cells)
        whole = not repaired.notes and np.array_equal(repaired.mesh.cells, cells)
        require(whole and cells.dtype == np.int32, "its tets are not a valid mesh")
        return len(points)
    check_indices(arrays["shape"], "shape", 2, 2**31, 3)
    count = math.prod(arrays["shape"].tolist())
    for name, shape in (("origin", (3,)), ("spacing", (3,)), ("direction", (3, 3)), ("points", (count, 3))):
        if name in arrays:
            check_array(arrays[name], name, "fi", *shape)
    return count
