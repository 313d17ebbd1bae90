"""The public functions. The heavy imports wait until a file is being read."""

import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from reebspace.io.contents import FEATURES, SHEETS
from reebspace.io.fields import Fields
from reebspace.io.folder import CHECKPOINT, ResultFolder
from reebspace.io.origin import Origin
from reebspace.io.sources import Source
from reebspace.pipeline.kernels import expect
from reebspace.pipeline.opening import open_features, open_sheets, saved_kind
from reebspace.pipeline.start import start, start_features
from reebspace.run.crew import Crew, Progress, make_crew
from reebspace.run.errors import InputError, shown
from reebspace.run.keywords import InputKeywords, Keywords, NetKeywords, options_of, refuse_unused
from reebspace.run.options import FeatureOptions, InputOptions, Seeds, SheetOptions, checked_integrands, checked_scale

if TYPE_CHECKING:
    from reebspace.api.features import Features
    from reebspace.api.jacobi_set import JacobiSet
    from reebspace.api.parts import Parts
    from reebspace.api.queries import Fibers, FiberSurface
    from reebspace.api.space import ReebSpace
    from reebspace.mesh.bivariate import Bivariate
    from reebspace.preimages.probe import Probe


def reading_options(job: str, keywords: Mapping[str, Any], *others: type) -> InputOptions:
    """The options for reading among a function's keywords. It takes the `others` too, and refuses the rest."""
    refuse_unused(keywords, job, InputOptions, *others)
    return options_of(InputOptions, keywords)


def started(
    work: str,
    source: Source,
    fields: Fields,
    options: InputOptions,
    progress: Progress | None = None,
    integrate: Any = (),
) -> tuple["Bivariate", Origin]:
    return start(source, fields, options, crew_for(work, options, progress), checked_integrands(integrate))


def crew_for(work: str, options: InputOptions, progress: Progress | None) -> Crew:
    if not (progress is None or callable(progress)):
        raise InputError(f"progress must be a function of (stage, done, total), not {shown(progress)}")
    expect(work)
    return make_crew(options.threads, progress)


