"""The revision of each method and reader. A result records those that made it, and a study redoes it if one has risen.

Raise a number with any change that can give another result for the same input and options. The version of the package
plays no part, so a release that corrects one reader discards only what that reader read.
"""

from collections.abc import Mapping
from typing import Any

_METHODS = {
    # Field expressions, smoothing, cropping, the cutting of cells and the repair of meshes.
    "mesh": 2,
    "nearby": 1,
    "jacobi": 1,
    "curves": 2,
    "sheets": 2,
    "features": 4,
    "parts": 1,
}
#: By the kinds of `io/formats.py`.
_READERS = {
    **{"xml": 2, "series": 1, "legacy": 1, "hdf": 1, "exodus": 1, "xdmf": 2, "ensight": 1, "cgns": 1, "openfoam": 2},
    **{"plot3d": 1, "gmsh": 2, "published": 1, "npy": 1, "npz": 1, "raw": 1, "netcdf": 2},
    **{"nrrd": 1, "meta": 1, "nifti": 1, "tiff": 2, "dicom": 2, "cube": 1, "vasp": 1, "xsf": 1},
}
REVISIONS = _METHODS | {f"{kind} reader": number for kind, number in _READERS.items()}
#: Of what the jobs of the method `edges` give, which a checkpoint holds. Raise it with any change to those.
CHECKPOINT_REVISION = 4


def revision_of(name: str) -> dict[str, int]:
    return {name: REVISIONS[name]}


def is_current(summary: Mapping[str, Any], method: str) -> bool:
    """Whether today's code would give the result of a summary again. One that records no revisions may be wrong."""
    recorded = summary.get("revisions")
    return isinstance(recorded, dict) and {"mesh", method} <= recorded.keys() and recorded.items() <= REVISIONS.items()
