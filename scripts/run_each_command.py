"""Runs each command once on the samples. In an environment without extras, it shows what the dependencies lack.

A command must succeed, unless it needs an extra or ParaView: then it may also say so, in one line.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from reebspace.cli.group import commands

DATA = Path(__file__).resolve().parent.parent / "data"
BLOBS, SCAN = "data/blobs.vti --fields temperature height", "data/scan.vti --fields density 'gradient(density)'"
SERIES = "data/series --fields temperature height"
LINES = [
    "compile",
    f"info {BLOBS}",
    f"jacobi {BLOBS} --scale 0.08 -o curves",
    f"compute {BLOBS} --verify",
    "solids blobs_reeb --sheets 0 1",
    "plot blobs_reeb --sheets 0",
    "simplify blobs_reeb 0.05 --measure volume",
    "fiber blobs_reeb --at 300 0",
    "surface blobs_reeb --polyline 300 -1 300 1",
    f"features {SCAN}",
    "edit scan_features --name 1 block",
    "export scan_features labels.nrrd",
    "select scan_features --box 150 inf 0 99",
    f"batch {SERIES} --simplify 0.02 -o simplified",
    f"batch {SERIES} --features -o tracked",
    "plugin",
    "tables",
    f"degeneracies {BLOBS} --samples 1000",
]
#: Each with what its refusal names. These get no result to open, since they would wait for a person.
MAY_REFUSE = {"explore data": ("pip install", "no folder of features"), "view data": ("has no view.py",)}


def main() -> None:
    if untried := commands.commands.keys() - {line.split()[0] for line in (*LINES, *MAY_REFUSE)}:
        sys.exit(f"Add a line for {', '.join(sorted(untried))}.")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data").symlink_to(DATA)
        for line in (*LINES, *MAY_REFUSE):
            command = [sys.executable, "-m", "reebspace", *shlex.split(line)]
            environment = {**os.environ, "XDG_DATA_HOME": folder}
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            is_excused = done.returncode == 2 and any(words in done.stderr for words in MAY_REFUSE.get(line, ()))
            if done.returncode and not is_excused:
                sys.exit(f"`reebspace {line}` stopped with status {done.returncode}:\n{done.stderr}")
    print(f"{len(LINES) + len(MAY_REFUSE)} commands ran.")


if __name__ == "__main__":
    main()
