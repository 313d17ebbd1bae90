"""Puts Jacobi sets and sheets into a folder. Sheets include their Jacobi set, which is not kept twice."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from reebspace.io.contents import JACOBI, JACOBI_FILES, SHEET_FILES, SHEETS, Contents
from reebspace.io.folder import ResultFolder
from reebspace.results.jacobi_files import write_jacobi
from reebspace.results.summary import is_of, jacobi_summary, write_summary
from reebspace.run.revisions import is_current

if TYPE_CHECKING:
    from reebspace.results.records import JacobiRecord, SpaceRecord

_log = logging.getLogger("reebspace")


def _has_same_data(contents: Contents, kind: str, jacobi: "JacobiRecord") -> bool:
    return is_of(contents.summary(kind), jacobi.origin.files, jacobi.data.names, jacobi.origin.options)


def publish_jacobi_set(jacobi: "JacobiRecord", target: ResultFolder) -> None:
    contents = Contents(target.path)
    is_there = contents.newest() == SHEETS and contents.is_whole(SHEETS) and _has_same_data(contents, SHEETS, jacobi)
    if is_there and not jacobi.curves and is_current(contents.summary(SHEETS), JACOBI):
        _log.info("The sheets in %s have this Jacobi set already, and stay as they are.", target.path)
        return
    write_jacobi(jacobi, target.staging)
    if jacobi.curves:
        from reebspace.results.curve_files import write_curves

        write_curves(jacobi.curves, target.staging)
    write_summary(jacobi_summary(jacobi), target.staging)
    target.publish()


def publish_sheets(space: "SpaceRecord", target: ResultFolder, with_jacobi: bool) -> None:
    """Without `with_jacobi`, the Jacobi set is staged already."""
    from reebspace.results.outputs import write_outputs

    write_outputs(space, target, with_jacobi)
    contents = Contents(target.path)
    # Sheets do not include curves, so a Jacobi set that has some stays.
    is_included = _has_same_data(contents, JACOBI, space.jacobi) and "curves" not in contents.summary(JACOBI)
    target.publish(includes=JACOBI if is_included else None)


def save_jacobi_set(jacobi: "JacobiRecord", folder: Path) -> None:
    with ResultFolder(folder, JACOBI, JACOBI_FILES, inputs=jacobi.origin.paths) as target:
        publish_jacobi_set(jacobi, target)


def save_sheets(space: "SpaceRecord", folder: Path) -> None:
    with ResultFolder(folder, SHEETS, SHEET_FILES, inputs=space.origin.paths) as target:
        publish_sheets(space, target, with_jacobi=True)