def jacobi_set(
    source: Source,
    fields: Fields = None,
    *,
    scale: float | None = None,
    progress: Progress | None = None,
    **options: Unpack[InputKeywords],
) -> "JacobiSet":
    """The exact Jacobi set of two fields on a volume, a surface or a 2D image.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        scale: With a share of each field's range, such as 0.08, the result also has the `curves` that last up to that.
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
    scale = checked_scale(scale)
    data, origin = started("jacobi", source, fields, reading_options("jacobi_set", options), progress)
    from reebspace.api.jacobi_set import JacobiSet
    from reebspace.pipeline.sheets import find_jacobi_set

    if scale is None:
        return JacobiSet(find_jacobi_set(data, origin))
    from reebspace.pipeline.curves import with_curves

    return JacobiSet(with_curves(find_jacobi_set(data, origin), scale))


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
    reading, sheets = reading_options("compute", options, SheetOptions), options_of(SheetOptions, options)
    data, origin = started("sheets", source, fields, reading, progress)
    from reebspace.api.space import ReebSpace
    from reebspace.pipeline.sheets import find_jacobi_set, find_reeb_space

    jacobi = find_jacobi_set(data, origin, sheets)
    if checkpoint is None:
        return ReebSpace(find_reeb_space(jacobi, None))
    with ResultFolder(Path(checkpoint), SHEETS, ()) as folder:
        space = find_reeb_space(jacobi, folder.staging / CHECKPOINT)
        (folder.staging / CHECKPOINT).unlink(missing_ok=True)
    return ReebSpace(space)


def features(
    source: Source,
    fields: Fields = None,
    *,
    scale: float = FeatureOptions.scale,
    resolution: int | None = None,
    by: Literal["both", "density", "branching"] = "both",
    count: int | None = None,
    materials: int | None = None,
    seeds: Seeds | None = None,
    integrate: Sequence[str] = (),
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Unpack[NetKeywords],
) -> "Features":
    """The materials of two fields on a volume and their bodies, or the fields' lobes.

    This is a heuristic: check its answer on a slice.

    Args:
        source: As for `compute`.
        fields: As for `compute`; or one name, which then goes with its gradient.
        scale: Differences below this share of each field's range are taken for noise.
        resolution: The cells of the lattice along each field, 64 by default. With this or a window the net is exact.
            Otherwise that of a large grid is of a coarser copy.
        by: "density" finds materials and bodies, "branching" finds lobes, and "both" lobes if there are no materials.
        count: How many features; by default those that are significant.
        materials: How many materials; by default as many as stand apart.
        seeds: In place of that: a file as for `--seeds`, or a mapping from each material's name to points (x, y, z).
        integrate: Expressions, spelled like fields. The table gets a column `integral(EXPRESSION)` for each.
        scheduler: The address of a Dask cluster, on which the blocks of a large grid then run.
        progress: As for `compute`.
        **options: The options of `reebspace features`, such as `stride=2` or `window=(0, 9, 0, 1)`.

    Raises:
        InputError: For bad input, with the cause and the fix.

    Example:
        Three warm blobs and their background:

        >>> len(reebspace.features("data/blobs.vti", ("temperature", "height")))
        4
    """
    reading = reading_options("features", options, FeatureOptions)
    how = FeatureOptions(scale, resolution, by, count, options.get("window"), materials, seeds, integrate)
    data, origin = start_features(source, fields, reading, crew_for("features", reading, progress), how)
    from reebspace.api.features import Features
    from reebspace.pipeline.features import find_features
    from reebspace.run.blocks import on_cluster

    with on_cluster(origin.crew, scheduler):
        return Features(find_features(data, origin, how))


def _probe(source: Source, fields: Fields, options: InputOptions, integrate: Any = ()) -> "Probe":
    data, origin = started("queries", source, fields, options, None, integrate)
    from reebspace.preimages.probe import Probe

    return Probe(data, origin)


def select(
    source: Source,
    fields: Fields = None,
    *,
    box: Sequence[float] | None = None,
    polygon: Any = None,
    min_volume: float = 0.0,
    integrate: Sequence[str] = (),
    **options: Unpack[InputKeywords],
) -> "Parts":
    """The connected parts of a volume whose values lie in a region of the range, or on its border.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        box: (a0, a1, b0, b1), any of which may be infinite.
        polygon: In place of a box: (n, 2) corners, in order around it.
        min_volume: Smaller parts are left out.
        integrate: As for `features`. Over a part, the integral of a linear field is exact.
        **options: The options of `reebspace select`, such as `stride=2`.

    Example:
        >>> len(reebspace.select("data/blobs.vti", ("temperature", "height"), box=(305, 400, -2, 2)))
        3
    """
    from reebspace.api.parts import Parts
    from reebspace.pipeline.queries import selected

    reading = reading_options("select", options)
    return Parts(selected(_probe(source, fields, reading, integrate), box, polygon, min_volume, integrate))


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
    from reebspace.api.queries import Fibers

    reading = reading_options("fiber", options)
    return Fibers(*_probe(source, fields, reading).fibers(at))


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
    from reebspace.api.queries import FiberSurface

    reading = reading_options("fiber_surface", options)
    return FiberSurface(*_probe(source, fields, reading).surface(polyline))


def degeneracies(
    source: Source,
    fields: Fields = None,
    *,
    samples: float = 1e7,
    seed: int = 0,
    depths: bool = False,
    progress: Progress | None = None,
    **options: Unpack[InputKeywords],
) -> dict[str, Any]:
    """How many ties two fields have, as `reebspace degeneracies --json` prints it.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        samples: How many triples of points, and of edges, are tested.
        seed: Of that sample.
        depths: Also compute the sheets, on one thread, and count how deep in their tables the ties are decided.
        progress: As for `compute`.
        **options: As for `jacobi_set`.

    Returns:
        The counts `duplicates`, `jacobi_edges` and `perturbed_edges`; `collinear_triples` and `concurrent_segments`,
        each with `count`, `share` and `interval`; and perhaps `depths`, for `orient` and `order`.

    Example:
        >>> import numpy as np, reebspace
        >>> z, y, x = np.indices((2, 3, 3))
        >>> reebspace.degeneracies((x, y), samples=1000)["duplicates"]
        9
    """
    if not (isinstance(samples, numbers.Real) and 1 <= float(samples) <= 1e18):
        raise InputError(f"--samples must be a number from 1 to 1e18, not {shown(samples)}")
    if not (isinstance(seed, numbers.Integral) and 0 <= seed <= 2**62):
        raise InputError(f"--seed must be a whole number from 0 to 2^62, not {shown(seed)}")
    data, origin = started("jacobi", source, fields, reading_options("degeneracies", options), progress)
    from reebspace.pipeline.census import take_census

    return take_census(data, origin, int(samples), int(seed), depths)


def load(folder: str | os.PathLike[str], kind: Literal["sheets", "features"] | None = None) -> Any:
    """The result that `reebspace compute`, `reebspace features` or a `save` method wrote to a folder.

    It is complete without its input. If that has moved or changed since, a warning naming it is logged. Only
    features of a large scan keep no copy of their fields, and read it again for all but labels and tables.

    Args:
        folder: The folder with result.npz, which gives a `ReebSpace`, or with net.npz, which gives `Features`.
        kind: Which to take if it has both; by default the newer.

    Raises:
        InputError: If there is no result, or it is damaged or of a later format.

    Example:
        >>> space.save("saved")
        >>> reebspace.load("saved").sheet_count
        3
    """
    if kind not in (None, SHEETS, FEATURES):
        raise InputError(f"kind must be '{SHEETS}' or '{FEATURES}', not {shown(kind)}")
    if (kind or saved_kind(Path(folder))) == FEATURES:
        from reebspace.api.features import Features

        return Features(open_features(Path(folder), Crew()))
    from reebspace.api.space import ReebSpace

    space = ReebSpace(open_sheets(Path(folder), Crew()))
    # A point outside the range: this loads the kernels, so that the first real query is as quick as the rest.
    space.fiber(-1.7e308, -1.7e308)
    return space
