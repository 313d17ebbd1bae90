"""Writes the scripts that run inside ParaView, and starts it."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from reebspace.io.contents import JACOBI, VIEW_SCRIPT, Contents
from reebspace.io.folder import ResultFolder, replacing
from reebspace.run.errors import InputError

#: In ParaView's log: an error of a reader, or the last line of one in the script.
_FAILURE = re.compile(r"(?m)(?:vtk\w*(?:Reader|Parser)\w* \(\w+\): (?=.*\n)|^(?=\w+Error: ))(.*)")
_COLOURS = re.compile(r"\x1b\[[\d;]*m")


def script_text(template: str, settings: dict[str, Any]) -> str:
    """One of our scripts with its settings. They go in as one ASCII string literal, so no name can become code."""
    text = Path(__file__).with_name(template).read_text(encoding="utf-8")
    return text.replace('json.loads("{}")', f"json.loads({ascii(json.dumps(settings))})", 1)


def write_view_script(target: ResultFolder, settings: dict[str, Any]) -> None:
    """Stage a result's view script."""
    text = script_text("view_script.py", settings | {"kind": target.kind, "folder": str(target.path.resolve())})
    (target.staging / VIEW_SCRIPT).write_text(text, encoding="utf-8")


def open_view(contents: Contents, kind: str | None, screenshot: Path | None, settings: dict[str, Any] | None) -> None:
    """Run a result's view script in ParaView, or in pvpython for a screenshot. `settings` are for one that has none."""
    if screenshot and screenshot.suffix != ".png":
        raise InputError(f"the screenshot {screenshot} must end in .png")
    folder = contents.folder.resolve()
    if kind == JACOBI and (fields := contents.summary(kind).get("fields")):
        settings = {"title": "Jacobi edges", "fields": fields, "in_domain": [], "in_range": []}
    with tempfile.TemporaryDirectory(prefix="reebspace-") as scratch:
        if settings:
            script = Path(scratch, VIEW_SCRIPT)
            script.write_text(script_text("view_script.py", settings | {"kind": kind, "folder": str(folder)}), "utf-8")
        elif not (kind and (script := contents.file(kind, VIEW_SCRIPT)).is_file()):
            raise InputError(
                f"{contents.folder} has no {VIEW_SCRIPT}; name a folder that `reebspace compute`, `features` or "
                "`batch` wrote"
            )
        if screenshot is None:
            _run("paraview", [f"--script={script.resolve()}"], folder)
            return
        _run("pvpython", [str(script.resolve()), str(picture := Path(scratch, "view.png"))], folder)
        with replacing(screenshot) as new:
            shutil.copyfile(picture, new)


def _run(name: str, arguments: list[str], folder: Path) -> None:
    program = shutil.which(name)
    if program is None:
        raise InputError(f"{name} is not on the PATH; install ParaView, or run {VIEW_SCRIPT} from its Python shell")
    environment = {
        key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
    }
    # ParaView's interpreter takes the first python3 on the PATH for its home, which must not be ours.
    environment["PATH"] = os.pathsep.join([str(Path(program).parent), environment.get("PATH", "")])
    environment["REEBSPACE_RESULT"] = str(folder)
    done = subprocess.run([program, *arguments], env=environment, stderr=subprocess.PIPE, text=True, errors="replace")
    log = _COLOURS.sub("", done.stderr)
    # A reader that fails only logs that, and leaves the view blank.
    if failure := _FAILURE.search(log):
        raise InputError(
            f"ParaView could not show the files in {folder} ({failure[1].strip()[:200]}); if they were damaged or "
            "removed, run the command that wrote them again"
        )
    if done.returncode:
        raise InputError(f"{name} stopped with status {done.returncode}; it needs a display, or xvfb-run on a server")
    sys.stderr.write(log)
