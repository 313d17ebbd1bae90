"""Whole commands, from a file to a folder of results. The heavy imports wait until the file is being read."""

import contextlib
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from reebspace.io.contents import (
    CURVE_FILES,
    JACOBI,
    JACOBI_FILES,
    PART_FILES,
    PARTS,
    SHEET_FILES,
    SHEETS,
)
from reebspace.io.fields import Fields
from reebspace.io.folder import CHECKPOINT, ResultFolder, protect_inputs
from reebspace.io.origin import Origin
from reebspace.pipeline.kernels import expect
from reebspace.pipeline.opening import open_sheets
from reebspace.pipeline.start import start
from reebspace.preimages.probe import Probe
from reebspace.results.snapshot import snapshot_of_parts, write_snapshot
from reebspace.run.crew import Crew
from reebspace.run.options import InputOptions, SheetOptions

if TYPE_CHECKING:
    from reebspace.edges.planning import Estimate
    from reebspace.results.part_files import PartsRecord

_log = logging.getLogger("reebspace")


class Command(NamedTuple):
    """What to read, and where to write."""

    path: Path
    fields: Fields
    options: InputOptions
    crew: Crew
    folder: Path
    #: A step of a study waits for a folder that is in use, and leaves what the tracking needs.
    in_study: bool = False

    def target(self, kind: str, names: Sequence[str]) -> ResultFolder:
        """It is told what the fields seem to name, for a check before the folder's unfinished files are cleared."""
        texts = [field for field in self.fields or () if isinstance(field, str)]
        words = [word.strip() for text in texts for word in re.split(r"[:(),*+]", text)]
        named = [Path(word) if os.path.exists(word) else self.path.parent / word for word in words]
        return ResultFolder(self.folder, kind, names, self.in_study, [self.path, *named])

    @contextlib.contextmanager
    def started(
        self, kind: str, names: Sequence[str], begin: Callable[..., tuple[Any, Origin]] = start
    ) -> Iterator[tuple[Any, Origin, ResultFolder]]:
        """With the data that `begin` gives."""
        expect(kind)
        with self.target(kind, names) as target:
            data, origin = begin(self.path, self.fields, self.options, self.crew)
            protect_inputs(self.folder, origin.paths)
            yield data, origin, target


def jacobi_to_folder(command: Command, scale: float | None = None) -> dict[str, Any]:
    """What `reebspace jacobi` does. Returns the summary."""
    with command.started(JACOBI, JACOBI_FILES + CURVE_FILES * bool(scale)) as (data, origin, target):
        from reebspace.pipeline.diagnosis import explain_crowding
        from reebspace.pipeline.saving import publish_jacobi_set
        from reebspace.pipeline.sheets import find_jacobi_set
        from reebspace.results.summary import jacobi_summary

        jacobi = find_jacobi_set(data, origin)
        if scale:
            from reebspace.pipeline.curves import with_curves

            jacobi = with_curves(jacobi, scale)
        else:
            explain_crowding(jacobi)
        publish_jacobi_set(jacobi, target)
        return jacobi_summary(jacobi)


def sheets_to_folder(command: Command, options: SheetOptions) -> dict[str, Any]:
    """What `reebspace compute` does. Returns the summary."""
    with command.started(SHEETS, SHEET_FILES) as (data, origin, target):
        from reebspace.pipeline.advice import LONG_SECONDS
        from reebspace.pipeline.diagnosis import explain_crowding
        from reebspace.pipeline.saving import publish_sheets
        from reebspace.pipeline.sheets import find_jacobi_set, find_reeb_space
        from reebspace.results.jacobi_files import write_jacobi
        from reebspace.results.summary import space_summary

        jacobi = find_jacobi_set(data, origin, options)
        write_jacobi(jacobi, target.staging)
        target.check_staged()
        explain_crowding(jacobi)

        def before_sweeps(estimate: "Estimate") -> None:
            if estimate.seconds > LONG_SECONDS:
                _log.info("The Jacobi set is in %s.", target.preview())

        space = find_reeb_space(jacobi, target.staging / CHECKPOINT, before_sweeps)
        publish_sheets(space, target, with_jacobi=False)
        (target.staging / CHECKPOINT).unlink(missing_ok=True)
        return space_summary(space)


def simplify_in_folder(command: Command, options: SheetOptions) -> None:
    """Give the sheets that the folder has the simplification of some options."""
    with command.target(SHEETS, SHEET_FILES) as target:
        from reebspace.pipeline.saving import publish_sheets
        from reebspace.pipeline.sheets import simplified

        space = simplified(open_sheets(command.folder, command.crew), options.simplify, options.measure)
        publish_sheets(space, target, with_jacobi=True)


def parts_to_folder(command: Command, region: dict[str, Any], open_probe: Callable[..., "Probe"]) -> "PartsRecord":
    """What `reebspace select` does. `region` has `box`, `polygon`, `min_volume`, and perhaps `integrate`.

    `open_probe` opens the input, which may be a saved result of any kind.
    """
    with command.target(PARTS, PART_FILES) as target:
        probe = open_probe(command.path, command.fields, command.options, command.crew, region.get("integrate", ()))
        protect_inputs(command.folder, probe.origin.paths)
        from reebspace.pipeline.queries import selected
        from reebspace.results.part_files import write_parts

        parts = selected(probe, **region)
        write_parts(parts, target)
        if command.in_study:
            write_snapshot(snapshot_of_parts(parts), target.staging)
        target.publish()
        return parts
