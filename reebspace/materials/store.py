"""net.npz and features.npz: a net and one cut of its features, in a form that can be loaded.

net.npz has the data as any archive does, the arrays of `Net`, and the `scatterplot`. Its header has the `strides`;
of a large scan the fields are those of the net's copy, and the header's `scan` describes the whole.

features.npz has `labels`, `materials`, `significance`, `parents` and `feature_materials`; the same before any edit,
as `unedited_labels` and so on; and `integrand_N`. Of a large scan, `labels_layers` has a zlib stream of 32-bit labels
for each layer, and `labels_layer_bytes` their lengths; materials likewise, in 16 bits. There `moments` and `footprints`
stand in for the fields.
"""

import contextlib
import math
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from isal import isal_zlib

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.contents import FEATURES, GROUPING_STORE, NET_STORE, Contents
from reebspace.io.origin import Origin
from reebspace.materials.editing.edits import restored_edit
from reebspace.materials.finding.centres import MATERIAL
from reebspace.materials.hierarchy import Grouping, Hierarchy, MaterialRow, with_outside
from reebspace.materials.measuring.footprints import Footprints
from reebspace.materials.measuring.values import MOMENTS, Measures
from reebspace.materials.net.graph import Net
from reebspace.materials.record import FeaturesRecord, NetRecord
from reebspace.materials.slabs import Slabs
from reebspace.mesh.bivariate import Bivariate, Domain, is_uniform
from reebspace.mesh.grid import Cutout, Grid
from reebspace.mesh.scan import Scan, strided_box, strided_copy
from reebspace.mesh.stack import Stack, stacked
from reebspace.results.archive import (
    ANY,
    Header,
    check_array,
    check_indices,
    pack_data,
    read_archive,
    require,
    restore_data,
    restore_origin,
    write_archive,
)
from reebspace.results.versions import GROUPING_VERSION, NET_VERSION
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.keywords import restored, stored
from reebspace.run.options import FeatureOptions, checked_seeds
from reebspace.run.threads import ThreadPool

_NET_ARRAYS = ("first_node", "volumes", "first_link", "linked", "vertex_nodes")
#: What the names of the grouping before any edit start with.
_UNEDITED = "unedited_"


def open_features(folder: Path, pool: ThreadPool, max_memory: int | str | None = None) -> "FeaturesRecord":
    if not (contents := Contents(folder)).newest(FEATURES):
        raise InputError(f"{folder} has no {NET_STORE}; name a folder that `reebspace features` wrote")
    expect("features")
    return read_features(contents.file(FEATURES, NET_STORE), contents.file(FEATURES, GROUPING_STORE), pool, max_memory)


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


def read_features(
    net_path: Path, grouping_path: Path, pool: ThreadPool, max_memory: int | str | None
) -> FeaturesRecord:
    """Features as they were saved, with their net."""
    status = net_path.stat()
    source, window = read_archive(net_path, NET_VERSION, "features", partial(_restore_net, pool=pool))
    source.origin.options = replace(source.origin.options, max_memory=max_memory)
    source.saved = (net_path.absolute(), status)
    restore = partial(_restore_cut, source=source, window=window)
    return read_archive(grouping_path, GROUPING_VERSION, "features", restore)


def _restore_net(header: Header, arrays: dict[str, Array], pool: ThreadPool) -> tuple[NetRecord, Any]:
    """With its window."""
    origin = restore_origin(header, pool)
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
        for place, expression in enumerate(options.integrate):
            check_array(arrays[f"integrand_{place}"], expression, "biuf", data.domain.vertex_count)
            data.integrands[expression] = arrays[f"integrand_{place}"]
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
    labels, sizes = restore_stack(own, "labels", np.int32, count, source.slabs)
    materials, _ = restore_stack(own, "materials", MATERIAL, len(rows), source.slabs)
    require(count and sizes.all(), "a feature has no vertex")
    default_count = int(header[f"{prefix}default_count"])
    features = Hierarchy(own["significance"], own["parents"], own["feature_materials"], default_count)
    return Grouping(features, labels, materials, rows, list(map(str, header[f"{prefix}warnings"])))


