"""Writes the scripts that run inside ParaView, and starts it."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from reebspace.io.folder import ResultFolder
from reebspace.run.errors import InputError

VIEW_SCRIPT = "view.py"


def script_text(template: str, settings: dict[str, Any]) -> str:
    """One of our scripts with its settings. They go in as one ASCII string literal, so no name can become code."""
    text = Path(__file__).with_name(template).read_text(encoding="utf-8")
    return text.replace('json.loads("{}")', f"json.loads({ascii(json.dumps(settings))})", 1)


def write_view_script(target: ResultFolder, settings: dict[str, Any]) -> None:
    """Stage a result's view script."""
    text = script_text("view_script.py", settings | {"folder": str(target.path.resolve())})
    (target.staging / VIEW_SCRIPT).write_text(text, encoding="utf-8")


def open_view(folder: Path, screenshot: Path | None) -> None:
    """Run a result's view script in ParaView, or in pvpython for a screenshot."""
    script = folder.resolve() / VIEW_SCRIPT
    name = "pvpython" if screenshot else "paraview"
    if not script.is_file():
        raise InputError(f"{folder} has no {VIEW_SCRIPT}; name a folder that `reebspace compute` wrote")
    if screenshot and screenshot.suffix != ".png":
        raise InputError(f"the screenshot {screenshot} must end in .png")
    program = shutil.which(name)
    if program is None:
        raise InputError(f"{name} is not on the PATH; install ParaView, or run {script} from its Python shell")
    environment = {
        key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
    }
    # ParaView's interpreter takes the first python3 on the PATH for its home, which must not be ours.
    environment["PATH"] = os.pathsep.join([str(Path(program).parent), environment.get("PATH", "")])
    arguments = [str(script), str(screenshot.resolve())] if screenshot else [f"--script={script}"]
    if status := subprocess.call([program, *arguments], env={**environment, "REEBSPACE_RESULT": str(script.parent)}):
        raise InputError(f"{name} stopped with status {status}; it needs a display, or xvfb-run on a server")
