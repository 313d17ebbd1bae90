"""The functions that start a computation. The heavy imports wait until a file is being read."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from reebspace.errors import InputError
from reebspace.inputs import Fields, Source, choose_fields, is_path, open_source
from reebspace.io.dataset import Dataset
from reebspace.io.folder import CHECKPOINT, ResultFolder, owned_files
from reebspace.io.stamps import stamp
from reebspace.options import InputKeywords, Keywords, Options
from reebspace.results.names import ALL_FILES, JACOBI_FILES
from reebspace.work import Crew, Progress, make_crew

if TYPE_CHECKING:
    from reebspace.results.jacobi_set import JacobiSet
    from reebspace.results.space import ReebSpace

_log = logging.getLogger("reebspace")


def jacobi_set(
    source: Source, fields: Fields = None, *, progress: Progress | None = None, **options: Unpack[InputKeywords]
) -> "JacobiSet":
    """The exact Jacobi set of two fields on a volume or a surface. Arguments as for `compute`."""
    checked = Options(**options)
    return _start(source, fields, checked, make_crew(checked.threads, progress), for_sheets=False)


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
        source: A path; a VTK or PyVista dataset; two arrays `(a, b)` indexed [z, y, x]; a mapping of names to such
            arrays; or `(points, tets)`.
        fields: Two fields, each spelled as on the command line or given as an array with a value for each point.
            It can be left out if the source has just two arrays.
        checkpoint: A folder that keeps finished work, so that the same call resumes after an interruption.
        progress: Called with the name of a stage, the work done and the work in all.
        **options: The options of `reebspace compute`, such as `stride=4`, `keep="all"` or `segmentation=False`.

    Raises:
        InputError: For bad input, with the cause and the fix.
    """
    checked = Options(**options)
    jacobi = _start(source, fields, checked, make_crew(checked.threads, progress), for_sheets=True)
    from reebspace.pipeline import find_reeb_space

    if checkpoint is None:
        return find_reeb_space(jacobi, None)
    with ResultFolder(Path(checkpoint), ()) as folder:
        space = find_reeb_space(jacobi, folder.staging / CHECKPOINT)
        (folder.staging / CHECKPOINT).unlink(missing_ok=True)
    return space


def load(folder: str | os.PathLike[str]) -> "ReebSpace":
    """The result that `reebspace compute` or `ReebSpace.save` wrote to a folder.

    It is complete without its input. If that has moved or changed since, a warning naming it is logged.
    """
    from reebspace.results.store import read_store

    space = read_store(Path(folder), Crew())
    # A point outside the range: this loads the kernels, so that the first real query is as quick as the rest.
    space.fiber(-1.7e308, -1.7e308)
    return space


def run_to_folder(
    path: Path, fields: Fields, options: Options, crew: Crew, folder: Path, for_sheets: bool, wait: bool = False
) -> Any:
    """What `reebspace compute` and `reebspace jacobi` do. Returns the result."""
    if folder.resolve() == path.resolve().parent and path.name in owned_files(folder):
        raise InputError(f"the results would replace the input {path}; choose another folder with -o")
    with ResultFolder(folder, ALL_FILES if for_sheets else JACOBI_FILES, wait) as target:
        jacobi = _start(path, fields, options, crew, for_sheets)
        from reebspace.results.jacobi_set import write_jacobi, write_summary

        write_jacobi(jacobi, target.staging)
        if not for_sheets:
            write_summary(jacobi.summary, target.staging)
            target.publish(keep_checkpoint=True)
            return jacobi
        from reebspace.pipeline import find_reeb_space
        from reebspace.results.outputs import write_outputs

        space = find_reeb_space(
            jacobi, target.staging / CHECKPOINT, lambda: _log.info("The Jacobi set is in %s.", target.preview())
        )
        write_outputs(space, target, with_jacobi=False)
        target.publish()
        return space


def _start(source: Source, fields: Fields, options: Options, crew: Crew, for_sheets: bool) -> "JacobiSet":
    with crew.timed("reading"):
        dataset = open_source(source, options)
    return jacobi_of(dataset, os.fspath(source) if is_path(source) else None, fields, options, crew, for_sheets)


def jacobi_of(
    dataset: Dataset, path: str | None, fields: Fields, options: Options, crew: Crew, for_sheets: bool
) -> "JacobiSet":
    """The Jacobi set of a dataset that has been read."""
    with crew.timed("mesh"):
        from reebspace.pipeline import find_jacobi_set
        from reebspace.results.jacobi_set import Origin

        data = choose_fields(dataset, fields, options)
        origin = Origin(path, [stamp(file) for file in dataset.files], options, crew)
    return find_jacobi_set(data, origin, for_sheets)
