"""result.npz: a result in a form that can be loaded. docs/outputs.md describes the format."""

import json
import logging
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from predicates.buffers import Array
from reebspace.arrangement.method import FaceCounts
from reebspace.errors import InputError
from reebspace.features.simplification import Simplification
from reebspace.io.stamps import changes
from reebspace.jacobi import classify_edges
from reebspace.mesh.bivariate import Bivariate, Domain
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import Simplices
from reebspace.options import Options
from reebspace.results.jacobi_set import JacobiSet, Origin
from reebspace.results.names import FORMAT_VERSION, STORE
from reebspace.results.space import ReebSpace
from reebspace.sheets.measure import make_frame
from reebspace.sheets.skeleton import make_skeleton
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import ARC, SheetTable
from reebspace.work import Crew

_log = logging.getLogger("reebspace")
_GRID, _TETS = ("shape", "origin", "spacing", "direction", "points"), ("points", "cells", "sources")


def write_store(space: ReebSpace, path: Path) -> None:
    """Save the mesh, the fields and the sheets. What is quick to compute again is left out."""
    data, table, origin = space._solution.data, space._solution.table, space.jacobi._origin
    fields = dict(zip(data.names, (data.a, data.b), strict=True))
    # An input array that is one of the two fields is stored once.
    aliases = {
        name: "ab"[data.names.index(name)]
        for name in data.extras
        if np.array_equal(fields.get(name, ()), data.extras[name])
    }
    extras = (
        {name: aliases.get(name, f"extra_{index}") for index, name in enumerate(data.extras)}
        if space._labels is not None
        else {}
    )
    header = {
        "format_version": FORMAT_VERSION,
        "fields": data.names,
        "input": origin.input,
        "input_files": origin.files,
        "options": origin.options.record(),
        "facts": origin.facts,
        "seconds": origin.crew.seconds,
        "sheets": table.count,
        "zero_area_sheets": table.zero_area_count,
        "total_area": table.total_area,
        "extras": extras,
    }
    arrays: dict[str, Any] = {member: data.extras[name] for name, member in extras.items()}
    arrays |= {name: getattr(data.domain, name) for name in (_GRID if isinstance(data.domain, Grid) else _TETS)}
    arrays |= {"a": data.a, "b": data.b, "areas": table.areas, "arcs": table.arcs, "first_arc": table.first_arc}
    arrays |= {"labels": space._labels, "header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    if space._simplification is not None:
        arrays |= space._simplification._asdict()
    if space._faces is not None:
        arrays |= {f"face_{name}": values for name, values in space._faces._asdict().items()}
    with path.open("wb") as file:
        np.savez(file, **{name: values for name, values in arrays.items() if values is not None})


def read_store(folder: Path, crew: Crew) -> ReebSpace:
    """Load the result in a folder, and warn of any input that has moved or changed since."""
    path = folder / STORE
    if not path.is_file():
        raise InputError(f"{folder} has no {STORE}; name a folder that `reebspace compute` wrote")
    try:
        with np.load(path, allow_pickle=False) as file:
            header = json.loads(file["header"].tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {header['format_version']}, from a later reebspace; upgrade reebspace"
                )
            space = _restore(header, dict(file), crew)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged ({str(error)[:100]}); run `reebspace compute` again") from None
    for change in changes(header["input_files"]):
        _log.warning(
            "The input %s. This result uses its own copy of the data as it was; compute again to update it.", change
        )
    return space


def _restore(header: dict[str, Any], arrays: dict[str, Array], crew: Crew) -> ReebSpace:
    options, (a_name, b_name) = Options(**header["options"]), header["fields"]
    extras = {name: arrays[member] for name, member in header["extras"].items()}
    data = Bivariate(_domain(arrays), arrays["a"], arrays["b"], (a_name, b_name), options.scheme, extras)
    classes = classify_edges(data, crew, with_sizes=True)
    skeleton = make_skeleton(data, classes, options.window, crew)
    if arrays["arcs"].dtype != ARC or len(arrays["first_arc"]) != len(skeleton.edges) + 1:
        raise ValueError("its sheets do not fit its mesh")
    totals = header["sheets"], header["zero_area_sheets"], header["total_area"]
    table = SheetTable(*totals, arrays["areas"], arrays["arcs"], arrays["first_arc"])
    crew.seconds.update(header["seconds"])
    jacobi = JacobiSet(data, classes, Origin(header["input"], header["input_files"], options, crew, header["facts"]))
    faces = FaceCounts(*(arrays[f"face_{name}"] for name in FaceCounts._fields)) if "face_faces" in arrays else None
    space = ReebSpace(jacobi, Solution(data, skeleton, make_frame(data), table), arrays.get("labels"), faces)
    if options.simplify is not None:
        space._simplification = Simplification(arrays["features"], arrays["bounding"])
    return space


def _domain(arrays: dict[str, Array]) -> Domain:
    if "cells" in arrays:
        return Simplices(*(arrays[name] for name in _TETS))
    nx, ny, nz = arrays["shape"].tolist()
    return Grid((nx, ny, nz), arrays["origin"], arrays["spacing"], arrays["direction"], arrays.get("points"))
