"""Far values: the few that lie far from all others of a field, as a dead voxel or a fill value does.

Every share of a field's range leaves them out. They are still data, and no exact result does.
"""

import numpy as np

from reebspace.io.dataset import Array

#: Fewer values than the first have no bulk to be far from. The second are enough to tell where that lies.
_LEAST_VALUES, _SAMPLED = 50, 20_000
#: A fill value can be at any number of points. It is at least the first in size, and the second times any true value.
_LEAST_FILL, _FILL_FACTOR = 999, 100
#: Far values that widen a range by this factor cost the areas six of their fourteen digits.
RUINOUS = 1e6


def usual_range(values: Array) -> tuple[float, float]:
    """The least and the greatest finite value that is not far.

    Far values are few, and lie beyond a gap that is wider than the range of all others. The peaks of a field that spans
    decades have such gaps too. So the gap must be wider by as much again as that range exceeds the bulk's.
    Beyond a ruinous gap, values as large as fill values need not be few.
    """
    if values.dtype.kind == "f" and not np.isfinite([values.min(), values.max()]).all():
        values = values[np.isfinite(values)]
    if len(values) < _LEAST_VALUES:
        return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    values = _without_fill(_without_fill(values))
    most_far = max(len(values) // 1000, min(len(values) // _LEAST_VALUES, 10))
    sample = np.sort(values[:: len(values) // _SAMPLED + 1]).astype(float)
    distinct = sample[np.append(True, sample[1:] > sample[:-1])]
    low, high = distinct[[len(distinct) // 20, -1 - len(distinct) // 20]]
    # All in halves, since a difference of two float64s can overflow.
    bulk = high / 2 - low / 2
    below = np.sort(-values[values < low].astype(float))
    above = np.sort(values[values > high].astype(float))
    return -_last_near(below, -low, -high, bulk, most_far), _last_near(above, high, low, bulk, most_far)


def is_ruinous(usual: tuple[float, float], low: float, high: float) -> bool:
    """Whether values that reach from `low` to `high` widen a usual range so much that areas lose their precision."""
    return 0 < usual[1] / 2 - usual[0] / 2 < (high / 2 - low / 2) / RUINOUS


def is_usable(values: Array) -> Array:
    """For each value, whether it is finite and not ruinously far. --drop-nan leaves out the others."""
    low, high = usual_range(values)
    if not low < high or (low, high) == (values.min(), values.max()):
        return np.isfinite(values)
    halves = values.astype(float) / 2
    return np.maximum(halves - low / 2, high / 2 - halves) / RUINOUS <= high / 2 - low / 2


def _last_near(tail: Array, start: float, opposite: float, bulk: float, most_far: int) -> float:
    """Of the rising values above the bulk, which reaches from `opposite` up to `start`."""
    tail = np.append(start, tail)
    widths, gaps = tail[:-1] / 2 - opposite / 2, np.diff(tail / 2)
    with np.errstate(all="ignore"):
        are_few, are_huge = np.arange(len(gaps), 0, -1) <= most_far, tail[1:] >= _LEAST_FILL
        is_far = are_few & (gaps / widths > np.minimum(widths / bulk, RUINOUS)) | are_huge & (gaps / widths > RUINOUS)
    is_far &= widths > 0
    return float(tail[is_far.argmax()] if is_far.any() else tail[-1])


def _without_fill(values: Array) -> Array:
    fill = max(float(values.min()), float(values.max()), key=abs)
    if abs(fill) < _LEAST_FILL:
        return values
    rest = values[values != fill]
    low, high = (float(rest.min()), float(rest.max())) if len(rest) else (0.0, 0.0)
    return rest if low < high and abs(fill) / _FILL_FACTOR > max(abs(low), abs(high)) else values
