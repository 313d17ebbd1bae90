"""From a file of seeds to points in the frame of a mesh."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Dataset
from reebspace.io.seeds import TABLE_SUFFIXES, NamedPoints, labelled_points, read_seed_table
from reebspace.io.sources import open_source
from reebspace.mesh.grid import Grid
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.scan import Volume
from reebspace.run.errors import InputError
from reebspace.run.options import FeatureOptions, InputOptions

#: So many points of a label give its centre to a tenth of its spread. They are saved with the options.
_POINTS_OF_A_LABEL = 100


def with_seeds_read(options: FeatureOptions, data: Volume, reading: InputOptions) -> FeatureOptions:
    """With the points in place of the file's name, so that a result does not depend on that file."""
    if not isinstance(options.seeds, str):
        return options
    path = Path(options.seeds)
    is_table = path.suffix.lower() in TABLE_SUFFIXES
    return replace(options, seeds=read_seed_table(path) if is_table else _from_labels(path, data, reading))


def _from_labels(path: Path, data: Volume, reading: InputOptions) -> NamedPoints:
    """The labels lie where their file says. If it does not, or if that misses the mesh, they go by index."""
    dataset = open_source(path, InputOptions(frame=reading.frame), quietly=True).in_frame(reading.frame)
    points = labelled_points(dataset, path)
    ways = partial(_by_place, dataset), partial(_by_index, dataset, data, reading)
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
