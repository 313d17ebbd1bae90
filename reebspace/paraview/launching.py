"""Writes the scripts that run inside ParaView, and starts it."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from reebspace.io.contents import JACOBI, Contents
from reebspace.io.folder import ResultFolder
from reebspace.run.errors import InputError

VIEW_SCRIPT = "view.py"


def script_text(template: str, settings: dict[str, Any]) -> str:
    """One of our scripts with its settings. They go in as one ASCII string literal, so no name can become code."""
    text = Path(__file__).with_name(template).read_text(encoding="utf-8")
    return text.replace('json.loads("{}")', f"json.loads({ascii(json.dumps(settings))})", 1)


def write_view_script(target: ResultFolder, settings: dict[str, Any]) -> None:
    """Stage a result's view script."""
    text = script_text("view_script.py", settings | {"kind": target.kind, "folder": str(target.path.resolve())})
    (target.staging / VIEW_SCRIPT).write_text(text, encoding="utf-8")


def open_view(folder: Path, screenshot: Path | None, sheets: bool = False) -> None:
    """Run a result's view script in ParaView, or in pvpython for a screenshot."""
    if screenshot and screenshot.suffix != ".png":
        raise InputError(f"the screenshot {screenshot} must end in .png")
    contents, kind = Contents(folder.resolve()).to_show(sheets or Contents(folder).has_solids)
    if kind == JACOBI and (fields := contents.summary(kind).get("fields")):
        # A Jacobi set alone comes without a script.
        settings = {"kind": kind, "fields": fields, "folder": str(contents.folder), "in_domain": [], "in_range": []}
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, VIEW_SCRIPT).write_text(script_text("view_script.py", settings), encoding="utf-8")
            _run(Path(scratch, VIEW_SCRIPT), contents.folder, screenshot)
    elif kind and contents.file(kind, VIEW_SCRIPT).is_file():
        _run(contents.file(kind, VIEW_SCRIPT), contents.folder, screenshot)
    else:
        raise InputError(f"{folder} has no {VIEW_SCRIPT}; name a folder that `reebspace compute` or `features` wrote")


def _run(script: Path, folder: Path, screenshot: Path | None) -> None:
    name = "pvpython" if screenshot else "paraview"
    program = shutil.which(name)
    if program is None:
        raise InputError(f"{name} is not on the PATH; install ParaView, or run {script} from its Python shell")
    environment = {
        key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
    }
    # ParaView's interpreter takes the first python3 on the PATH for its home, which must not be ours.
    environment["PATH"] = os.pathsep.join([str(Path(program).parent), environment.get("PATH", "")])
    arguments = [str(script), str(screenshot.resolve())] if screenshot else [f"--script={script}"]
    if status := subprocess.call([program, *arguments], env={**environment, "REEBSPACE_RESULT": str(folder)}):
        raise InputError(f"{name} stopped with status {status}; it needs a display, or xvfb-run on a server")
