"""What the default scheme promises: still regions cost nothing, and the order of points does not matter."""

import numpy as np
import pytest
import pyvista
from samples import noisy

import reebspace
from reebspace.mesh.grid import Grid
from reebspace.mesh.tilts import tilts_of


def masked(size=9):
    """Noise in one corner, and nothing elsewhere."""
    is_kept = np.indices((size,) * 3).max(axis=0) < 4
    return [field * is_kept for field in noisy(size)]


def test_constant_fields_have_one_sheet():
    space = reebspace.compute((np.zeros((12,) * 3),) * 2, verify=True)
    assert (space.summary["jacobi_edges"], space.sheet_count, space.total_area) == (66, 1, 0)


def test_no_jacobi_edge_lies_inside_a_still_region():
    def inside(scheme):
        ends = np.array(np.unravel_index(reebspace.jacobi_set(masked(), scheme=scheme).edges, (9, 9, 9)))
        return np.count_nonzero(((ends.max(axis=0) > 4) & (ends.min(axis=0) > 0) & (ends.max(axis=0) < 8)).all(axis=1))

    assert inside("tilt") == 0 < inside("sos")


def test_generic_input_has_the_sheets_of_sos():
    fields = tuple(np.random.default_rng(0).random((2, 5, 5, 5)))
    tilted, plain = (reebspace.compute(fields, scheme=scheme) for scheme in ("tilt", "sos"))
    assert np.array_equal(tilted.areas, plain.areas)


def test_neither_the_order_of_points_nor_the_unit_of_a_field_matters():
    grid = pyvista.ImageData(dimensions=(6, 6, 6), spacing=(0.1, 0.3, 0.7)).cast_to_unstructured_grid()
    a, b = (np.rint(2 * field.ravel()) for field in masked(6))
    found = []
    for order, unit in ((np.arange(216), 1), (np.random.default_rng(1).permutation(216), 3)):
        cells = np.argsort(order)[grid.cell_connectivity].reshape(-1, 8)
        mesh = pyvista.UnstructuredGrid({pyvista.CellType.VOXEL: cells}, grid.points[order])
        fields = unit * a[order], b[order]
        edges = np.sort(order[reebspace.jacobi_set(mesh, fields).edges], axis=1)
        found.append((sorted(edges.tolist()), reebspace.compute(mesh, fields).total_area / unit))
    assert found[0][0] == found[1][0] and found[0][1] == pytest.approx(found[1][1])


@pytest.mark.parametrize(
    "options", [{"periodic": "xz"}, {"window": (-0.5, 0.5, -0.5, 0.5)}, {"window": (0, 0.5, 0, 0.5)}]
)
def test_periodic_grids_and_windows_have_the_area_of_sos(options):
    tilted = reebspace.compute(masked(6), verify="window" not in options, **options)
    assert tilted.total_area == pytest.approx(reebspace.compute(masked(6), scheme="sos", **options).total_area)


@pytest.mark.parametrize("scheme", ["tilt", "sos"])
def test_a_saved_result_opens_with_its_own_scheme(scheme, tmp_path):
    space = reebspace.compute(masked(6), scheme=scheme, keep="all")
    space.save(tmp_path / "saved")
    opened = reebspace.load(tmp_path / "saved")
    assert opened.summary["options"]["scheme"] == scheme
    for point in ((0, 0), (0, 0.1), (0.1, 0.2)):
        assert opened.fiber(*point).sheets.tolist() == space.fiber(*point).sheets.tolist()


def test_the_tilts_are_part_of_the_stored_format():
    tilts = tilts_of(Grid((3, 3, 3)))
    used = np.unique(tilts[tilts["a"] != 0])[:3].tolist()
    assert used == [(u * 2.0**35, v * 2.0**35) for u, v in ((2293, 4513), (4586, 9026), (4967, 7673))]
