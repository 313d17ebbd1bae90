"""The stages from a Jacobi set to its sheets, and what to tell the user before the long one."""

import contextlib
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from predicates.runtime.buffers import Array
from reebspace.jacobi.record import JacobiRecord
from reebspace.mesh.grid import Grid
from reebspace.run.cluster import connect
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.machine import format_size, limit_for
from reebspace.run.revisions import revision_of
from reebspace.run.threads import format_seconds
from reebspace.sheets.edges.method import Setting, solve
from reebspace.sheets.edges.planning import Estimate, Needs
from reebspace.sheets.edges.spreading import Cluster
from reebspace.sheets.fences import Fences, make_fences
from reebspace.sheets.measure import make_frame
from reebspace.sheets.record import SpaceRecord
from reebspace.sheets.segmentation import segment
from reebspace.sheets.simplification import simplify
from reebspace.sheets.solution import FaceCounts, Solution, compare

_log = logging.getLogger("reebspace")
_QUIET_SECONDS = 3
#: A run that is expected to take longer gets advice, and shows its Jacobi set early.
LONG_SECONDS = 60
#: On noisy volumes, time grows about as this power of the points along an axis.
_GROWTH = 4


def fences_of(jacobi: JacobiRecord) -> Fences:
    """The fences that will bound the sheets."""
    with jacobi.origin.pool.timed("jacobi"):
        return make_fences(jacobi.data, jacobi.classes, jacobi.sheet_options.window, jacobi.origin.pool)


def find_reeb_space(
    jacobi: JacobiRecord, checkpoint: Path | None, before_sweeps: Callable[[Estimate], None] = lambda estimate: None
) -> SpaceRecord:
    """The other stages. `before_sweeps` is told what to expect of those."""
    data = jacobi.data
    options = jacobi.sheet_options
    pool = jacobi.origin.pool
    facts = jacobi.origin.facts
    expect("sheets")
    jacobi.origin.revisions |= revision_of("sheets")
    fences = fences_of(jacobi)
    memory = limit_for(jacobi.origin.options.max_memory)
    solutions: dict[str, Solution] = {}
    faces: FaceCounts | None = None
    if options.method == "arrangement" or options.verify:
        from reebspace.sheets.arrangement.method import arrange, check_fits

        check_fits(data, fences, jacobi.classes.edge_count, options.all_edges, memory)
        solutions["arrangement"], faces = arrange(data, fences, options.all_edges, pool)
        facts["arrangement_faces"] = len(faces.components)
    if options.method == "edges" or options.verify:
        solutions["edges"] = _sweep_edges(jacobi, fences, memory, checkpoint, before_sweeps)
    if options.verify:
        with pool.timed("verification"):
            compare(solutions["edges"], solutions["arrangement"])
        facts["verified"] = True
        _log.info("Verified: both methods give the same %s sheets.", f"{solutions['edges'].table.count:,}")
    solution, labels = solutions[options.method], None
    if options.segmentation:
        with pool.timed("segmentation"):
            labels = segment(solution, pool)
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
        return solve(data, fences, make_frame(data, options.window), origin.pool, setting, origin.facts)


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
        with origin.pool.timed("simplification"):
            result.simplification = origin.pool.run(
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


def describe_estimate(jacobi: JacobiRecord, estimate: Estimate, peak: float) -> str:
    """The estimate in words, with a way to make a long run short."""
    text = (
        f"Estimate: about {float(f'{estimate.sheets:.2g}'):,.0f} sheets, {format_seconds(estimate.seconds)} "
        "on this machine, "
        f"{format_size(peak)} of memory, {format_size(estimate.disk_bytes)} of scratch disk."
    )
    if estimate.seconds <= LONG_SECONDS:
        return text
    domain, options = jacobi.data.domain, jacobi.origin.options
    smoothing = f"--smooth {max(2 * options.smooth, 2):g} or a --window also cuts the work where noise causes it."
    if not isinstance(domain, Grid):
        return f"{text} {smoothing}"
    shrink = (estimate.seconds / (0.6 * LONG_SECONDS)) ** (1 / _GROWTH)
    crop = []
    for first, size in zip((options.crop or [0] * 6)[::2], domain.shape, strict=True):
        margin = min(math.ceil(size * (1 - 1 / shrink) / 2), (size - 2) // 2)
        crop += [first + margin * options.stride, first + (size - 1 - margin) * options.stride]
    stride = math.ceil(options.stride * shrink)
    return f"{text} For under a minute, use --stride {stride}, or --crop {' '.join(map(str, crop))}; {smoothing}"
