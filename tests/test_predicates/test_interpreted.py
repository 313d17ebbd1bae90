"""Kernels as plain Python. `.ci/run` runs the small worked cases of the other files in this way too."""

import os
import subprocess
import sys

import numpy as np
import pytest
from samples import ROOT, meeting, noisy

import reebspace
from predicates.runtime.buffers import record
from predicates.runtime.interpreting import Buffer, Float
from reebspace.mesh.union_find import find


def interpreted(code, tmp_path, commands=""):
    """What some code prints under the switch, in the debugger if there are `commands`. It compiles nothing."""
    (script := tmp_path / "script.py").write_text(f"import reebspace\n{code}")
    environment = os.environ | {"REEBSPACE_INTERPRET": "1", "REEBSPACE_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, *["-m", "pdb"] * bool(commands), script]
    done = subprocess.run(command, input=commands, capture_output=True, text=True, env=environment, cwd=ROOT)
    assert done.returncode == 0 and not (tmp_path / "cache").exists(), done.stderr
    return done.stdout


def test_a_breakpoint_in_a_fiber_kernel_stops(tmp_path):
    lines = (ROOT / "reebspace/sheets/fibers/junction.py").read_text().splitlines()
    line = 3 + next(number for number, text in enumerate(lines) if text.startswith("def read_crossing("))
    commands = f"break {ROOT}/reebspace/sheets/fibers/junction.py:{line}\ncontinue\nwhere\nclear 1\ncontinue\nquit\n"
    said = interpreted(f"print(reebspace.compute(*{meeting()}).areas.tolist())", tmp_path, commands)
    assert f"junction.py({line})read_crossing()" in said and "sweep_edges()" in said
    assert "[9.0, 6.0, 5.0, 4.0, 3.0, 2.0]" in said


@pytest.mark.parametrize(
    "call",
    [
        "compute(fields, verify=True, simplify=0.1).segmentation",
        "compute(fields, window=(9.99, 10.01, 3, 20)).areas",
        "features(fields, resolution=4).labels",
        "select(fields, polygon=[(3, 3), (25, 4), (14, 14), (14, 28)]).table['volume']",
    ],
)
def test_python_gives_what_machine_code_gives(call, tmp_path):
    fields = [field[:2, :2].tolist() for field in noisy(3)]
    expected = eval(f"reebspace.{call}", {"reebspace": reebspace, "fields": fields}).tolist()
    assert interpreted(f"fields = {fields}\nprint(reebspace.{call}.tolist())", tmp_path) == f"{expected}\n"


def test_a_helper_can_be_called_without_the_switch():
    parents = np.array([0, 0, 1, 2], np.int32)
    assert find(parents, 3) == 0 and parents.tolist() == [0, 0, 1, 1]


def test_buffers_behave_as_in_machine_code():
    buffer = Buffer(np.zeros((2, 2), record(small=np.int8, real=np.float32)))
    buffer[3].small, buffer[3].real = 200, 0.5
    buffer[0] = buffer[3]
    assert (buffer[0].small * 1000, buffer[0].real / 0, 1 / Float(-0.0)) == (-56_000, np.inf, -np.inf)
    with pytest.raises(IndexError):
        buffer[-1]
