"""From a mesh with two fields to its Jacobi set, and to the curves at a scale."""

import logging
from dataclasses import replace

from reebspace.io.origin import Origin
from reebspace.jacobi.curves.files import CurvesRecord
from reebspace.jacobi.curves.method import find_curves
from reebspace.jacobi.diagnosis import refuse_ruined_areas
from reebspace.jacobi.record import JacobiRecord
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.jacobi_edges import classify_edges
from reebspace.nearby.method import in_units, nearby_map
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.options import SheetOptions
from reebspace.run.revisions import revision_of

_log = logging.getLogger("reebspace")


def find_jacobi_set(data: Bivariate, origin: Origin, sheets: SheetOptions | None = None) -> JacobiRecord:
    """The first stage. Give the options of the sheets if those are to follow."""
    if sheets and not data.domain.tet_count:
        raise InputError(
            "a Reeb space needs a volume, and this input is a surface or a 2D image; use `reebspace jacobi`"
        )
    if sheets:
        refuse_ruined_areas(data, sheets.window)
    if origin.options.tolerance is not None:
        tolerances = in_units(origin.options.tolerance, data.usual_bounds, sheets.window if sheets else None)
        data = nearby_map(data, origin, tolerances)
    with origin.pool.timed("jacobi"):
        origin.revisions |= revision_of("jacobi")
        return JacobiRecord(
            data, classify_edges(data, origin.pool, sheets is not None), origin, sheets or SheetOptions()
        )


def with_curves(jacobi: JacobiRecord, scale: float) -> JacobiRecord:
    expect("curves")
    jacobi.origin.revisions |= revision_of("curves")
    with jacobi.origin.pool.timed("curves"):
        chains, warnings = find_curves(jacobi.data, scale, jacobi.origin.pool)
    if not chains and not warnings:
        warnings = ["No curve lasts up to this scale. Try a smaller --scale, or logarithms if a field spans decades."]
    for warning in warnings:
        _log.warning("%s", warning)
    return replace(jacobi, curves=CurvesRecord(jacobi.data, scale, chains, warnings))
