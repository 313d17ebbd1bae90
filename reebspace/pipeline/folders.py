"""Whole commands, from a file to a folder of results. The heavy imports wait until the file is being read."""

import contextlib
import logging
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reebspace.io.fields import Fields
from reebspace.io.folder import CHECKPOINT, SUMMARY, ResultFolder, protect_inputs, read_json, remove_result
from reebspace.pipeline.start import start
from reebspace.results.names import ALL_FILES, FEATURE_FILES, FEATURES_FOLDER, JACOBI_FILES
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.options import Options, Scale

if TYPE_CHECKING:
    from reebspace.edges.planning import Estimate
    from reebspace.results.feature_records import FeaturesRecord
    from reebspace.results.records import JacobiRecord

_log = logging.getLogger("reebspace")


def named_files(path: Path, fields: Fields) -> list[Path]:
    """The input and what its fields seem to name, for a check before the folder's unfinished files are cleared."""
    words = [word.strip() for field in fields or () if isinstance(field, str) for word in re.split(r"[:(),*+]", field)]
    return [path, *(Path(word) if os.path.exists(word) else path.parent / word for word in words)]


def run_to_folder(
    path: Path, fields: Fields, options: Options, crew: Crew, folder: Path, for_sheets: bool, wait: bool = False
) -> dict[str, Any]:
    """What `reebspace compute` and `reebspace jacobi` do. Returns the summary."""
    expect("sheets" if for_sheets else "jacobi")
    with ResultFolder(folder, ALL_FILES if for_sheets else JACOBI_FILES, wait, named_files(path, fields)) as target:
        data, origin = start(path, fields, options, crew)
        protect_inputs(folder, origin.paths)
        from reebspace.pipeline.sheets import find_jacobi_set
        from reebspace.results.jacobi_files import write_jacobi
        from reebspace.results.summary import jacobi_summary, write_summary

        jacobi = find_jacobi_set(data, origin, for_sheets)
        write_jacobi(jacobi, target.staging)
        target.check_staged()
        if for_sheets:
            return _finish_with_sheets(jacobi, target)
        write_summary(jacobi_summary(jacobi), target.staging)
        target.publish(keep_checkpoint=True)
        _remove_stale_features(folder / FEATURES_FOLDER, origin.paths)
        return jacobi_summary(jacobi)


def _finish_with_sheets(jacobi: "JacobiRecord", target: ResultFolder) -> dict[str, Any]:
    from reebspace.pipeline.advice import LONG_SECONDS
    from reebspace.pipeline.sheets import find_reeb_space
    from reebspace.results.outputs import write_outputs
    from reebspace.results.summary import space_summary

    options, has_features = jacobi.origin.options, False

    def before_sweeps(estimate: "Estimate") -> None:
        nonlocal has_features
        if estimate.seconds > LONG_SECONDS:
            _log.info("The Jacobi set is in %s.", target.preview())
        if options.features and options.segmentation and options.keep != "all" and estimate.sheets > options.keep:
            from reebspace.pipeline.features import write_features_first

            has_features = write_features_first(jacobi.data, jacobi.origin, target.path / FEATURES_FOLDER)

    space = find_reeb_space(jacobi, target.staging / CHECKPOINT, before_sweeps)
    write_outputs(space, target, with_jacobi=False)
    target.publish()
    if not has_features:
        _remove_stale_features(target.path / FEATURES_FOLDER, jacobi.origin.paths)
    return space_summary(space)


def _remove_stale_features(folder: Path, inputs: list[str]) -> None:
    """Those that an earlier `compute` wrote go with its result, unless this run read one of their files."""
    if read_json(folder / SUMMARY).get("written_by") == "compute":
        with contextlib.suppress(InputError):
            remove_result(folder, inputs)


def features_to_folder(
    path: Path, fields: Fields, options: Options, scale: Scale, crew: Crew, folder: Path, in_study: bool = False
) -> "FeaturesRecord":
    """What `reebspace features` does with an input."""
    expect("features")
    with ResultFolder(folder, FEATURE_FILES, in_study, named_files(path, fields)) as target:
        data, origin = start(path, fields, options, crew)
        protect_inputs(folder, origin.paths)
        from reebspace.pipeline.features import find_features
        from reebspace.results.bodies import bodies_of, write_bodies
        from reebspace.results.feature_files import write_features

        features = find_features(data, origin, scale)
        write_features(features, target)
        if in_study:
            write_bodies(bodies_of(features), target.staging)
        target.publish(keep_checkpoint=True)
        return features


def regroup_to_folder(saved: Path, changes: dict[str, Any], crew: Crew, folder: Path) -> "FeaturesRecord":
    """What `reebspace features` does with a folder of features. `changes` are fields of `Scale`."""
    with ResultFolder(folder, FEATURE_FILES) as target:
        from reebspace.results.feature_files import write_features
        from reebspace.results.feature_records import regrouped
        from reebspace.results.feature_store import read_features

        with crew.timed("reading"):
            earlier = read_features(saved, crew)
            # The summary is to have the times of this run.
            crew.seconds.clear()
        protect_inputs(folder, earlier.source.origin.paths)
        features = regrouped(earlier, replace(replace(earlier.scale, count=None), **changes))
        write_features(features, target)
        target.publish(keep_checkpoint=True)
        return features
