"""The public functions. The heavy imports wait until a file is being read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from reebspace.io.fields import Fields
from reebspace.io.folder import CHECKPOINT, ResultFolder
from reebspace.io.sources import Source
from reebspace.pipeline.start import start
from reebspace.results.names import NET_STORE
from reebspace.run.crew import Crew, Progress, make_crew
from reebspace.run.kernels import expect
from reebspace.run.options import InputKeywords, Keywords, NetKeywords, Options, Scale

if TYPE_CHECKING:
    from reebspace.results.features import Features
    from reebspace.results.jacobi_set import JacobiSet
    from reebspace.results.parts import Parts
    from reebspace.results.probe import Probe
    from reebspace.results.queries import Fibers, FiberSurface
    from reebspace.results.space import ReebSpace


def jacobi_set(
    source: Source, fields: Fields = None, *, progress: Progress | None = None, **options: Unpack[InputKeywords]
) -> "JacobiSet":
    """The exact Jacobi set of two fields on a volume, a surface or a 2D image.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        progress: As for `compute`.
        **options: The options of `reebspace jacobi`, such as `stride=4` or `scheme="yap-lex"`.

    Raises:
        InputError: For bad input, with the cause and the fix.

    Example:
        An image that is folded along x = 2:

        >>> import numpy as np, reebspace
        >>> y, x = np.indices((3, 5))
        >>> jacobi = reebspace.jacobi_set((abs(x - 2), y))
        >>> jacobi.edges[~jacobi.boundary].tolist()
        [[2, 7], [7, 12]]
    """
    checked = Options(**options)
    expect("jacobi")
    data, origin = start(source, fields, checked, make_crew(checked.threads, progress))
    from reebspace.pipeline.sheets import find_jacobi_set
    from reebspace.results.jacobi_set import JacobiSet

    return JacobiSet(find_jacobi_set(data, origin, for_sheets=False))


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
        **options: The options of `reebspace compute`, such as `stride=4`, `keep="all"` or `segmentation=False`.

    Raises:
        InputError: For bad input, with the cause and the fix.

    Example:
        Two coordinates of a box have one sheet, the box's shadow:

        >>> import numpy as np, reebspace
        >>> z, y, x = np.indices((3, 4, 5))
        >>> reebspace.compute((x, y)).areas.tolist()
        [12.0]
    """
    checked = Options(**options)
    expect("sheets")
    data, origin = start(source, fields, checked, make_crew(checked.threads, progress))
    from reebspace.pipeline.sheets import find_jacobi_set, find_reeb_space
    from reebspace.results.space import ReebSpace

    jacobi = find_jacobi_set(data, origin, for_sheets=True)
    if checkpoint is None:
        return ReebSpace(find_reeb_space(jacobi, None))
    with ResultFolder(Path(checkpoint), ()) as folder:
        space = find_reeb_space(jacobi, folder.staging / CHECKPOINT)
        (folder.staging / CHECKPOINT).unlink(missing_ok=True)
    return ReebSpace(space)


def features(
    source: Source,
    fields: Fields = None,
    *,
    scale: float = Scale.scale,
    resolution: int = Scale.resolution,
    by: Literal["both", "density", "branching"] = "both",
    count: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[NetKeywords],
) -> "Features":
    """The materials and objects of two fields on a volume: their Reeb space at a scale, grouped.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        scale: Differences below this share of each field's range are taken for noise.
        resolution: The cells of the lattice along each field.
        by: "density" finds materials, "branching" finds objects, and "both" finds both.
        count: How many features; by default those that are significant.
        progress: As for `compute`.
        **options: The options of `reebspace features`, such as `stride=2` or `window=(0, 9, 0, 1)`. `frame` is "world"
            unless it is given.

    Raises:
        InputError: For bad input, with the cause and the fix.

    Example:
        Three warm blobs and their background:

        >>> len(reebspace.features("data/blobs.vti", ("temperature", "height")))
        4
    """
    checked, how = Options(**{"frame": "world", **options}), Scale(scale, resolution, by, count)  # type: ignore[arg-type]
    expect("features")
    data, origin = start(source, fields, checked, make_crew(checked.threads, progress))
    from reebspace.pipeline.features import find_features
    from reebspace.results.features import Features

    return Features(find_features(data, origin, how))


