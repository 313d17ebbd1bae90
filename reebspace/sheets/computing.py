"""The function `compute`."""

import os
from pathlib import Path
from typing import Unpack

from reebspace.io.contents import SHEETS
from reebspace.io.fields import Fields
from reebspace.io.folder import CHECKPOINT, ResultFolder
from reebspace.io.sources import Source
from reebspace.jacobi.method import find_jacobi_set
from reebspace.results.public import reading_options, started
from reebspace.run.keywords import Keywords, options_of
from reebspace.run.options import SheetOptions
from reebspace.run.threads import Progress
from reebspace.sheets.method import find_reeb_space
from reebspace.sheets.public import ReebSpace


def compute(
    source: Source,
    fields: Fields = None,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[Keywords],
) -> "ReebSpace":
    """The exact Reeb space of two fields on a volume.

    Args:
        source: A path; a VTK or PyVista dataset; two arrays `(a, b)` of shape (nz, ny, nx); a mapping of names to such
            arrays; or `(points, tets)` of shapes (n, 3) and (m, 4).
        fields: Two fields, each spelled as on the command line or given as an array with a value for each point.
            It can be left out if the source has just two arrays.
        checkpoint: A folder that keeps finished work, so that the same call resumes after an interruption.
        progress: Called with the name of a stage, the work done and the work in all.
        **options: The options of `reebspace compute`, such as `tolerance=0.03`, `keep="all"` or `segmentation=False`.

    Raises:
        InputError: For bad input, with the cause and the fix.

    Example:
        Two coordinates of a box have one sheet, the box's shadow:

        >>> import numpy as np, reebspace
        >>> z, y, x = np.indices((3, 4, 5))
        >>> reebspace.compute((x, y)).areas.tolist()
        [12.0]
    """
    reading = reading_options("compute", options, SheetOptions, is_exact=True)
    sheets = options_of(SheetOptions, options)
    data, origin = started("sheets", source, fields, reading, progress)
    jacobi = find_jacobi_set(data, origin, sheets)
    if checkpoint is None:
        return ReebSpace(find_reeb_space(jacobi, None))
    with ResultFolder(Path(checkpoint), SHEETS, ()) as folder:
        space = find_reeb_space(jacobi, folder.staging / CHECKPOINT)
        (folder.staging / CHECKPOINT).unlink(missing_ok=True)
    return ReebSpace(space)
