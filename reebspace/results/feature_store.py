"""net.npz and features.npz: a net and one cut of its features, in a form that can be loaded."""

import contextlib
import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.grouping.edits import restored_edit
from reebspace.grouping.hierarchy import Hierarchy
from reebspace.grouping.outcome import Grouping, MaterialRow
from reebspace.io.contents import NET_STORE
from reebspace.net.graph import Net
from reebspace.results.archive import Header, pack_data, read_archive, restore_data, restore_origin, write_archive
from reebspace.results.feature_records import FeaturesRecord, NetRecord
from reebspace.results.names import FEATURES_VERSION, GROUPING_STORE, GROUPING_VERSION
from reebspace.results.store_checks import ANY, check_array, check_indices, require
from reebspace.results.stored_options import restored, stored
from reebspace.run.crew import Crew
from reebspace.run.options import FeatureOptions

_NET_ARRAYS = ("first_node", "volumes", "first_link", "linked", "vertex_nodes")
#: What the names of the grouping before any edit start with.
_UNEDITED = "unedited_"


def write_stores(features: FeaturesRecord, folder: Path) -> None:
    source, grouping = features.source, features.grouping
    if not _link_saved(source, folder / NET_STORE):
        header, arrays = pack_data(
            source.data, source.origin, stored(source.origin.options, features.options), with_extras=True
        )
        arrays |= {name: getattr(source.net, name) for name in _NET_ARRAYS} | {"scatterplot": source.density}
        write_archive(folder / NET_STORE, FEATURES_VERSION, header | {"lattice": source.net.lattice}, arrays)
    header = {
        "scale": stored(features.options),
        "classes": features.class_count,
        "materials": [row._asdict() for row in grouping.material_rows],
        "revision": source.origin.revisions.get("features"),
        "edits": [edit._asdict() for edit in features.edits],
        "names": features.names,
        "input_files": [],
    }
    arrays = {f"integrand_{place}": source.data.integrands[own] for place, own in enumerate(features.options.integrate)}
    for prefix, own in (("", grouping), (_UNEDITED, features.unedited)):
        if own is not None:
            header |= {f"{prefix}default_count": own.features.default_count, f"{prefix}warnings": own.warnings}
            arrays |= {prefix + name: values for name, values in _members_of(own).items()}
    write_archive(folder / GROUPING_STORE, GROUPING_VERSION, header, arrays)


def _members_of(grouping: Grouping) -> dict[str, Array]:
    return {
        "labels": grouping.features.labels.astype(np.min_scalar_type(-grouping.features.size - 1)),
        "significance": grouping.features.significance,
        "parents": grouping.features.parents,
        "feature_materials": grouping.features.materials,
        "materials": grouping.materials.astype(np.min_scalar_type(-len(grouping.material_rows) - 1)),
    }


def _link_saved(source: NetRecord, path: Path) -> bool:
    """Give the file that a net was loaded from a second name, if it is still that file and the system can."""
    if source.saved is not None:
        file, then = source.saved
        with contextlib.suppress(OSError):
            if os.path.samestat(now := file.stat(), then) and now.st_mtime_ns == then.st_mtime_ns:
                os.link(file, path)
                return True
    return False


def read_features(net_path: Path, grouping_path: Path, crew: Crew) -> FeaturesRecord:
    """Features as they were saved, with their net."""
    status = net_path.stat()
    source, window = read_archive(net_path, FEATURES_VERSION, "features", partial(_restore_net, crew=crew))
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
        Lattice(a0, a1, b0, b1, FeatureOptions(resolution=header["lattice"][4]).resolution),
        *map(arrays.__getitem__, _NET_ARRAYS),
    )
    _check_net(net, data.domain.vertex_count)
    source = NetRecord(data, net, origin)
    check_array(arrays["scatterplot"], "scatterplot", "f", source.canvas.height, source.canvas.width)
    source.density = arrays["scatterplot"]
    return source, header["options"]["window"]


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
    require(options.resolution == source.net.lattice.size, "it belongs to another net")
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
    grouping = _restore_grouping(header, arrays, "", data.domain.vertex_count)._replace(names=names)
    unedited = _restore_grouping(header, arrays, _UNEDITED, data.domain.vertex_count) if edits else None
    return FeaturesRecord(source, options, grouping, int(header["classes"]), unedited, edits)


def _restore_grouping(header: Header, arrays: dict[str, Array], prefix: str, vertex_count: int) -> Grouping:
    own = {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
    rows, count = [MaterialRow(**row) for row in header["materials"]], len(own["parents"])
    check_indices(own["parents"], "parents", -1, count, count)
    check_array(own["significance"], "significance", "f", count)
    check_indices(own["labels"], "labels", -1, count, vertex_count)
    check_indices(own["feature_materials"], "feature_materials", 0, len(rows), count)
    check_indices(own["materials"], "materials", -1, len(rows), vertex_count)
    labels, default_count = own["labels"].astype(np.int32), int(header[f"{prefix}default_count"])
    require(count and np.bincount(labels + 1, minlength=count + 1)[1:].all(), "a feature has no vertex")
    features = Hierarchy(labels, own["significance"], own["parents"], own["feature_materials"], default_count)
    return Grouping(features, own["materials"].astype(np.int32), rows, list(map(str, header[f"{prefix}warnings"])))


def _from_version_1(header: Header, arrays: dict[str, Array]) -> tuple[Header, dict[str, Array]]:
    """It knew no materials, so all is one."""
    materials = {"materials": arrays["labels"].clip(max=0), "feature_materials": np.zeros_like(arrays["parents"])}
    return header | {"materials": [{}], "warnings": [], "revision": None, "edits": [], "names": []}, arrays | materials
