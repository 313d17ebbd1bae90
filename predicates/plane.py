"""The points that compiled predicates speak of, by id, and the scheme that perturbs them."""

import sys
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.schemes import scheme_number

POINT = record(a=np.float64, b=np.float64)
# Near 2^128, products of five coordinates cannot overflow and have 1,600 binades of room above underflow.
_TARGET_EXPONENT = 128


class Plane(NamedTuple):
    """Points, each axis multiplied by a power of two, which changes no sign."""

    points: Array
    scheme: int
    #: Empty, or counters of the depths at which tables decide, DEPTHS for each table. For one thread only.
    depth_counts: Array
    #: Empty, or for each point the (u, v) that tilts it, as a POINT of whole numbers below 2^52.
    tilts: Array


DEPTHS = 1024
#: For `linked`, which takes its type.
EMPTY_PLANE = Plane(np.zeros(0, POINT), 0, np.zeros(0, np.int64), np.zeros(0, POINT))


def unmasked(values: Any) -> Array:
    """An array with NaN in place of masked values, where `np.asarray` would show the fill values under the mask."""
    # Whoever has a masked array has imported this, and a run need not wait for it.
    masked = sys.modules.get("numpy.ma")
    if masked is None or type(values) is np.ndarray:
        return np.asarray(values)
    array = masked.asarray(values)
    if not masked.is_masked(array):
        return np.asarray(array.data)
    return np.where(array.mask, np.nan, exact_floats(array.filled(0)))


def exact_floats(values: Any) -> Array:
    """`values` as floats of at most 64 bits, or ValueError naming a value that this would round."""
    array = unmasked(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"values of type {array.dtype} are not real numbers that float64 can hold")
    if array.dtype.kind == "f" and array.dtype.itemsize <= 8:
        return array
    with np.errstate(all="ignore"):
        floats = array.astype(np.float64)
        if array.dtype.itemsize >= 8:
            rounded = (floats.astype(array.dtype) != array) & (floats == floats)
            if array.dtype.kind != "f":
                rounded |= floats >= float(np.iinfo(array.dtype).max)
            if rounded.any():
                raise ValueError(f"the value {array[rounded].flat[0]} has more digits than float64 holds")
    return floats


def rescale(values: Array, out: Array) -> int:
    """Write `values` times 2^k to `out` and return k, chosen to suit the filters and to round nothing."""
    largest = max(abs(float(values.min())), abs(float(values.max()))) if values.size else 0.0
    shift = _TARGET_EXPONENT - int(np.frexp(largest)[1])
    if shift < 0:
        smallest = np.abs(values[values != 0]).min()
        shift = min(0, max(shift, -1021 - int(np.frexp(smallest)[1])))
    if shift > 1000:
        np.ldexp(values.astype(np.float64), shift, out=out)
    else:
        np.multiply(values, 2.0**shift, out=out, dtype=np.float64)
    return shift


def make_plane(coordinates: Any, scheme: str = "sos") -> tuple[Plane, tuple[int, int]]:
    """The plane of an (n, 2) array of finite numbers, and the power of two that multiplies each axis."""
    values = exact_floats(coordinates)
    if values.ndim != 2 or values.shape[1] != 2:
        raise ValueError(f"points must have the shape (n, 2), not {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError("points must be finite; remove those with NaN or infinity")
    points = np.empty(len(values), POINT)
    shifts = rescale(values[:, 0], points["a"]), rescale(values[:, 1], points["b"])
    return EMPTY_PLANE._replace(points=points, scheme=scheme_number(scheme)), shifts
