"""net.npz and features.npz: a net and one cut of its features, in a form that can be loaded."""

import contextlib
import math
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.grouping.edits import restored_edit
from reebspace.grouping.hierarchy import Hierarchy
from reebspace.grouping.materials import MATERIAL
from reebspace.grouping.outcome import Grouping, MaterialRow
from reebspace.io.contents import GROUPING_STORE, NET_STORE
from reebspace.mesh.bivariate import Domain, is_uniform
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Scan, strided_box, strided_copy
from reebspace.net.graph import Net
from reebspace.results.archive import Header, pack_data, read_archive, restore_data, restore_origin, write_archive
from reebspace.results.feature_records import FeaturesRecord, NetRecord
from reebspace.results.scan_store import (
    pack_measures,
    pack_scan,
    pack_stack,
    restore_measures,
    restore_scan,
    restore_stack,
)
from reebspace.results.store_checks import ANY, check_array, check_indices, require
from reebspace.results.stored_options import restored, stored
from reebspace.results.versions import GROUPING_VERSION, NET_VERSION
from reebspace.run.crew import Crew
from reebspace.run.options import FeatureOptions, checked_seeds

_NET_ARRAYS = ("first_node", "volumes", "first_link", "linked", "vertex_nodes")
#: What the names of the grouping before any edit start with.
_UNEDITED = "unedited_"


def write_stores(features: FeaturesRecord, folder: Path) -> None:
    source, grouping = features.source, features.grouping
    if not _link_saved(source, folder / NET_STORE):
        _write_net(source, features.options, folder / NET_STORE)
    header = {
        "scale": stored(features.options),
        "classes": features.class_count,
        "materials": [row._asdict() for row in grouping.material_rows],
        "revision": source.origin.revisions.get("features"),
        "edits": [edit._asdict() for edit in features.edits],
        "is_replayed": features.is_replayed,
        "listed_seeds": features.listed_seeds,
        "names": features.names,
        "input_files": [],
    }
    is_large = isinstance(source.data, Scan)
    if is_large:
        arrays = pack_measures(features.measures)
    else:
        integrands = source.data.values_in(None, features.options.integrate)
        arrays = {f"integrand_{place}": values for place, values in enumerate(integrands)}
    for prefix, own in (("", grouping), (_UNEDITED, features.unedited)):
        if own is not None:
            header |= {f"{prefix}default_count": own.features.default_count, f"{prefix}warnings": own.warnings}
            arrays |= {prefix + name: values for name, values in _members_of(own, is_large).items()}
    write_archive(folder / GROUPING_STORE, GROUPING_VERSION, header, arrays)


def _write_net(source: NetRecord, options: FeatureOptions, path: Path) -> None:
    """Of a large scan it has only the copy that the net is of."""
    data, scan = source.data, None
    if isinstance(data, Scan):
        scan = pack_scan(data)
        data = strided_copy(data, source.strides)
    header, arrays = pack_data(data, source.origin, stored(source.origin.options, options), with_extras=True)
    arrays |= {name: getattr(source.net, name) for name in _NET_ARRAYS} | {"scatterplot": source.density}
    header |= {"lattice": source.net.lattice, "strides": source.strides, "scan": scan}
    write_archive(path, NET_VERSION, header, arrays)


def _members_of(grouping: Grouping, is_large: bool) -> dict[str, Array]:
    features = grouping.features
    members = {
        "significance": features.significance,
        "parents": features.parents,
        "feature_materials": features.materials,
    }
    members |= pack_stack("labels", grouping.labels, features.size, is_large)
    return members | pack_stack("materials", grouping.materials, len(grouping.material_rows), is_large)


def _link_saved(source: NetRecord, path: Path) -> bool:
    """Give the file that a net was loaded from a second name, if it is still that file and the system can."""
    if source.saved is not None:
        file, then = source.saved
        with contextlib.suppress(OSError):
            if os.path.samestat(now := file.stat(), then) and now.st_mtime_ns == then.st_mtime_ns:
                os.link(file, path)
                return True
    return False


def read_features(net_path: Path, grouping_path: Path, crew: Crew, max_memory: int | str | None) -> FeaturesRecord:
    """Features as they were saved, with their net."""
    status = net_path.stat()
    source, window = read_archive(net_path, NET_VERSION, "features", partial(_restore_net, crew=crew))
    source.origin.options = replace(source.origin.options, max_memory=max_memory)
    source.saved = (net_path.absolute(), status)
    restore = partial(_restore_cut, source=source, window=window)
    return read_archive(grouping_path, GROUPING_VERSION, "features", restore)


def _restore_net(header: Header, arrays: dict[str, Array], crew: Crew) -> tuple[NetRecord, Any]:
    """With its window."""
    origin = restore_origin(header, crew)
    data = restore_data(header, arrays, origin.options)
    a0, a1, b0, b1 = map(float, header["lattice"][:4])
    require(a0 < a1 and b0 < b1 and np.isfinite([a0, a1, b0, b1]).all(), "its lattice is no rectangle")
    net = Net(
        Lattice(a0, a1, b0, b1, FeatureOptions(resolution=header["lattice"][4]).cells),
        *map(arrays.__getitem__, _NET_ARRAYS),
    )
    sx, sy, sz = map(int, header.get("strides", (1, 1, 1)))
    whole = restore_scan(header["scan"], data, origin) if header.get("scan") else data
    _check_net(net, _vertices_of_net(whole.domain, (sx, sy, sz)))
    source = NetRecord(whole, net, origin, (sx, sy, sz))
    check_array(arrays["scatterplot"], "scatterplot", "f", source.canvas.height, source.canvas.width)
    source.density = arrays["scatterplot"]
    return source, header["options"]["window"]


