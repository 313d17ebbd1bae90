"""The view script and the plugin in real ParaView. Not in the quick suite: run `pytest -m paraview`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista
from PIL import Image
from samples import ROOT

import reebspace
from reebspace.plots.colours import colours

pytestmark = [
    pytest.mark.paraview,
    pytest.mark.skipif(
        not (shutil.which("pvpython") and shutil.which("xvfb-run")), reason="needs pvpython and xvfb-run"
    ),
]

# Xvfb refuses connections while it resets, which it does whenever its last client leaves.
XVFB = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24 -noreset"]
USE_PLUGIN = """
import sys
from paraview import simple
simple.LoadPlugin(sys.argv[1], ns=globals())
blobs = simple.OpenDataFile(sys.argv[2])
blobs.UpdatePipeline()
for make in (JacobiSet, ReebSpace):
    made = make(Input=blobs, FieldA=["POINTS", "temperature"], FieldB=["POINTS", "height"], Stride=2)
    made.UpdatePipeline()
    choices = made.GetProperty("FieldB").SMProperty.FindDomain("vtkSMArrayListDomain")
    points = made.GetDataInformation().GetNumberOfPoints()
    made.Result = 1
    made.UpdatePipeline()
    cells = made.GetDataInformation().GetNumberOfCells()
    print("RESULT", made.GetXMLLabel(), choices.GetNumberOfStrings(), points, cells)
"""


def test_the_view_shows_both_sides_in_the_colours_of_the_sheets(tmp_path):
    blobs = pyvista.read(ROOT / "data/blobs.vti")
    blobs["pressure"] = blobs["temperature"] * 1e6
    reebspace.compute(blobs, ("pressure", "height")).save(tmp_path / "out")
    (tmp_path / "out").rename(tmp_path / "moved é")
    subprocess.run(
        [
            *XVFB,
            sys.executable,
            "-m",
            "reebspace",
            "view",
            tmp_path / "moved é",
            "--screenshot",
            tmp_path / "view.png",
        ],
        check=True,
    )
    hsv = np.asarray(Image.open(tmp_path / "view.png").convert("HSV")).astype(int)
    hue = Image.new("RGB", (1, 1), tuple(colours(np.array(0)))).convert("HSV").getpixel((0, 0))[0]
    for half in np.array_split(hsv, 2, axis=1):
        assert ((np.abs(half[..., 0] - hue) < 6) & (half[..., 1] > 15)).mean() > 0.002


def test_the_plugin_adds_two_filters(run, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    plugin, path = run("plugin").out.strip(), ROOT / "data/blobs.vti"
    Path("use.py").write_text(USE_PLUGIN)
    environment = {**os.environ, "PATH": os.pathsep.join([str(Path(shutil.which("pvpython")).parent), os.defpath])}
    done = subprocess.run([*XVFB, "pvpython", "use.py", plugin, path], env=environment, capture_output=True, text=True)
    space = reebspace.compute(path, ("temperature", "height"), stride=2)
    assert [line for line in done.stdout.splitlines() if line.startswith("RESULT")] == [
        f"RESULT Jacobi Set 2 {len(np.unique(space.jacobi.edges))} {len(space.jacobi)}",
        f"RESULT Reeb Space 2 {len(space.segmentation)} {len(space.triangles()[1])}",
    ], done.stderr