def _from_version_1(header: Header, arrays: dict[str, Array]) -> tuple[Header, dict[str, Array]]:
    """It knew no materials, so all is one."""
    materials = {"materials": arrays["labels"].clip(max=0), "feature_materials": np.zeros_like(arrays["parents"])}
    return header | {"materials": [{}], "warnings": [], "revision": None, "edits": [], "names": []}, arrays | materials


def pack_scan(scan: Scan) -> dict[str, Any]:
    """For the header. The grid's origin and direction are those of the coarser copy."""
    return {"spacing": scan.domain.spacing.tolist(), "cutout": scan.cutout._asdict(), "bounds": scan.bounds}


def restore_scan(saved: dict[str, Any], copy: Bivariate, origin: Origin) -> Scan:
    cutout, spacing = Cutout(**saved["cutout"]), np.array(saved["spacing"], float).reshape(3)
    (nx, ny, nz), (a0, a1, b0, b1) = map(int, cutout.shape), map(float, saved["bounds"])
    if not (is_uniform(copy.domain) and min(nx, ny, nz) > 1):
        raise ValueError("its scan is no uniform grid")
    grid = Grid((nx, ny, nz), copy.domain.origin, spacing, copy.domain.direction)
    return Scan(grid, copy.names, origin, copy.atoms, cutout, None, (a0, a1, b0, b1))


def pack_measures(measures: Measures) -> dict[str, Array]:
    """They come from the fields, and a result must open without its input."""
    moments = np.ascontiguousarray(measures.moments)
    return {"moments": moments.view(np.float64).reshape(*moments.shape, -1), "footprints": measures.footprints.weights}


def restore_measures(arrays: dict[str, Array], lattice: Lattice, features: int, fields: int) -> Measures:
    moments, weights = arrays["moments"], arrays["footprints"]
    check_array(moments, "moments", "f", features, fields, len(MOMENTS.names or ()))
    check_array(weights, "footprints", "i", features, ANY, ANY)
    require(weights.shape[1] == weights.shape[2] > 0 and weights.min() >= 0, "its footprints are on no lattice")
    footprints = Footprints(lattice._replace(size=weights.shape[1]), weights.astype(np.int32))
    return Measures(np.ascontiguousarray(moments, np.float64).view(MOMENTS)[..., 0], footprints)


def pack_stack(name: str, stack: Stack, count: int, is_large: bool) -> dict[str, Array]:
    """Labels below a count: as an array of the narrowest type, or else as compressed layers."""
    if not is_large:
        return {
            name: stack.whole(with_outside(np.arange(count, dtype=np.int32))).astype(np.min_scalar_type(-count - 1))
        }
    sizes = np.array(list(map(len, stack.layers)))
    return {f"{name}_layers": np.frombuffer(b"".join(stack.layers), np.uint8), f"{name}_layer_bytes": sizes}


def restore_stack(arrays: dict[str, Array], name: str, kind: Any, count: int, slabs: Slabs) -> tuple[Stack, Array]:
    """Checked, and with whether each label below the count is used."""
    if name in arrays:
        check_indices(arrays[name], name, -1, count, slabs.domain.vertex_count)
        stack = stacked(arrays[name].astype(kind), slabs.plane)
    else:
        check_array(sizes := arrays[f"{name}_layer_bytes"], name, "i", slabs.depth)
        layers = np.split(arrays[f"{name}_layers"], np.cumsum(sizes)[:-1])
        stack = Stack([layer.tobytes() for layer in layers], slabs.plane, np.dtype(kind))
    is_used = np.zeros(count + 1, np.bool_)

    def fits(number: int) -> bool:
        try:
            return len(labels := stack.layer(number)) == stack.size and _mark_used(labels, is_used)
        except isal_zlib.error:  # type: ignore[misc]
            return False

    require(all(slabs.pool.in_order(fits, range(slabs.depth))), f"'{name}' does not fit its mesh or its count")
    return stack, is_used[1:]


@kernel
def _mark_used(labels: Array, is_used: Array) -> bool:
    """The label -1 has the first place. False if one has none."""
    before = len(is_used)
    for vertex in range(len(labels)):
        if labels[vertex] != before or vertex == 0:
            before = labels[vertex]
            if not 0 <= before + 1 < len(is_used):
                return False
            is_used[before + 1] = True
    return True
