"""From a file of seeds to points in the frame of a mesh."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Dataset
from reebspace.io.label_maps import anatomy_of
from reebspace.io.origin import Origin, stamp
from reebspace.io.seeds import TABLE_SUFFIXES, NamedPoints, by_material, labelled_points, read_seed_table
from reebspace.io.sources import open_source
from reebspace.mesh.grid import Grid
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.scan import Volume
from reebspace.run.errors import InputError
from reebspace.run.options import FeatureOptions, InputOptions

#: So many points of a label give its centre to a tenth of its spread. They are saved with the options.
_POINTS_OF_A_LABEL = 100


def with_seeds_read(options: FeatureOptions, data: Volume, origin: Origin) -> FeatureOptions:
    """With the points in place of the file's name, so that a result does not depend on that file."""
    if not isinstance(options.seeds, str):
        return replace(options, seeds=options.seeds and by_material(options.seeds.items()))  # type: ignore[union-attr]
    path = Path(options.seeds)
    if path.suffix.lower() in TABLE_SUFFIXES:
        return replace(options, seeds=read_seed_table(path), seed_files=[stamp(os.path.abspath(path))])
    labels = open_source(path, InputOptions(), quietly=True)
    return replace(options, seeds=_from_labels(labels, path, data, origin), seed_files=list(map(stamp, labels.files)))


def _from_labels(labels: Dataset, path: Path, data: Volume, origin: Origin) -> NamedPoints:
    """The labels lie where their file says. If it does not, or if that misses the mesh, they go by index."""
    dataset = labels.in_frame(origin.options.frame)
    points, sides = labelled_points(dataset, path), anatomy_of(origin)
    # NIfTI's x and y point the other way than those of most scans.
    signs = np.where(np.array(list(dataset.anatomy)) == list(sides), 1, -1) if dataset.anatomy and sides else 1
    ways = lambda own: signs * _by_place(dataset, own), partial(_by_index, dataset, data, origin.options)
    for place in ways[not dataset.is_placed :]:
        seeds = {name: _some_inside(data, place(own)) for name, own in points.items()}
        if all(seeds.values()):
            return seeds
    missing = next(name for name, own in seeds.items() if not own)
    raise InputError(f"the label {missing} of {path} has no point in the mesh; draw the seeds on the input's own grid")


def _by_place(labels: Dataset, points: Array) -> Array:
    if labels.points is not None or labels.shape is None:
        return labels.coordinates()[points]
    return Grid(labels.shape, *labels.placement).positions(points)


def _by_index(labels: Dataset, data: Volume, reading: InputOptions, points: Array) -> Array:
    cutout = data.cutout
    if cutout is None or list(labels.shape or ()) != cutout.whole:
        return np.zeros((0, 3))
    ids = cutout.nearest_ids(points, reading.crop)
    vertices = ids[ids >= 0]
    if not isinstance(data.domain, Grid):
        vertices = data.domain.by_vertex_id(np.arange(data.domain.vertex_count))[vertices]
    return data.domain.positions(vertices[vertices >= 0])


def _some_inside(data: Volume, positions: Array) -> list[list[float]]:
    inside = positions[nearest_vertices(data.domain, positions) >= 0] if len(positions) else positions
    return inside[np.linspace(0, len(inside) - 1, min(len(inside), _POINTS_OF_A_LABEL)).astype(int)].tolist()
