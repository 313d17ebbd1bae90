"""What the summary.json and the tables of all kinds of results have in common."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace._version import __version__
from reebspace.io.contents import SUMMARY
from reebspace.io.elements import symbol
from reebspace.io.origin import Origin, Stamp
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.scan import Volume
from reebspace.run.errors import InputError
from reebspace.run.keywords import Stored, restored, stored
from reebspace.run.machine import peak_bytes
from reebspace.run.options import InputOptions

Summary = dict[str, Any]


def origin_summary(origin: Origin, fields: tuple[str, str], options: Stored) -> Summary:
    """The entries that say how a result was made."""
    return {
        **origin.facts,
        "input": origin.input,
        "input_files": origin.files,
        "fields": list(fields),
        "options": options,
        "version": __version__,
        "revisions": dict(origin.revisions),
        "threads": origin.pool.threads,
        "peak_memory_bytes": peak_bytes(),
        "seconds": {stage: round(seconds, 4) for stage, seconds in origin.pool.seconds.items()},
    }


def write_summary(summary: Summary, folder: Path) -> None:
    """Write summary.json."""
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="ascii")


def is_of(summary: Summary, files: list[Stamp], fields: Sequence[str], options: InputOptions) -> bool:
    """Whether a summary is that of a result on these files, read in this way."""
    try:
        same_reading = stored(restored(InputOptions, summary["options"])) == stored(options)
        return bool(files) and same_reading and (summary["input_files"], summary["fields"]) == (files, list(fields))
    except (InputError, LookupError, TypeError):
        return False


def field_columns(volumes: Array, integrals: Array, deviations: Array, expressions: Sequence[str]) -> dict[str, Array]:
    """`integrals` and `deviations` have a column for a, for b, and for each of the expressions."""
    columns: dict[str, Array] = {}
    for place, name in enumerate("ab"):
        means = np.divide(integrals[:, place], volumes, out=np.full(len(volumes), np.nan), where=volumes > 0)
        columns |= {f"{name}_mean": means, f"{name}_std": deviations[:, place].copy()}
    for place, expression in enumerate(expressions, 2):
        if not np.isfinite(integrals[:, place]).all():
            raise InputError(
                f"--integrate {expression} is NaN or infinite in places; bound it, as in log10(max(value, 1e-10))"
            )
        columns[f"integral({expression})"] = integrals[:, place].copy()
    return columns


def nuclei_inside(data: Volume, labels_at: Callable[[Array], Array], count: int) -> Array:
    """For each label below a count, the atoms whose nearest vertex it has, as in "O3 H5".

    They are numbered from 1, as in the file.
    """
    assert data.atoms is not None
    names: list[list[str]] = [[] for _ in range(count + 1)]
    vertices = nearest_vertices(data.domain, data.atoms.positions)
    owners = np.where(vertices < 0, count, labels_at(vertices.clip(0))).clip(max=count)
    for index, (number, owner) in enumerate(zip(data.atoms.numbers.tolist(), owners, strict=True), 1):
        names[owner].append(f"{symbol(number)}{index}")
    return np.array([" ".join(own) for own in names[:count]], object)