def _vertices_of_net(domain: Domain, strides: tuple[int, int, int]) -> int:
    if strides == (1, 1, 1):
        return domain.vertex_count
    require(is_uniform(domain) and min(strides) > 0, "its net has strides that its mesh cannot have")
    return math.prod(len(own) for own in strided_box(cast(Grid, domain), strides))


def _check_net(net: Net, vertex_count: int) -> None:
    check_array(net.volumes, "volumes", "f", ANY)
    check_array(net.linked, "linked", "i", ANY)
    nodes = len(net.volumes)
    require(nodes and 0 <= net.volumes.min() <= net.volumes.max() < np.inf, "a node has no volume")
    check_indices(net.vertex_nodes, "vertex_nodes", -1, nodes, vertex_count)
    require(net.vertex_nodes.max() >= 0, "no vertex has a node")
    for name, groups, items in (("first_node", net.lattice.size**2, nodes), ("first_link", nodes, len(net.linked))):
        starts = getattr(net, name)
        check_array(starts, name, "i", groups + 1)
        require(starts[0] == 0 and starts[-1] == items and (starts[1:] >= starts[:-1]).all(), f"'{name}' does not rise")
    require(_links_fit(net), "a link joins cells that share no side")


@kernel
def _links_fit(net: Net) -> bool:
    size = net.lattice.size
    for cell in range(size * size):
        right = (net.first_node[cell + 1], net.first_node[cell + 2]) if (cell + 1) % size else (0, 0)
        above = (net.first_node[cell + size], net.first_node[cell + size + 1]) if cell + size < size * size else (0, 0)
        for link in range(net.first_link[net.first_node[cell]], net.first_link[net.first_node[cell + 1]]):
            other = net.linked[link]
            if not ((right[0] <= other) & (other < right[1])) | ((above[0] <= other) & (other < above[1])):
                return False
    return True


def _restore_cut(header: Header, arrays: dict[str, Array], source: NetRecord, window: Any) -> FeaturesRecord:
    if header["format_version"] == 1:
        header, arrays = _from_version_1(header, arrays)
    options, data = restored(FeatureOptions, header["scale"] | {"window": window}), source.data
    require(options.cells == source.net.lattice.size, "it belongs to another net")
    if not isinstance(data, Scan):
        for place, spelling in enumerate(options.integrate):
            check_array(arrays[f"integrand_{place}"], spelling, "biuf", data.domain.vertex_count)
            data.integrands[spelling] = arrays[f"integrand_{place}"]
    # The net may have been saved with other features.
    source.origin.revisions.pop("features", None)
    source.origin.revisions |= {"features": header["revision"]} if header["revision"] else {}
    edits, names = (
        list(map(restored_edit, header["edits"])),
        {place: str(name) for place, name in enumerate(header["names"]) if name},
    )
    grouping = _restore_grouping(header, arrays, "", source)._replace(names=names)
    unedited = _restore_grouping(header, arrays, _UNEDITED, source) if edits else None
    features = FeaturesRecord(source, options, grouping, int(header["classes"]), unedited, edits)
    features.is_replayed = bool(header.get("is_replayed"))
    features.listed_seeds = None if header.get("listed_seeds") is None else checked_seeds(header["listed_seeds"])
    if isinstance(data, Scan):
        features.measures = restore_measures(arrays, source.net.lattice, features.count, 2 + len(options.integrate))
    return features


def _restore_grouping(header: Header, arrays: dict[str, Array], prefix: str, source: NetRecord) -> Grouping:
    own = {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
    rows, count = [MaterialRow(**row) for row in header["materials"]], len(own["parents"])
    check_indices(own["parents"], "parents", -1, count, count)
    check_array(own["significance"], "significance", "f", count)
    check_indices(own["feature_materials"], "feature_materials", 0, len(rows), count)
    labels, sizes = restore_stack(own, "labels", np.int32, count, source.tiers)
    materials, _ = restore_stack(own, "materials", MATERIAL, len(rows), source.tiers)
    require(count and sizes.all(), "a feature has no vertex")
    default_count = int(header[f"{prefix}default_count"])
    features = Hierarchy(own["significance"], own["parents"], own["feature_materials"], default_count)
    return Grouping(features, labels, materials, rows, list(map(str, header[f"{prefix}warnings"])))


def _from_version_1(header: Header, arrays: dict[str, Array]) -> tuple[Header, dict[str, Array]]:
    """It knew no materials, so all is one."""
    materials = {"materials": arrays["labels"].clip(max=0), "feature_materials": np.zeros_like(arrays["parents"])}
    return header | {"materials": [{}], "warnings": [], "revision": None, "edits": [], "names": []}, arrays | materials
