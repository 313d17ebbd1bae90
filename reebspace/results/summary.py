"""summary.json."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reebspace._version import __version__
from reebspace.io.contents import SUMMARY
from reebspace.io.origin import Origin, Stamp
from reebspace.results.records import JacobiRecord, SpaceRecord
from reebspace.results.stored_options import Stored, restored, stored
from reebspace.results.versions import FORMAT_VERSION
from reebspace.run.errors import InputError
from reebspace.run.memory import peak_bytes
from reebspace.run.options import InputOptions

Summary = dict[str, Any]


def jacobi_summary(jacobi: JacobiRecord, more: Summary | None = None) -> Summary:
    """The summary of a Jacobi set, with `more` after its counts."""
    if curves := jacobi.curves:
        more = {"curves": len(curves.chains), "scale": curves.scale, "warnings": curves.warnings}
    definite = int(np.count_nonzero(jacobi.definite))
    return {
        "format_version": FORMAT_VERSION,
        "vertices": jacobi.data.domain.vertex_count,
        "edges": jacobi.classes.edge_count,
        "tetrahedra": jacobi.data.domain.tet_count,
        "jacobi_edges": jacobi.count,
        "definite_edges": definite,
        "indefinite_edges": jacobi.count - definite,
        "perturbed_edges": int(np.count_nonzero(jacobi.perturbed)),
        **(more or {}),
        **origin_summary(jacobi.origin, jacobi.data.names, stored(jacobi.origin.options, jacobi.sheet_options)),
    }


def space_summary(space: SpaceRecord) -> Summary:
    """The summary of a Reeb space."""
    counts = {
        "sheets": space.solution.table.count,
        "zero_area_sheets": space.solution.table.zero_area_count,
        "total_area": space.total_area if math.isfinite(space.total_area) else None,
        "held_sheets": len(space.areas),
        "exported_sheets": space.exported_count,
    }
    if space.merged is not None:
        counts["features"] = space.group_count
    return jacobi_summary(space.jacobi, counts)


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
        "threads": origin.crew.threads,
        "peak_memory_bytes": peak_bytes(),
        "seconds": {stage: round(seconds, 4) for stage, seconds in origin.crew.seconds.items()},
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
