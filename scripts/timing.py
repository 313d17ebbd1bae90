"""Times whole processes, of this checkout or of an earlier commit. The benchmarks share this."""

import io
import os
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float


#: Linux starts a child's peak memory at that of its parent, so a small process stands in between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)
sys.exit(status != 0)
"""


def timed(command: list[str], code: Path = ROOT) -> Timing:
    """The wall time, processor time and peak resident memory of a process that takes reebspace from `code`."""
    environment = {**os.environ, "PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"}
    # An installed package has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *command], stdout=subprocess.PIPE, text=True, env=environment
    )
    if done.returncode:
        sys.exit(f"{shlex.join(command)} failed")
    return Timing(*map(float, done.stdout.split()))


def check_out(commit: str, folder: Path) -> Path:
    """Put the packages of a commit into a new folder."""
    archive = subprocess.check_output(["git", "archive", "--format=zip", commit, "reebspace", "predicates"], cwd=ROOT)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder
