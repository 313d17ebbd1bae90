"""The stages of a run, from a mesh with two fields to a result."""

import contextlib
import logging
import math
from collections.abc import Callable
from pathlib import Path

from reebspace.arrangement.method import FaceCounts, arrange, check_fits
from reebspace.edges.method import Setting, solve
from reebspace.edges.planning import Estimate, Needs
from reebspace.errors import InputError
from reebspace.features.segmentation import segment
from reebspace.jacobi import classify_edges
from reebspace.memory import limit_for, spell_size
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.grid import Grid
from reebspace.results.jacobi_set import JacobiSet, Origin
from reebspace.results.space import ReebSpace
from reebspace.sheets.comparison import compare
from reebspace.sheets.skeleton import Skeleton, make_skeleton
from reebspace.sheets.solution import Solution
from reebspace.work import spell_seconds

_log = logging.getLogger("reebspace")
#: A run that is expected to take longer gets advice, and shows its Jacobi set early.
LONG_SECONDS = 60
_QUIET_SECONDS = 3
#: On noisy volumes, time grows about as this power of the points along an axis.
_GROWTH = 4


def find_jacobi_set(data: Bivariate, origin: Origin, for_sheets: bool) -> JacobiSet:
    """The first stage."""
    if for_sheets and not data.domain.tet_count:
        raise InputError(
            "a Reeb space needs a volume, and this input is a surface or a 2D image; use `reebspace jacobi`"
        )
    with origin.crew.timed("jacobi"):
        return JacobiSet(data, classify_edges(data, origin.crew, for_sheets), origin)


def skeleton_of(jacobi: JacobiSet) -> Skeleton:
    """The curves that will bound the sheets."""
    with jacobi._origin.crew.timed("jacobi"):
        return make_skeleton(jacobi._data, jacobi._classes, jacobi._origin.options.window, jacobi._origin.crew)


def find_reeb_space(
    jacobi: JacobiSet, checkpoint: Path | None, when_long: Callable[[], None] = lambda: None
) -> ReebSpace:
    """The other stages. `when_long` is called before a long run starts."""
    data, options, crew, facts = jacobi._data, jacobi._origin.options, jacobi._origin.crew, jacobi._origin.facts
    skeleton, memory = skeleton_of(jacobi), limit_for(options.max_memory)
    solutions: dict[str, Solution] = {}
    faces: FaceCounts | None = None
    if options.method == "arrangement" or options.verify:
        check_fits(data, skeleton, jacobi._classes.edge_count, options.all_edges, memory)
        solutions["arrangement"], faces = arrange(data, skeleton, options.all_edges, crew)
        facts["arrangement_faces"] = len(faces.components)
    if options.method == "edges" or options.verify:
        solutions["edges"] = _sweep_edges(jacobi, skeleton, memory, checkpoint, when_long)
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
    space = ReebSpace(jacobi, solution, labels, faces if options.method == "arrangement" else None)
    _report_limits(space)
    return space


def _sweep_edges(
    jacobi: JacobiSet, skeleton: Skeleton, memory: int, checkpoint: Path | None, when_long: Callable[[], None]
) -> Solution:
    data, origin, options = jacobi._data, jacobi._origin, jacobi._origin.options

    def announce(estimate: Estimate, peak: float) -> None:
        if estimate.seconds > LONG_SECONDS:
            when_long()
        if estimate.seconds > _QUIET_SECONDS:
            _log.info("%s", describe_estimate(jacobi, estimate, peak))

    with contextlib.ExitStack() as stack:
        spread = None
        if options.scheduler:
            from reebspace.study.cluster import connect, spread_jobs

            spread = spread_jobs(stack.enter_context(connect(options.scheduler)), origin.facts)
        keep = None if options.keep == "all" or options.verify else int(options.keep)
        setting = Setting(
            Needs(keep, options.simplify is not None, memory), options.segmentation, checkpoint, spread, announce
        )
        return solve(data, skeleton, origin.crew, setting, origin.facts)


def describe_estimate(jacobi: JacobiSet, estimate: Estimate, peak: float) -> str:
    """The estimate in words, with a way to make a long run short."""
    text = (
        f"Estimate: about {float(f'{estimate.sheets:.2g}'):,.0f} sheets, {spell_seconds(estimate.seconds)} "
        "on this machine, "
        f"{spell_size(peak)} of memory, {spell_size(estimate.journal_bytes)} of scratch disk."
    )
    if estimate.seconds <= LONG_SECONDS:
        return text
    domain, options = jacobi._data.domain, jacobi._origin.options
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


def _report_limits(space: ReebSpace) -> None:
    if len(space.areas) < space.sheet_count:
        _log.info(
            "Holding only the %s largest of %s sheets: the segmentation, fibers, graph and simplification cover those, "
            "and the rest are labelled -1.",
            f"{len(space.areas):,}",
            f"{space.sheet_count:,}",
        )
    if space._solution.table.total_area and not 0 < space.total_area < math.inf:
        _log.warning(
            "The areas are beyond the range of float64. The sheets and their order are right; rescale a "
            "field for areas."
        )
