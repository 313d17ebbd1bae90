"""summary.json."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from reebspace._version import __version__
from reebspace.io.folder import SUMMARY
from reebspace.results.names import FORMAT_VERSION
from reebspace.results.records import JacobiRecord, Origin, SpaceRecord
from reebspace.run.memory import peak_bytes

Summary = dict[str, Any]


def jacobi_summary(jacobi: JacobiRecord, more: Summary | None = None) -> Summary:
    """The summary of a Jacobi set, with `more` after its counts."""
    definite = int(np.count_nonzero(jacobi.definite))
    return {
        "format_version": FORMAT_VERSION,
        "vertices": jacobi.data.domain.vertex_count,
        "edges": jacobi.classes.edge_count,
        "tetrahedra": jacobi.data.domain.tet_count,
        "jacobi_edges": jacobi.count,
        "definite_edges": definite,
        "indefinite_edges": jacobi.count - definite,
        **(more or {}),
        **origin_summary(jacobi.origin, jacobi.data.names),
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
        counts["features"] = int(np.count_nonzero(space.merged == np.arange(len(space.merged))))
    return jacobi_summary(space.jacobi, counts)


def origin_summary(origin: Origin, fields: tuple[str, str]) -> Summary:
    """The entries that say how a result was made."""
    return {
        **origin.facts,
        "input": origin.input,
        "input_files": origin.files,
        "fields": list(fields),
        "options": origin.options.record(),
        "version": __version__,
        "threads": origin.crew.threads,
        "peak_memory_bytes": peak_bytes(),
        "seconds": {stage: round(seconds, 4) for stage, seconds in origin.crew.seconds.items()},
    }


def write_summary(summary: Summary, folder: Path) -> None:
    """Write summary.json."""
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="ascii")
