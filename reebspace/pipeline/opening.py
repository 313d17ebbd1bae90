"""For the commands that take either an input or a saved result."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from reebspace.io.fields import Fields
from reebspace.io.folder import ResultFolder, protect_inputs
from reebspace.pipeline.folders import named_files
from reebspace.pipeline.start import start
from reebspace.results.names import NET_STORE, PART_FILES, STORE
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.options import Options

if TYPE_CHECKING:
    from reebspace.results.part_files import PartsRecord
    from reebspace.results.probe import Probe


def is_saved(path: Path) -> bool:
    return (path / NET_STORE).is_file() or (path / STORE).is_file()


def open_probe(path: Path, fields: Fields, options: Options, crew: Crew) -> "Probe":
    """The data of an input, or a saved result's copy of it."""
    if (path / NET_STORE).is_file():
        from reebspace.results.feature_store import read_features

        probe = read_features(path, crew).source.probe
    elif (path / STORE).is_file():
        from reebspace.results.probe import Probe
        from reebspace.results.store import read_store

        space = read_store(path, crew)
        probe = Probe(space.solution.data, space.origin)
    else:
        if fields is None:
            raise InputError(f"{path} has no {STORE} or {NET_STORE}; name a result, or give an input with --fields A B")
        expect("queries")
        data, origin = start(path, fields, options, crew)
        from reebspace.results.probe import Probe

        return Probe(data, origin)
    # The times of the run that was saved are not this one's.
    crew.seconds.clear()
    return probe


def parts_to_folder(
    path: Path,
    fields: Fields,
    options: Options,
    region: dict[str, Any],
    crew: Crew,
    folder: Path,
    in_study: bool = False,
) -> "PartsRecord":
    """What `reebspace select` does. `region` has `box`, `polygon` and `min_volume`."""
    if is_saved(folder) and not in_study:
        raise InputError(f"the parts would replace the result in {folder}; choose another folder with -o")
    with ResultFolder(folder, PART_FILES, in_study, named_files(path, fields)) as target:
        probe = open_probe(path, fields, options, crew)
        protect_inputs(folder, probe.origin.paths)
        from reebspace.results.bodies import bodies_of, write_bodies
        from reebspace.results.part_files import selected, write_parts

        parts = selected(probe, **region)
        write_parts(parts, target)
        if in_study:
            write_bodies(bodies_of(parts), target.staging)
        target.publish(keep_checkpoint=True)
        return parts
