"""Programs written against a release keep working. Its saved results are opened in test_results.py."""

import subprocess
import sys

import numpy as np
import pytest
import pyvista
from samples import ROOT

import reebspace


@pytest.mark.parametrize("program", sorted((ROOT / "tests/released").glob("*.py")), ids=lambda path: path.stem)
def test_a_program_that_follows_a_released_manual_still_works(program, tmp_path):
    done = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_sheets_that_1831275_saved_open_whole():
    space = reebspace.load(ROOT / "tests/fixtures/1831275/sheets")
    assert (space.sheet_count, len(space.jacobi), space.summary["features"], space.segmentation.sum()) == (
        55,
        72,
        5,
        72,
    )
    assert space.total_area == pytest.approx(95 / 3) and len(space.fiber(1.4, 1.7).polylines)


def test_the_edits_that_1831275_saved_open_and_are_undone_and_replayed(run):
    saved = ROOT / "tests/fixtures/1831275/features"
    found = reebspace.load(saved)
    assert found.table["name"].tolist() == ["", "left"] and found.table["vertices"].tolist() == [424, 80]
    found.undo().undo().save("plain")
    assert len(reebspace.load("plain")) == 3 and run("edit", "plain", "--replay", saved / "edits.json").status == 0
    assert np.array_equal(reebspace.load("plain").labels, found.labels)


def test_the_welded_surface_is_the_one_that_95ae646_gave():
    fields = tuple(np.arange(64).reshape(4, 4, 4) * factor % 29 * 1.0 for factor in (7, 11))
    table = reebspace.compute(fields, scheme="sos").fiber_surface([(3, 5.5), (20, 21)]).to_dataframe()
    assert [table.area.sum(), table.area @ table.sheet] == pytest.approx([25.680416758392518, 619.8262023877123], 1e-9)


def test_the_welded_sheets_cover_what_those_of_10e4a5f_did(tmp_path):
    reebspace.compute(tuple(np.random.default_rng(3).random((2, 3, 3, 4))), method="arrangement").save(tmp_path)
    for name, array, size, released in (
        ("sheets", "sheet", "Area", [28.99820337679543, 1.071777830467471]),
        ("sheet_boundaries", "sheet", "Length", [1288.8535596814618, 31.07999869114345]),
        ("arrangement", "fiber_components", "Area", [2.145885309108636, 0.3118095939087414]),
    ):
        cells = pyvista.read(tmp_path / f"{name}.vtp").compute_cell_sizes()
        moments = [cells[size] @ cells[array], cells[size] @ cells.cell_centers().points[:, 0]]
        assert moments == pytest.approx(released, 1e-12)


def test_a_part_has_the_surface_that_10e4a5f_gave():
    fields = tuple(np.arange(64).reshape(4, 4, 4) * factor % 29 * 1.0 for factor in (7, 11))
    points, triangles = reebspace.select(fields, polygon=[(5, 2), (25, 3), (15, 20)]).surface(0)
    first, second, third = points[triangles.T]
    normals = np.cross(second - first, third - first)
    area, volume = np.linalg.norm(normals, axis=1).sum() / 2, (normals * first).sum() / 6
    assert (len(points), len(triangles)) == (205, 410)
    assert [area, volume] == pytest.approx([42.14187976938932, 5.782216306570242], 1e-12)
