import re
import shutil
import signal
from pathlib import Path
from typing import NamedTuple

import pytest
import pyvista
from samples import noisy

import reebspace
from reebspace import cli
from reebspace.io import sources
from reebspace.io.formats import read_file
from reebspace.run.machine import limit_for


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Exit status 2, and one line that has all the words."""
        lines = [line for line in self.err.splitlines() if line.startswith("reebspace: error: ")]
        assert self.status == 2 and len(lines) == 1 and self.err.endswith(lines[0] + "\n"), self
        assert "Traceback" not in self.err and all(word in lines[0] for word in words), self.err
        return True


@pytest.fixture(autouse=True)
def broken_pipes_stay_harmless():
    """A native library can make them fatal. Fail the test that loads it, and not by chance one that kills a server."""
    yield
    # Python does not see what a library sets, so ask Linux.
    status = Path("/proc/self/status")
    if status.exists():
        ignored = int(re.search(r"SigIgn:\s*(\w+)", status.read_text())[1], 16)
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
        assert ignored >> (signal.SIGPIPE - 1) & 1, "this test made SIGPIPE fatal; run its library in a subprocess"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = cli.run([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return call


@pytest.fixture
def quick_reading(monkeypatch):
    """Reads files in this process, which saves half a second each."""

    monkeypatch.setattr(sources, "read_in_child", lambda path, how: read_file(path, how, limit_for(how.max_memory)))


@pytest.fixture
def image():
    grid = pyvista.ImageData(dimensions=(5, 5, 5), spacing=(1, 2, 0.5), origin=(3, -1, 2))
    grid["a"], grid["b"] = (field.ravel() for field in noisy(5))
    return grid


@pytest.fixture
def volume(image, tmp_path):
    image.save(tmp_path / "volume.vti")
    return tmp_path / "volume.vti"


@pytest.fixture(scope="module")
def space():
    return reebspace.compute(noisy(6), keep="all")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])
