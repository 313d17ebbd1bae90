"""From a mesh with two fields to its net and its features."""

import logging
from dataclasses import replace
from pathlib import Path

from reebspace.io.folder import SUMMARY, ResultFolder, read_json
from reebspace.mesh.bivariate import Bivariate
from reebspace.net.graph import NO_NODE
from reebspace.net.method import build_net, make_lattice
from reebspace.results.feature_files import write_features
from reebspace.results.feature_records import FeaturesRecord, NetRecord, grouped
from reebspace.results.names import FEATURE_FILES
from reebspace.results.records import Origin
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.memory import limit_for
from reebspace.run.options import Scale, feature_options

_log = logging.getLogger("reebspace")


def find_net(data: Bivariate, origin: Origin, resolution: int) -> NetRecord:
    if not data.domain.tet_count:
        raise InputError("features need a volume, and this input is a surface or a 2D image; use `reebspace jacobi`")
    expect("features")
    lattice = make_lattice(data.bounds, origin.options.window, resolution)
    with origin.crew.timed("net"):
        net = build_net(data, lattice, origin.crew, limit_for(origin.options.max_memory))
    if (net.vertex_nodes == NO_NODE).all():
        spans = " ".join(f"{bound:g}" for bound in data.bounds)
        raise InputError(f"no vertex has its values in the --window; they span {spans}, so move or widen it")
    return NetRecord(data, net, origin)


def find_features(data: Bivariate, origin: Origin, scale: Scale) -> FeaturesRecord:
    return grouped(find_net(data, origin, scale.resolution), scale)


def write_features_first(data: Bivariate, origin: Origin, folder: Path) -> bool:
    """What `compute` does before its sweeps. Returns whether the folder has the features; if not, the run goes on."""
    crew = Crew(origin.crew.threads, origin.crew.progress)
    own = replace(origin, crew=crew, facts={"written_by": "compute"})
    wanted = {
        "input_files": origin.files,
        "fields": list(data.names),
        "options": feature_options(origin.options, Scale()),
    }
    try:
        # A run that resumes has them already.
        if not wanted.items() <= read_json(folder / SUMMARY).items():
            with origin.crew.timed("features"), ResultFolder(folder, FEATURE_FILES, True, origin.paths) as target:
                write_features(find_features(data, own, Scale()), target)
                target.publish()
    except InputError as error:
        _log.warning("Going on without features: %s.", error)
        return False
    _log.info(
        "Expecting more sheets than are exported, so the features are in %s first. Going on with the sheets.", folder
    )
    return True
