"""Our own processes: children that run this same copy of the package, and settings that a library may not make."""

import ctypes
import sys
from pathlib import Path

#: For glibc's `mallopt`. M_ARENA_MAX: threads allocate under the GIL, so one heap serves all. M_MMAP_THRESHOLD: larger
#: arrays have large pages of their own, which are quick to get. M_TRIM_THRESHOLD: the heap keeps a few smaller ones.
_HEAP_SETTINGS = {-8: 1, -3: 8 << 20, -1: 32 << 20}


def child_command(module: str) -> list[str]:
    """The command that runs `main` of one of our modules, from this same copy of the package."""
    root = str(Path(__file__).resolve().parents[2])
    return [sys.executable, "-P", "-c", f"import sys; sys.path.append({root!r}); from {module} import main; main()"]


def reuse_freed_memory() -> None:
    """Let any thread's next array take the place of a freed one. Fresh memory costs more than most passes over it."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        for number, value in _HEAP_SETTINGS.items():
            libc.mallopt(number, value)
