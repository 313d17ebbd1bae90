"""Periodic grids."""

import numpy as np
import pytest
import pyvista
from samples import data_of

import reebspace


def fields(shape):
    return np.random.default_rng(1).random((2, *shape[::-1]))


def test_a_ring_has_two_sheets_under_a_cosine():
    z, y, x = np.indices((2, 3, 4))
    space = reebspace.compute((np.take([1, 0, -1, 0], x), y), periodic="x")
    assert space.areas[space.areas > 0].tolist() == [4, 4] and space.volumes.sum() == pytest.approx(8)


@pytest.mark.parametrize("shape", [(4, 4, 4), (3, 3, 3), (4, 5, 6), (5, 4, 3)])
@pytest.mark.parametrize("axes", ["x", "yz", "xyz"])
def test_an_even_shift_around_the_torus_changes_nothing(shape, axes):
    values = fields(shape)
    space = reebspace.compute(tuple(values), periodic=axes, verify=shape == (3, 3, 3))
    shifted = reebspace.compute(
        tuple(np.roll(values, 2, [3 - "xyz".index(axis) for axis in axes])), periodic=list(axes)
    )
    assert (len(shifted.jacobi), shifted.sheet_count) == (len(space.jacobi), space.sheet_count)
    assert shifted.areas == pytest.approx(space.areas, abs=1e-12)
    assert space.volumes.sum() == pytest.approx(
        np.prod([n - (axis not in axes) for n, axis in zip(shape, "xyz", strict=True)])
    )
    assert space.jacobi.boundary.any() == (axes != "xyz")


@pytest.mark.parametrize("shape", [(6, 4), (5, 4)])
def test_a_periodic_image_has_no_boundary(shape):
    values = fields(shape)
    one, other = (reebspace.jacobi_set(tuple(np.roll(values, n, (1, 2))), periodic="xy") for n in (0, 2))
    assert len(one) == len(other) and not one.boundary.any() and one.summary["edges"] == 3 * np.prod(shape)


@pytest.mark.parametrize("shape", [(6, 6, 6), (3, 5, 7)])
def test_nothing_is_drawn_across_the_box(shape, run):
    np.savez("in.npz", **dict(zip("ab", fields(shape), strict=True)))
    assert run("compute", "--periodic", "x", "y", "z", "in.npz", "--fields", "a", "b").status == 0
    space, jacobi = reebspace.load("in_reeb"), pyvista.read("in_reeb/jacobi.vtp")
    fiber, surface = space.fiber(0.5, 0.45), space.fiber_surface([(0.2, 0.3), (0.7, 0.6)])
    drawn = [space.jacobi.positions, jacobi.points[jacobi.lines.reshape(-1, 3)[:, 1:]], surface.triangles]
    for shapes in [*drawn, *(line[None] for line in fiber.polylines)]:
        assert np.abs(np.diff(shapes, axis=1)).max() <= 1 + 1e-9
    assert fiber.closed.all() and np.array_equal(surface.triangles.max(axis=(0, 1)).round(9), shape)
    assert pyvista.read("in_reeb/segmentation.vti").dimensions == shape


def test_smoothing_and_derivatives_wrap_around():
    values = fields((5, 4, 6))[0]
    plain, shifted = (
        data_of(np.roll(values, n, 2), ("gradient(value)", "laplacian(value)"), periodic="x", smooth=1) for n in (0, 2)
    )
    for one, other in ((plain.a, shifted.a), (plain.b, shifted.b)):
        assert np.roll(one.reshape(values.shape), 2, 2).ravel() == pytest.approx(other)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--periodic w", "axes"),
        ("--periodic z", "3 points"),
        ("--periodic x --stride 3 --crop 0 6 0 3 0 0", "divides 7"),
    ],
)
def test_refusals(options, word, run):
    np.savez("in.npz", **dict(zip("ab", fields((7, 4, 2)), strict=True)))
    assert run("jacobi", "in.npz", "--fields", "a", "b", *options.split()).refused(word)
