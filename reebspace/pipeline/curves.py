"""The stage that adds curves at a scale to a Jacobi set."""

import logging
from dataclasses import replace

from reebspace.curves.method import find_curves
from reebspace.pipeline.kernels import expect
from reebspace.results.curve_files import CurvesRecord
from reebspace.results.records import JacobiRecord
from reebspace.run.revisions import revision_of

_log = logging.getLogger("reebspace")


def with_curves(jacobi: JacobiRecord, scale: float) -> JacobiRecord:
    expect("curves")
    jacobi.origin.revisions |= revision_of("curves")
    with jacobi.origin.crew.timed("curves"):
        chains, warnings = find_curves(jacobi.data, scale, jacobi.origin.crew)
    if not chains and not warnings:
        warnings = ["No curve lasts up to this scale. Try a smaller --scale, or logarithms if a field spans decades."]
    for warning in warnings:
        _log.warning("%s", warning)
    return replace(jacobi, curves=CurvesRecord(jacobi.data, scale, chains, warnings))
