"""The view script and the plugin in real ParaView. Not in the quick suite: run `pytest -m paraview`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista
from PIL import Image
from samples import ROOT, SHARED, needs_shared

import reebspace
from reebspace.views.colours import colours

pytestmark = [
    pytest.mark.paraview,
    pytest.mark.skipif(
        not (shutil.which("pvpython") and shutil.which("xvfb-run")), reason="needs pvpython and xvfb-run"
    ),
]

# Xvfb refuses connections while it resets, which it does whenever its last client leaves.
XVFB = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24 -noreset"]
USE_PLUGIN = """
import json, sys
from paraview import simple
simple.LoadPlugin(sys.argv[1], ns=globals())
blobs = simple.OpenDataFile(sys.argv[2])
blobs.UpdatePipeline()
for name, options in json.loads(sys.argv[3]).items():
    fields = {"FieldA": ["POINTS", 'T<0 & "p"'], "FieldB": ["POINTS", "height"]}
    made = globals()[name](Input=blobs, Stride=2, **fields, **options)
    made.UpdatePipeline()
    choices = made.GetProperty("FieldB").SMProperty.FindDomain("vtkSMArrayListDomain")
    points = made.GetDataInformation().GetNumberOfPoints()
    folders = [last["folder"].name for last in sys._reebspace_last.values()]
    made.Result = int(name not in ("Fiber", "PolylineSurface"))
    made.UpdatePipeline()
    assert folders == [last["folder"].name for last in sys._reebspace_last.values()]
    cells = made.GetDataInformation().GetNumberOfCells()
    print("RESULT", made.GetXMLLabel(), choices.GetNumberOfStrings(), points, cells)
"""


def halves_of_view(folder):
    """The domain and the range, in hue, saturation and value."""
    picture = folder.with_suffix(".png")
    subprocess.run([*XVFB, sys.executable, "-m", "reebspace", "view", folder, "--screenshot", picture], check=True)
    return np.array_split(np.asarray(Image.open(picture).convert("HSV")).astype(int), 2, axis=1)


def share_in(half, colour):
    hue = Image.new("RGB", (1, 1), tuple(colour)).convert("HSV").getpixel((0, 0))[0]
    return ((np.abs(half[..., 0] - hue) < 6) & (half[..., 1] > 15)).mean()


@pytest.mark.parametrize(("make", "shown"), [(reebspace.compute, 0), (reebspace.features, 1)])
def test_the_view_shows_both_sides_in_the_same_colours(tmp_path, make, shown):
    blobs = pyvista.read(ROOT / "data/blobs.vti")
    blobs["pressure"] = blobs["temperature"] * 1e6
    make(blobs, ("pressure", "height")).save(tmp_path / "out")
    for half in halves_of_view((tmp_path / "out").rename(tmp_path / "moved é")):
        assert share_in(half, colours(shown)) > 0.002


def test_a_jacobi_set_alone_has_a_view(tmp_path):
    reebspace.jacobi_set(ROOT / "data/blobs.vti", ("temperature", "height")).save(tmp_path / "out")
    assert all((half[..., 2] < 128).mean() > 0.002 for half in halves_of_view(tmp_path / "out"))


def test_a_study_plays_in_the_colours_of_its_tracks(tmp_path):
    reebspace.batch(ROOT / "data/series", ("temperature", "height"), tmp_path / "out", box=(305, 400, -2, 2))
    assert min(share_in(np.hstack(halves_of_view(tmp_path / "out")), colours(track)) for track in (0, 1)) > 0.002


def test_the_plugin_adds_its_filters_and_computes_once_for_each(run, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    path, fields = tmp_path / "blobs.vti", ('T<0 & "p"', "height")
    path.write_bytes((ROOT / "data/blobs.vti").read_bytes().replace(b"temperature", b"T&lt;0 &amp; &quot;p&quot;"))
    Path("use.py").write_text(USE_PLUGIN)
    environment = {**os.environ, "PATH": os.pathsep.join([str(Path(shutil.which("pvpython")).parent), os.defpath])}
    filters = {"JacobiSet": {}, "ReebSpace": {}, "Features": {"Count": 2}, "Fiber": {"At": "300 0"}}
    filters |= {"SelectParts": {"Box": "305 inf -inf inf"}, "PolylineSurface": {"Polyline": "300 -1 300 1"}}
    filters |= {"JacobiCurves": {"Scale": 0.1}}
    command = [*XVFB, "pvpython", "use.py", run("plugin").out.strip(), path, json.dumps(filters)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    space = reebspace.compute(path, fields, stride=2)
    found = reebspace.features(path, fields, stride=2, count=2)
    curves = reebspace.jacobi_set(path, fields, stride=2, scale=0.1).curves
    fiber, surface = found.fiber(300, 0).to_pyvista(), found.fiber_surface([(300, -1), (300, 1)]).to_pyvista()
    assert [line for line in done.stdout.splitlines() if line.startswith("RESULT")] == [
        f"RESULT Jacobi Set 2 {len(np.unique(space.jacobi.edges))} {len(space.jacobi)}",
        f"RESULT Reeb Space 2 {len(space.segmentation)} {space.to_pyvista().n_cells}",
        f"RESULT Features 2 {found.to_pyvista().n_points} {16 * 13 * 12}",
        f"RESULT Fiber 2 {fiber.n_points} {fiber.n_cells}",
        f"RESULT Select Parts 2 {found.select(box=(305, np.inf, -np.inf, np.inf)).to_pyvista().n_points} 1",
        f"RESULT Polyline Surface 2 {surface.n_points} {surface.n_cells}",
        f"RESULT Jacobi Curves 2 {curves.to_pyvista().n_points} {len(curves)}",
    ], done.stderr


@pytest.mark.parametrize("options", [{}, {"simplify": 0.02}, {"jacobi_only": True}])
@pytest.mark.parametrize("is_old", [False, True])
def test_a_study_of_sheets_plays(tmp_path, options, is_old):
    reebspace.batch(ROOT / "data/series", ("temperature", "height"), tmp_path / "out", **options)
    if is_old:
        manifest = json.loads((tmp_path / "out/.reebspace").read_text())
        next(iter(manifest["results"].values())).pop("view.py"), (tmp_path / "out/view.py").unlink()
        (tmp_path / "out/.reebspace").write_text(json.dumps(manifest))
    for half in halves_of_view(tmp_path / "out"):
        assert (half[..., 2] < 128).mean() > 0.002 if "jacobi_only" in options else (half[..., 1] > 40).mean() > 0.02


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(path.read_bytes()[:900]), Path.unlink])
def test_files_that_paraview_cannot_read_are_a_refusal_and_no_picture(tmp_path, damage):
    reebspace.compute(ROOT / "data/blobs.vti", ("temperature", "height")).save(tmp_path / "out")
    damage(tmp_path / "out/sheets.vtp")
    command = [*XVFB, sys.executable, "-m", "reebspace", "view", tmp_path / "out", "--screenshot", tmp_path / "a.png"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 2 and "could not show" in done.stdout and "Traceback" not in done.stdout
    assert not (tmp_path / "a.png").exists()


USE_BLOCKS = """
import sys
from paraview import simple
simple.LoadPlugin(sys.argv[1], ns=globals())
blocks = simple.OpenDataFile(sys.argv[2])
blocks.UpdatePipeline()
for first, options in (
    (["POINTS", "f"], {}),
    (["CELLS", "f"], {}),
    (["POINTS", "f"], {"Window": "0 0.5 0 9", "Simplify": 0.1, "Measure": "volume"}),
):
    made = ReebSpace(Input=blocks, FieldA=first, FieldB=["POINTS", "g"], Result="Sheets", **options)
    made.UpdatePipeline()
    print("RESULT", *made.CellData["area"].GetRange())
