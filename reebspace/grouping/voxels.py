"""On a uniform grid a vertex weighs as much as the input's voxels that get its label in an exported map."""

import math
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.origin import Origin
from reebspace.mesh.cutout import Cutout
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Volume
from reebspace.mesh.tets import Simplices


class Voxels(NamedTuple):
    #: For each axis, the width of each point's voxels, in steps of the grid. With a stride, those at the ends differ.
    widths: list[Array]
    cube_volume: float

    def volumes(self, layers: range | None = None) -> Array:
        """Of the points in some layers, or in all."""
        along_x, along_y, along_z = self.widths
        heights = along_z if layers is None else along_z[layers.start : layers.stop]
        return (self.cube_volume * heights[:, None, None] * np.outer(along_y, along_x)).ravel()

    def volumes_of(self, mesh: Simplices) -> Array:
        """For the tets of a masked grid. Of a point that was split, the first copy has the voxel."""
        volumes, (ids, firsts) = np.zeros(mesh.vertex_count), np.unique(mesh.sources, return_index=True)
        volumes[firsts[ids >= 0]] = self.volumes()[ids[ids >= 0]]
        return volumes

    @property
    def box(self) -> tuple[Array, Array]:
        """Its lowest and its highest corner, in the grid's indices."""
        return np.array([0.5 - own[0] for own in self.widths]), np.array(
            [len(own) - 1.5 + own[-1] for own in self.widths]
        )


def voxels_of(data: Volume, origin: Origin) -> Voxels | None:
    """None unless the input is a uniform grid."""
    domain, cutout = data.domain, data.cutout
    if isinstance(domain, Grid) and domain.points is None:
        cube_volume = domain.cube_volume
        cutout = cutout or Cutout(list(domain.shape), list(domain.shape), [0, 0, 0], [1, 1, 1])
    elif isinstance(domain, Simplices) and cutout and origin.facts.get("input_grid"):
        # Most tets of a grid are a sixth of a cube.
        cube_volume = 6 * float(np.median(domain.batch(domain.tet_batches()[0])[1]))
    else:
        return None
    nearest = cutout.nearest_indices(origin.options.crop, origin.options.periodic_axes)
    widths = [
        np.bincount(own[own >= 0], minlength=size) / math.fabs(step)
        for own, size, step in zip(nearest, cutout.shape, cutout.step, strict=True)
    ]
    return Voxels(widths, cube_volume)
