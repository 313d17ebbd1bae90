"""Runs the tests with every dependency at the lowest version that pyproject.toml allows, in a new environment.

    python scripts/check_lowest.py [PYTEST ARGUMENTS]

Use the lowest Python too: old releases have no wheels for a new one.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def lowest_versions() -> list[str]:
    """A pin for each requirement that users install, the extras included."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [needs for name, needs in project["optional-dependencies"].items() if name not in ("test", "lint")]
    requirements = [requirement for needs in (project["dependencies"], *extras) for requirement in needs]
    return [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in requirements]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = str(Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python"))
        print(*lowest_versions(), flush=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-e", f"{ROOT}[test]", *lowest_versions()], check=True)
        sys.exit(subprocess.call([python, "-m", "pytest", "-q", *sys.argv[1:]], cwd=ROOT))


if __name__ == "__main__":
    main()
