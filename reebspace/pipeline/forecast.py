"""What `reebspace info --fields` expects of a run."""

from reebspace.edges.planning import Needs, estimate, plan_room
from reebspace.edges.tasks import Tasks
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.pipeline.advice import describe_estimate
from reebspace.pipeline.sheets import fences_of, find_jacobi_set
from reebspace.results.summary import jacobi_summary
from reebspace.run.memory import limit_for
from reebspace.run.options import SheetOptions
from reebspace.sheets.measure import make_frame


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
