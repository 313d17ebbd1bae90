"""What to tell the user where the materials are doubtful. Each message names the option that would help."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.constants import LEAST_PROMINENCE, LEAST_SEPARATION, SAME_FIELD
from reebspace.grouping.contrasts import Contrast
from reebspace.grouping.materials import Materials
from reebspace.grouping.peaks import Peak, Scatter

NO_MATERIALS = (
    "The fields vary smoothly, or only by noise: there are no materials with walls between them. {} "
    "Give --materials N or --seeds to part the values anyway, or `reebspace select` for values that you know."
)


def separations(contrast: Contrast, count: int) -> Array:
    """For each material, its least separation from one that it touches; NaN if it touches none."""
    least = np.full(count, np.nan)
    for own in (contrast.first, contrast.second):
        np.fmin.at(least, own, contrast.separation)
    return least


def overlapping(materials: Materials, contrast: Contrast) -> list[str]:
    names = [repr(name) if name else str(number) for number, name in enumerate(materials.names)]
    weak = np.flatnonzero(contrast.separation < LEAST_SEPARATION)
    pairs = [
        f"{names[contrast.first[at]]} and {names[contrast.second[at]]} ({contrast.separation[at]:.1f})" for at in weak
    ]
    fix = "Check a slice. More --seeds" if any(materials.names) else "Check a slice. --seeds, --materials N"
    return [
        f"The values of materials {', '.join(pairs)} overlap: a separation under {LEAST_SEPARATION:.1f} leaves their "
        f"border uncertain. {fix} or --smooth can help."
    ] * bool(pairs)


def near_ties(peaks: list[Peak], count: int) -> list[str]:
    """A candidate whose score is near the cut could have fallen on its other side."""
    scores = np.array([peak.prominence for peak in peaks]) / LEAST_PROMINENCE
    others = [count - 1] * bool(((scores >= 1) & (scores < np.sqrt(2))).any())
    others += [count + 1] * bool(((scores < 1) & (scores > np.sqrt(0.5))).any())
    return [f"There may as well be {other} materials as {count}. Try --materials {other}." for other in others if other]


def idle_fields(materials: Materials, scatter: Scatter, names: tuple[str, str], sloping: int | None) -> list[str]:
    """A field adds nothing if it is one slope, if no two materials stand apart in it, or if it is the other again."""
    is_idle = np.array([sloping == 0, sloping == 1])
    if len(materials.axes) == 2:
        is_idle, places = np.ptp(materials.centres, axis=0) <= LEAST_SEPARATION * materials.spreads, scatter.places()
        is_idle[1] |= np.ptp(places, axis=0).all() and abs(np.corrcoef(places.T)[0, 1]) > SAME_FIELD
    return [
        f"The field '{names[axis]}' adds nothing to '{names[1 - axis]}' in telling the materials apart. Choose another "
        f"with --fields, or use 'gradient({names[1 - axis]})'."
        for axis in np.flatnonzero(is_idle & ~is_idle[::-1] & (len(materials.centres) > 1))
    ]
