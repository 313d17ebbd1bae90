"""From a mesh with two fields to its net and its features."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from reebspace.io.origin import Origin
from reebspace.materials.finding.method import FoundMaterials, Grouper
from reebspace.materials.history import with_edits
from reebspace.materials.net.classes import find_classes
from reebspace.materials.net.graph import NO_NODE
from reebspace.materials.net.method import build_net, make_lattice
from reebspace.materials.record import FeaturesRecord, NetRecord
from reebspace.materials.seed_files import with_seeds_read
from reebspace.materials.slabs import Slabs
from reebspace.mesh.bivariate import Bivariate, is_uniform
from reebspace.mesh.loading import add_integrands
from reebspace.mesh.scan import Scan, Volume, coarse_box, preview_box, strided_copy
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.machine import limit_for
from reebspace.run.options import FeatureOptions
from reebspace.run.revisions import revision_of

_log = logging.getLogger("reebspace")
#: Unless the exact net is asked for, a grid with more vertices than the first gets that of a copy with the second.
_MOST_EXACT, _COPY_VERTICES = 1 << 20, 1 << 16


def find_net(data: Volume, origin: Origin, options: FeatureOptions) -> NetRecord:
    if not data.domain.tet_count:
        raise InputError("features need a volume, and this input is a surface or a 2D image; use `reebspace jacobi`")
    expect("features")
    with origin.pool.timed("reading"):
        lattice, strides = make_lattice(data.bounds, options.window, options.cells), _net_strides(data, options)
    with origin.pool.timed("net"):
        net = build_net(strided_copy(data, strides), lattice, origin.pool, limit_for(origin.options.max_memory))
    if (net.vertex_nodes == NO_NODE).all():
        spans = " ".join(f"{bound:g}" for bound in data.bounds)
        raise InputError(f"no vertex has its values in the --window; they span {spans}, so move or widen it")
    return NetRecord(data, net, origin, strides)


def _net_strides(data: Volume, options: FeatureOptions) -> tuple[int, int, int]:
    """Nearly all nodes of a noisy scan are its noise, and no label depends on them."""
    domain = data.domain
    if (
        options.needs_exact_net
        or not is_uniform(domain)
        or not (isinstance(data, Scan) or domain.vertex_count > _MOST_EXACT)
    ):
        return 1, 1, 1
    i, j, k = coarse_box(domain, lambda points: points <= _COPY_VERTICES, [own.step for own in preview_box(domain)])
    return i.step, j.step, k.step


def find_features(data: Volume, origin: Origin, options: FeatureOptions) -> FeaturesRecord:
    options = with_seeds_read(options, data, origin)
    add_integrands(data, origin, options.integrate)
    return grouped(find_net(data, origin, options), options)


def grouped(source: NetRecord, options: FeatureOptions) -> FeaturesRecord:
    """The features of a net at a scale."""
    pool = source.origin.pool
    with pool.timed("grouping"):
        grouping = Grouper(source.data, source.slabs, options).group()
    with pool.timed("classes"):
        classes, _ = find_classes(source.net, options.margin, pool)
    # Another origin, since the features that the net came with keep their revision.
    source = source.with_origin(replace(source.origin, revisions=source.origin.revisions | revision_of("features")))
    if grouping.features.size < (options.count or 0):
        _log.info(
            "There are only %d features; a smaller --scale or more --materials can give more.", grouping.features.size
        )
    return _warned(FeaturesRecord(source, options, grouping, len(classes.volumes)))


def regrouped(earlier: FeaturesRecord, changes: Mapping[str, Any]) -> FeaturesRecord:
    """The same net with other options, and the same edits."""
    unedited = replace(earlier, grouping=earlier.unedited or earlier.grouping, unedited=None, edits=[])
    # Another column is no reason to go back to the default count.
    changes = {"count": earlier.options.count, **changes} if changes.keys() == {"integrate"} else changes
    features = with_edits(_regrouped(unedited, changes), earlier.edits)
    listed_seeds = None if "seeds" in changes else earlier.listed_seeds
    return replace(features, is_replayed=earlier.is_replayed, listed_seeds=listed_seeds)


def _regrouped(earlier: FeaturesRecord, changes: Mapping[str, Any]) -> FeaturesRecord:
    """A coarser cut of the same hierarchy is not computed again."""
    source, features = earlier.source, earlier.grouping.features
    options = with_seeds_read(earlier.options.changed(changes), source.data, source.origin)
    add_integrands(source.data, source.origin, options.integrate)
    count = options.count or features.default_count
    is_outdated = not revision_of("features").items() <= source.origin.revisions.items()
    is_same = replace(earlier.options, count=options.count, integrate=options.integrate) == options and not (
        is_outdated and changes.keys() - {"count", "integrate"}
    )
    if not is_same or count > features.size:
        return grouped(source, options)
    if is_outdated:
        _log.info("These features are those of an earlier reebspace. With --materials 0 they are found anew.")
    grouping = earlier.grouping.cut_to(count, source.origin.pool)
    return _warned(FeaturesRecord(source, options, grouping, earlier.class_count))


def _warned(features: FeaturesRecord) -> FeaturesRecord:
    for warning in features.grouping.warnings:
        _log.warning("%s", warning)
    return features


def own_materials(data: Bivariate, origin: Origin, options: FeatureOptions) -> FoundMaterials | None:
    """Those of one step of a study, without its net. None if it has no vertex in the window."""
    expect("features")
    options = with_seeds_read(options, data, origin)
    grouper = Grouper(data, Slabs(data.domain, origin.pool, limit_for(origin.options.max_memory)), options)
    return (
        grouper.find_materials() if data.domain.tet_count and (grouper.inside is None or grouper.inside.any()) else None
    )
