"""Whole commands, from a file to a folder of results. The heavy imports wait until the file is being read."""

import logging
import os
import re
from pathlib import Path
from typing import Any

from reebspace.io.fields import Fields
from reebspace.io.folder import CHECKPOINT, ResultFolder, protect_inputs
from reebspace.pipeline.start import start
from reebspace.results.names import ALL_FILES, JACOBI_FILES
from reebspace.run.crew import Crew
from reebspace.run.options import Options

_log = logging.getLogger("reebspace")


def named_files(path: Path, fields: Fields) -> list[Path]:
    """The input and what its fields seem to name, for a check before the folder's unfinished files are cleared."""
    words = [word.strip() for field in fields or () if isinstance(field, str) for word in re.split(r"[:(),*+]", field)]
    return [path, *(Path(word) if os.path.exists(word) else path.parent / word for word in words)]


def run_to_folder(
    path: Path, fields: Fields, options: Options, crew: Crew, folder: Path, for_sheets: bool, wait: bool = False
) -> dict[str, Any]:
    """What `reebspace compute` and `reebspace jacobi` do. Returns the summary."""
    with ResultFolder(folder, ALL_FILES if for_sheets else JACOBI_FILES, wait, named_files(path, fields)) as target:
        data, origin = start(path, fields, options, crew)
        protect_inputs(folder, origin.paths)
        from reebspace.pipeline.sheets import find_jacobi_set, find_reeb_space
        from reebspace.results.jacobi_files import write_jacobi
        from reebspace.results.outputs import write_outputs
        from reebspace.results.summary import jacobi_summary, space_summary, write_summary

        jacobi = find_jacobi_set(data, origin, for_sheets)
        write_jacobi(jacobi, target.staging)
        target.check_staged()
        if not for_sheets:
            write_summary(jacobi_summary(jacobi), target.staging)
            target.publish(keep_checkpoint=True)
            return jacobi_summary(jacobi)
        space = find_reeb_space(
            jacobi, target.staging / CHECKPOINT, lambda: _log.info("The Jacobi set is in %s.", target.preview())
        )
        write_outputs(space, target, with_jacobi=False)
        target.publish()
        return space_summary(space)
