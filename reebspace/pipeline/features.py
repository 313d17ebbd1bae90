"""From a mesh with two fields to its net and its features."""

import logging
from dataclasses import replace

from reebspace.grouping.hierarchy import coarser, gather_evidence, group
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.net.classes import find_classes
from reebspace.net.graph import NO_NODE
from reebspace.net.method import build_net, make_lattice
from reebspace.pipeline.kernels import expect
from reebspace.results.feature_records import FeaturesRecord, NetRecord
from reebspace.run.errors import InputError
from reebspace.run.memory import limit_for
from reebspace.run.options import FeatureOptions
from reebspace.run.revisions import revision_of

_log = logging.getLogger("reebspace")


def find_net(data: Bivariate, origin: Origin, options: FeatureOptions) -> NetRecord:
    if not data.domain.tet_count:
        raise InputError("features need a volume, and this input is a surface or a 2D image; use `reebspace jacobi`")
    expect("features")
    lattice = make_lattice(data.bounds, options.window, options.resolution)
    with origin.crew.timed("net"):
        net = build_net(data, lattice, origin.crew, limit_for(origin.options.max_memory))
    if (net.vertex_nodes == NO_NODE).all():
        spans = " ".join(f"{bound:g}" for bound in data.bounds)
        raise InputError(f"no vertex has its values in the --window; they span {spans}, so move or widen it")
    return NetRecord(data, net, origin)


def find_features(data: Bivariate, origin: Origin, options: FeatureOptions) -> FeaturesRecord:
    return grouped(find_net(data, origin, options), options)


def grouped(source: NetRecord, options: FeatureOptions) -> FeaturesRecord:
    """The features of a net at a scale."""
    crew = source.origin.crew
    source.origin.revisions |= revision_of("features")
    with crew.timed("classes"):
        classes, _ = find_classes(source.net, options.margin, crew)
    with crew.timed("grouping"):
        evidence = gather_evidence(source.data, source.contacts, source.net, classes, options.margin, options.by, crew)
        grouping = group(evidence, options.count, crew)
    if len(grouping.parents) < (options.count or 0):
        _log.info("The hierarchy ends at %d features; a higher --resolution finds more.", len(grouping.parents))
    return FeaturesRecord(source, options, grouping, len(classes.volumes))


def regrouped(earlier: FeaturesRecord, options: FeatureOptions) -> FeaturesRecord:
    """The same net at another scale, or another cut of the same hierarchy. A coarser cut needs no classes."""
    count = options.count or earlier.grouping.default_count
    if replace(earlier.options, count=options.count) == options and count <= earlier.count:
        return FeaturesRecord(earlier.source, options, coarser(earlier.grouping, count), earlier.class_count)
    return grouped(earlier.source, options)
