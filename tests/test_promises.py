"""Programs written against a release keep working. Its saved results are opened in test_results.py."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
import pyvista
from samples import ROOT

import reebspace

#: Results that have been corrected since: a surface is welded, so it has fewer triangles and points; and the features
#: of a simplified result are coloured by rank, so that no two share a colour. These must still be there.
CORRECTED = re.compile(
    r"/(library/surface|files/(in_reeb/)?surface.vtp)/\w+/(shape/0|sum)|/files/(all|saved|simple)/.*/color/sum"
)
#: Sheets and faces are welded, so they have fewer triangles and points, and the samples across a sheet that are taken
#: from those triangles have moved. What they cover is compared in a test of its own.
WELDED = re.compile(
    r"/files/.*/((sheets|arrangement).vtp/\w+|sheet_boundaries.vtp/points)/(shape/0|sum)"
    r"|/library/shapes/0/[01]/(shape/0|sum)|/files/one.vtp/(points|range_point)/(shape/0|sum)"
)
#: These depend on which diagonals part a flat cap of a part into triangles. The number of triangles, the points, the
#: area and the volume do not, and are compared.
DIAGONALS = re.compile(r"/queries/parts/3/1/sum|/files/\w+_parts/parts.vtp/Normals/sum")
#: Like the seconds, this measures the work and not the result, so it changes with tuning.
WORK = re.compile(r".*/tracked_triangles")
#: The breaks of version 0.4, each with its upgrade step in CHANGELOG.md: two defaults, no features from `compute`, and
#: what is simplified by volume.
UPGRADED = re.compile(
    r".*/options/(merge_points|frame|features)|/command line/.*--no-features.*|/files/with_features/features.*"
    r"|/files/(all|simple)/(summary.json/features|.*/(bounds_feature|feature)/sum|segmentation.vt./sheet/sum)"
)


def differences(released, now, where=""):
    """What a release gave and today's code does not. More keys are no difference."""
    if UPGRADED.fullmatch(where):
        return
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            yield from differences(value, now.get(key, "missing"), f"{where}/{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for index, pair in enumerate(zip(released, now, strict=True)):
            yield from differences(*pair, f"{where}/{index}")
    elif any(kind.fullmatch(where) for kind in (CORRECTED, WELDED, DIAGONALS, WORK)) and type(now) is type(released):
        return
    elif now != (pytest.approx(released, rel=1e-9) if isinstance(released, float) else released):
        yield f"{where}: {released!r} became {now!r}"


def test_a_lost_name_and_a_changed_number_are_differences_and_a_new_name_is_not():
    assert len(list(differences({"a": [1, 2.0], "b": 0}, {"a": [1, 2.1], "c": 0}))) == 2


@pytest.mark.parametrize("program", sorted((ROOT / "tests/released").glob("program_*.py")), ids=lambda path: path.stem)
def test_a_program_for_a_release_sees_what_it_saw_then(program, tmp_path):
    done = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(differences(json.loads(program.with_suffix(".json").read_text()), json.loads(done.stdout))) == []


def test_the_welded_surface_is_the_one_that_95ae646_gave():
    fields = tuple(np.arange(64).reshape(4, 4, 4) * factor % 29 * 1.0 for factor in (7, 11))
    table = reebspace.compute(fields).fiber_surface([(3, 5.5), (20, 21)]).to_dataframe()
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
