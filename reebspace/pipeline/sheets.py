"""The stages of a run, from a mesh with two fields to a result."""

import contextlib
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from predicates.runtime.buffers import Array
from reebspace.derived.segmentation import segment
from reebspace.derived.simplification import simplify
from reebspace.edges.method import Setting, solve
from reebspace.edges.planning import Estimate, Needs
from reebspace.edges.spreading import Cluster
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.jacobi import classify_edges
from reebspace.pipeline.advice import describe_estimate
from reebspace.pipeline.diagnosis import refuse_ruined_areas
from reebspace.pipeline.kernels import expect
from reebspace.results.records import JacobiRecord, SpaceRecord
from reebspace.run.cluster import connect
from reebspace.run.errors import InputError
from reebspace.run.memory import limit_for
from reebspace.run.options import SheetOptions
from reebspace.run.revisions import revision_of
from reebspace.sheets.comparison import compare
from reebspace.sheets.fences import Fences, make_fences
from reebspace.sheets.measure import make_frame
from reebspace.sheets.solution import FaceCounts, Solution

_log = logging.getLogger("reebspace")
_QUIET_SECONDS = 3


def find_jacobi_set(data: Bivariate, origin: Origin, sheets: SheetOptions | None = None) -> JacobiRecord:
    """The first stage. Give the options of the sheets if those are to follow."""
    if sheets and not data.domain.tet_count:
        raise InputError(
            "a Reeb space needs a volume, and this input is a surface or a 2D image; use `reebspace jacobi`"
        )
    if sheets:
        refuse_ruined_areas(data, sheets.window)
    with origin.crew.timed("jacobi"):
        origin.revisions |= revision_of("jacobi")
        return JacobiRecord(
            data, classify_edges(data, origin.crew, sheets is not None), origin, sheets or SheetOptions()
        )


def fences_of(jacobi: JacobiRecord) -> Fences:
    """The fences that will bound the sheets."""
    with jacobi.origin.crew.timed("jacobi"):
        return make_fences(jacobi.data, jacobi.classes, jacobi.sheet_options.window, jacobi.origin.crew)


def find_reeb_space(
    jacobi: JacobiRecord, checkpoint: Path | None, before_sweeps: Callable[[Estimate], None] = lambda estimate: None
) -> SpaceRecord:
    """The other stages. `before_sweeps` is told what to expect of those."""
    data = jacobi.data
    options = jacobi.sheet_options
    crew = jacobi.origin.crew
    facts = jacobi.origin.facts
    expect("sheets")
    jacobi.origin.revisions |= revision_of("sheets")
    fences = fences_of(jacobi)
    memory = limit_for(jacobi.origin.options.max_memory)
    solutions: dict[str, Solution] = {}
    faces: FaceCounts | None = None
    if options.method == "arrangement" or options.verify:
        from reebspace.arrangement.method import arrange, check_fits

        check_fits(data, fences, jacobi.classes.edge_count, options.all_edges, memory)
        solutions["arrangement"], faces = arrange(data, fences, options.all_edges, crew)
        facts["arrangement_faces"] = len(faces.components)
    if options.method == "edges" or options.verify:
        solutions["edges"] = _sweep_edges(jacobi, fences, memory, checkpoint, before_sweeps)
    if options.verify:
        with crew.timed("verification"):
            compare(solutions["edges"], solutions["arrangement"])
        facts["verified"] = True
        _log.info("Verified: both methods give the same %s sheets.", f"{solutions['edges'].table.count:,}")
    solution, labels = solutions[options.method], None
    if options.segmentation:
        with crew.timed("segmentation"):
            labels = segment(solution, crew)
        solution.crossed = None
    space = SpaceRecord(jacobi, solution, labels, faces if options.method == "arrangement" else None)
    _report_limits(space)
    return simplified(space, options.simplify, options.measure)


def _sweep_edges(
    jacobi: JacobiRecord,
    fences: Fences,
    memory: int,
    checkpoint: Path | None,
    before_sweeps: Callable[[Estimate], None],
) -> Solution:
    data = jacobi.data
    origin = jacobi.origin
    options = jacobi.sheet_options

    def announce(estimate: Estimate, peak: float) -> None:
        if estimate.seconds > _QUIET_SECONDS:
            _log.info("%s", describe_estimate(jacobi, estimate, peak))
        before_sweeps(estimate)
        expect("sheets")

    with contextlib.ExitStack() as stack:
        cluster = None
        if options.scheduler:
            cluster = Cluster(stack.enter_context(connect(options.scheduler)))
            origin.facts["cluster"] = cluster.moved
        keep = None if options.keep == "all" or options.verify else int(options.keep)
        setting = Setting(
            Needs(keep, options.simplify is not None, memory), options.segmentation, checkpoint, cluster, announce
        )
        return solve(data, fences, make_frame(data, options.window), origin.crew, setting, origin.facts)


def simplified(space: SpaceRecord, fraction: float | None, measure: str) -> SpaceRecord:
    """The same sheets with another simplification, or with none."""
    origin, options = space.origin, replace(space.options, simplify=fraction, measure=measure)
    result = replace(space, jacobi=replace(space.jacobi, sheet_options=options), simplification=None)
    if fraction is not None:
        if len(space.areas) < space.solution.table.count:
            raise InputError(
                f"this result holds only {len(space.areas):,} of its {space.solution.table.count:,} sheets, and a "
                "simplification needs all; run `reebspace compute` with --simplify"
            )
        sizes, total = _sizes(result, measure)
        with origin.crew.timed("simplification"):
            result.simplification = origin.crew.run(
                "Simplifying", lambda: simplify(space.solution, sizes, fraction * total)
            )
    return result


def _sizes(space: SpaceRecord, measure: str) -> tuple[Array, float]:
    """The size of each held sheet, and of all sheets together."""
    table = space.solution.table
    if measure == "area":
        return table.areas, table.total_area
    sizes = space.volumes if measure == "volume" else table.areas * space.volumes
    return sizes, sizes.sum()


def _report_limits(space: SpaceRecord) -> None:
    if len(space.areas) < space.solution.table.count:
        _log.info(
            "Holding only the %s largest of %s sheets: the segmentation, fibers and graph cover those, "
            "and the rest are labelled -1.",
            f"{len(space.areas):,}",
            f"{space.solution.table.count:,}",
        )
    if space.solution.table.total_area and not 0 < space.total_area < math.inf:
        _log.warning(
            "The areas are beyond the range of float64. The sheets and their order are right; rescale a "
            "field for areas."
        )
