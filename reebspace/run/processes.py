"""Child processes that run this same copy of the package."""

import sys
from pathlib import Path


def child_command(module: str) -> list[str]:
    """The command that runs `main` of one of our modules, from this same copy of the package."""
    root = str(Path(__file__).resolve().parents[2])
    return [sys.executable, "-P", "-c", f"import sys; sys.path.append({root!r}); from {module} import main; main()"]
