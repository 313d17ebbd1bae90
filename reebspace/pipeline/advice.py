"""What to expect of the sweeps, how to make a long run short, and what spoils its areas."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.edges.planning import Estimate
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.grid import Grid
from reebspace.results.records import JacobiRecord
from reebspace.run.crew import spell_seconds
from reebspace.run.memory import spell_size

#: A run that is expected to take longer gets advice, and shows its Jacobi set early.
LONG_SECONDS = 60


#: On noisy volumes, time grows about as this power of the points along an axis.
_GROWTH = 4
#: Values that widen a range by this factor cost the areas six of their fourteen digits. So many values are looked at.
_FAR, _SAMPLED = 1e6, 10_000
#: An exact Jacobi set is mostly noise if it is longer than so many curves across the mesh, and this share of the edges.
_MOST_CURVES, _NOISY_SHARE = 100, 0.02

_log = logging.getLogger("reebspace")


def describe_estimate(jacobi: JacobiRecord, estimate: Estimate, peak: float) -> str:
    """The estimate in words, with a way to make a long run short."""
    text = (
        f"Estimate: about {float(f'{estimate.sheets:.2g}'):,.0f} sheets, {spell_seconds(estimate.seconds)} "
        "on this machine, "
        f"{spell_size(peak)} of memory, {spell_size(estimate.disk_bytes)} of scratch disk."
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


def suggest_scale(jacobi: JacobiRecord) -> None:
    """Curves have edges in proportion to the side of the mesh, and noise in proportion to all its edges."""
    domain = jacobi.data.domain
    side = domain.vertex_count ** (1 / 3 if domain.tet_count else 1 / 2)
    if jacobi.count > max(_MOST_CURVES * side, _NOISY_SHARE * jacobi.classes.edge_count):
        _log.info(
            "%.0f%% of all edges are Jacobi edges, so the exact set is mostly noise. "
            "`reebspace jacobi --scale 0.08` gives its main curves.",
            100 * jacobi.count / jacobi.classes.edge_count,
        )


def warn_of_far_values(data: Bivariate, window: Sequence[float] | None) -> None:
    """Areas are as precise as the range is narrow, so a fill value such as 1e20 rounds them all to zero."""
    sides = np.reshape([-np.inf, np.inf] * 2 if window is None else window, (2, 2))
    spans = [_usual_span(values, *side) for values, side in zip((data.a, data.b), sides, strict=True)]
    bounds = np.reshape(data.bounds, (2, 2)).clip(sides[:, :1], sides[:, 1:])
    for name, (low, high), (least, most) in zip(data.names, spans, bounds, strict=True):
        if low < high and (most / 2 - least / 2) / _FAR > high / 2 - low / 2:
            _log.warning(
                "The field '%s' reaches from %g to %g, though nearly all its values lie from %g to %g, so small areas "
                "round to zero. If the far ones are fill values, leave them out with a --window.",
                *(name, least, most, low, high),
            )


def _usual_span(values: Array, least: float, most: float) -> tuple[float, float]:
    """That of a sample of the values within two limits, without the outermost hundredth of the distinct ones."""
    sample = values[:: len(values) // _SAMPLED + 1].astype(float)
    distinct, _ = np.unique_counts(sample[(least <= sample) & (sample <= most)])
    outermost = len(distinct) // 100 + 1
    return (distinct[outermost], distinct[-1 - outermost]) if len(distinct) > 2 * outermost else (0.0, 0.0)
