"""Child processes that run this same copy of the package."""

import sys
import threading
from pathlib import Path

_is_allowed = threading.Event()


def child_command(module: str) -> list[str]:
    """The command that runs `main` of one of our modules, from this same copy of the package."""
    root = str(Path(__file__).resolve().parents[2])
    return [sys.executable, "-P", "-c", f"import sys; sys.path.append({root!r}); from {module} import main; main()"]


def allow_forking() -> None:
    """For our own command, which knows that no library has started threads. A fork saves a child's start-up."""
    if sys.platform == "linux":
        _is_allowed.set()


def may_fork() -> bool:
    return _is_allowed.is_set() and threading.active_count() == 1
