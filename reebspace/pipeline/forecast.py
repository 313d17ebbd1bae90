"""What `reebspace info --fields` expects of a run."""

import math

from reebspace.edges.planning import Needs, estimate, plan_room
from reebspace.edges.tasks import Tasks
from reebspace.grouping import passes
from reebspace.grouping.labelling import BRICK
from reebspace.grouping.tiers import Tiers
from reebspace.grouping.watershed import LEAST_LAYERS
from reebspace.io.dataset import Dataset
from reebspace.io.fields import Fields
from reebspace.io.origin import Origin
from reebspace.io.stored_volumes import is_large
from reebspace.mesh.bivariate import Bivariate, is_uniform
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import coarse_box
from reebspace.pipeline.advice import describe_estimate
from reebspace.pipeline.kernels import expect
from reebspace.pipeline.sheets import fences_of, find_jacobi_set
from reebspace.pipeline.start import as_scan, with_fields
from reebspace.results.summary import jacobi_summary
from reebspace.run.crew import Crew, spell_seconds
from reebspace.run.memory import limit_for, spell_size
from reebspace.run.options import InputOptions, SheetOptions
from reebspace.sheets.measure import make_frame

#: What `features` takes beside its passes: for the sample, the net, the pictures and the files.
_FIXED_SECONDS, _FIXED_BYTES = 3.0, 500_000_000


def forecasts(dataset: Dataset, path: str, fields: Fields, options: InputOptions, crew: Crew) -> list[str]:
    """Lines for `compute`, and for `features` on a uniform grid. Of a large scan only those for `features`."""
    expect("estimate")
    if scan := as_scan(dataset, path, fields, options, crew):
        stride = coarse_box(scan.domain, lambda points: not is_large(points))[0].step * options.stride
        return [
            forecast_features(scan.domain, crew),
            f"For an estimate of `compute`, add --stride {stride} or a --crop.",
        ]
    data, origin = with_fields(dataset, None, fields, options, crew)
    is_grid = is_uniform(data.domain) and data.domain.tet_count > 0
    return forecast(data, origin) + ([forecast_features(data.domain, crew)] if is_grid else [])  # type: ignore[arg-type]


def forecast_features(grid: Grid, crew: Crew) -> str:
    """From the rates of the passes."""
    seconds = _FIXED_SECONDS + grid.vertex_count * sum(work.seconds for work in passes.PASSES) / crew.cores
    tiers = Tiers(grid, crew, 0)
    tier = max(len(own.held) for own in tiers.cut(1, LEAST_LAYERS)) * tiers.plane * passes.PARTS.size
    block = max(tier, min(math.prod(BRICK), grid.vertex_count) * 1.5 * passes.LABELLING.size)
    least = _FIXED_BYTES + grid.vertex_count / 2 + block
    usual = least + (crew.threads - 1) * block
    return (
        f"`features`: about {spell_seconds(seconds)} on this machine, in {spell_size(usual)} of memory; "
        f"it needs a --max-memory of {spell_size(least)}. Fine grains take up to twice as much of both."
    )


def forecast(data: Bivariate, origin: Origin) -> list[str]:
    """The Jacobi edge count and, for a volume, an estimate of `compute`."""
    is_volume = data.domain.tet_count > 0
    jacobi = find_jacobi_set(data, origin, SheetOptions() if is_volume else None)
    counts = "Jacobi edges: {jacobi_edges:,} of {edges:,} ({definite_edges:,} definite)"
    lines = [counts.format(**jacobi_summary(jacobi))]
    if is_volume:
        tasks = Tasks(data, fences_of(jacobi), make_frame(data, None))
        expected = estimate(tasks, origin.crew)
        needs = Needs(int(SheetOptions.keep), False, limit_for(origin.options.max_memory))
        room, peak = plan_room(tasks, expected.sheets, expected.journal_bytes, needs, refuse=False)
        lines.append(describe_estimate(jacobi, expected.of_rest(1, 1, 1, room.hold is not None), peak))
    return lines
