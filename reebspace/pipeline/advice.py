"""What to expect of the sweeps, and how to make a long run short."""

import math

from reebspace.edges.planning import Estimate
from reebspace.mesh.grid import Grid
from reebspace.results.records import JacobiRecord
from reebspace.run.crew import spell_seconds
from reebspace.run.memory import spell_size

#: A run that is expected to take longer gets advice, and shows its Jacobi set early.
LONG_SECONDS = 60
#: On noisy volumes, time grows about as this power of the points along an axis.
_GROWTH = 4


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