JacobiCurves(Input=blocks, FieldA=["POINTS", "f"], FieldB=["POINTS", "f"]).UpdatePipeline()
"""


def run_with_plugin(script, path, run, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    Path("use.py").write_text(script)
    environment = {**os.environ, "PATH": os.pathsep.join([str(Path(shutil.which("pvpython")).parent), os.defpath])}
    command = [*XVFB, "pvpython", "use.py", run("plugin").out.strip(), path]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return [list(map(float, line.split()[1:])) for line in done.stdout.splitlines() if line.startswith("RESULT")], done


def test_the_plugin_joins_blocks_takes_the_chosen_array_and_shows_warnings(run, monkeypatch, tmp_path):
    halves = [pyvista.ImageData(dimensions=(3, 5, 5), spacing=[0.25] * 3, origin=(x, 0, 0)) for x in (0, 0.5)]
    blocks = pyvista.MultiBlock([half.triangulate() for half in halves])
    for block in blocks:
        block.point_data["f"], block.point_data["g"] = np.array(block.points[:, 1:], float).T
        block.cell_data["f"] = 100 * block.cell_centers().points[:, 1]
    blocks.save("blocks.vtm")
    rows, done = run_with_plugin(USE_BLOCKS, "blocks.vtm", run, monkeypatch, tmp_path)
    assert rows[0] == [1, 1] and rows[1][1] > 50 and rows[2] == pytest.approx([0.5, 0.5]), done.stdout
    assert "depend on each other" in done.stdout


@needs_shared
def test_the_plugin_takes_the_blocks_of_an_exodus_file(run, monkeypatch, tmp_path):
    script = USE_BLOCKS.partition("for first")[0]
    script += 'made = ReebSpace(Input=blocks, FieldA=["POINTS", "Temp"], FieldB=["POINTS", "Pres"])\n'
    script += 'made.UpdatePipeline()\nprint("RESULT", made.GetDataInformation().GetNumberOfPoints())'
    rows, done = run_with_plugin(script, SHARED / "formats/disk_out_ref.ex2", run, monkeypatch, tmp_path)
    assert rows == [[8499]], done.stdout