def _probe(source: Source, fields: Fields, options: InputKeywords) -> "Probe":
    checked = Options(**{"frame": "world", **options})  # type: ignore[arg-type]
    expect("queries")
    data, origin = start(source, fields, checked, make_crew(checked.threads, None))
    from reebspace.results.probe import Probe

    return Probe(data, origin)


def select(
    source: Source,
    fields: Fields = None,
    *,
    box: Sequence[float] | None = None,
    polygon: Any = None,
    min_volume: float = 0.0,
    **options: Unpack[InputKeywords],
) -> "Parts":
    """The connected parts of a volume whose values lie in a region of the range, or on its border.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        box: (a0, a1, b0, b1), any of which may be infinite.
        polygon: In place of a box: (n, 2) corners, in order around it.
        min_volume: Smaller parts are left out.
        **options: The options of `reebspace select`, such as `stride=2`. `frame` is "world" unless it is given.

    Example:
        >>> len(reebspace.select("data/blobs.vti", ("temperature", "height"), box=(305, 400, -2, 2)))
        3
    """
    from reebspace.results.part_files import selected
    from reebspace.results.parts import Parts

    return Parts(selected(_probe(source, fields, options), box, polygon, min_volume))


def fiber(source: Source, fields: Fields = None, *, at: Sequence[float], **options: Unpack[InputKeywords]) -> "Fibers":
    """The points of a volume that have two given values, with no Reeb space.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        at: The point (a, b) of the range.
        **options: As for `select`.

    Example:
        >>> reebspace.fiber("data/blobs.vti", ("temperature", "height"), at=(300, 0))
        <Fibers: 3 components, 3 closed>
    """
    from reebspace.results.queries import Fibers

    return Fibers(*_probe(source, fields, options).fibers(at))


def fiber_surface(
    source: Source, fields: Fields = None, *, polyline: Any, **options: Unpack[InputKeywords]
) -> "FiberSurface":
    """The points of a volume whose values lie on a polyline, with no Reeb space.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        polyline: (n, 2) points of the range.
        **options: As for `select`.

    Example:
        >>> line = [(300, 0), (300, 1)]
        >>> surface = reebspace.fiber_surface("data/blobs.vti", ("temperature", "height"), polyline=line)
        >>> set(surface.values[..., 0].round(9).ravel().tolist())
        {300.0}
    """
    from reebspace.results.queries import FiberSurface

    return FiberSurface(*_probe(source, fields, options).surface(polyline))


def load(folder: str | os.PathLike[str]) -> Any:
    """The result that `reebspace compute`, `reebspace features` or a `save` method wrote to a folder.

    It is complete without its input. If that has moved or changed since, a warning naming it is logged.

    Args:
        folder: The folder with result.npz, which gives a `ReebSpace`, or with net.npz, which gives `Features`.

    Raises:
        InputError: If there is no result, or it is damaged or of a later format.

    Example:
        >>> space.save("saved")
        >>> reebspace.load("saved").sheet_count
        3
    """
    if Path(folder, NET_STORE).is_file():
        from reebspace.results.feature_store import read_features
        from reebspace.results.features import Features

        return Features(read_features(Path(folder), Crew()))
    from reebspace.results.space import ReebSpace
    from reebspace.results.store import read_store

    space = ReebSpace(read_store(Path(folder), Crew()))
    # A point outside the range: this loads the kernels, so that the first real query is as quick as the rest.
    space.fiber(-1.7e308, -1.7e308)
    return space
