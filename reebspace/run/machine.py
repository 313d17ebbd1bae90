"""The memory that there is and that this process uses, and the start of child processes."""

import contextlib
import ctypes
import importlib
import re
import sys
from pathlib import Path
from typing import Any

from reebspace.run.errors import InputError

_UNITS = {"": 1, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "KI": 2**10, "MI": 2**20, "GI": 2**30, "TI": 2**40}
_CGROUP_ROOT, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_OWN_STATUS, _MACHINE_STATUS = Path("/proc/self/status"), Path("/proc/meminfo")
#: For glibc's `mallopt`. M_ARENA_MAX: threads allocate under the GIL, so one heap serves all. M_MMAP_THRESHOLD: larger
#: arrays have large pages of their own, which are quick to get. M_TRIM_THRESHOLD: the heap keeps a few smaller ones.
_HEAP_SETTINGS = {-8: 1, -3: 8 << 20, -1: 32 << 20}


def _told_by_linux(path: Path, entry: str) -> int | None:
    """The bytes of an entry in /proc, if there is one. Importing psutil for that would delay every run by 10 ms."""
    with contextlib.suppress(OSError):
        if found := re.search(rf"^{entry}:\s*(\d+) kB$", path.read_text(errors="replace"), re.MULTILINE):
            return 1024 * int(found[1])
    return None


def _psutil() -> Any:
    return importlib.import_module("psutil")


def resident_bytes() -> int:
    """The memory that this process holds now."""
    return _told_by_linux(_OWN_STATUS, "VmRSS") or _psutil().Process().memory_info().rss


def peak_bytes() -> int:
    """The most memory that this process has held."""
    # On Linux, `getrusage` keeps the peak of the process that started this one.
    if peak := _told_by_linux(_OWN_STATUS, "VmHWM"):
        return peak
    if sys.platform == "win32":
        return _psutil().Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def forget_peak() -> None:
    """For a process that does one run after another. Only Linux can."""
    with contextlib.suppress(OSError):
        _OWN_STATUS.with_name("clear_refs").write_text("5")


def default_limit() -> int:
    """Most of what this process could have: what is free and what it holds, or its container's limit."""
    available = _told_by_linux(_MACHINE_STATUS, "MemAvailable") or _psutil().virtual_memory().available
    return int(0.8 * min([available + resident_bytes(), *_container_limits()]))


def limit_for(size: str | int | None) -> int:
    """The bytes that a run may use, given the option --max-memory."""
    return default_limit() if size is None else parse_size(size)


def _container_limits() -> list[int]:
    """The memory limits of this process's control groups and their ancestors, in either version of cgroups."""
    limits, groups = [], ["0::/"]
    with contextlib.suppress(OSError):
        groups = _OWN_CGROUPS.read_text().splitlines()
    for _, controllers, name in (line.split(":", 2) for line in groups):
        if controllers in ("", "memory"):
            group = Path(name.lstrip("/"))
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (group, *group.parents):
                with contextlib.suppress(OSError, ValueError):
                    limits.append(int((_CGROUP_ROOT / controllers / folder / file).read_text()))
    return limits


def parse_size(size: str | float) -> int:
    """Bytes, from a number or from text like '800M', '16GB' or '1.5GiB'."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:E\+?\d+)?)\s*([KMGT]I?)?B?\s*", str(size).upper())
    if not match or not float(match[1]):
        raise InputError(f"'{size}' is not an amount of memory; write it like 800M or 16G")
    return int(float(match[1]) * _UNITS[match[2] or ""])


def format_size(size: float) -> str:
    """Bytes, for a message."""
    return (
        f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB" if size >= 1e6 else f"{size / 1e3:,.0f} kB"
    )


def child_command(module: str) -> list[str]:
    """The command that runs `main` of one of our modules, from this same copy of the package."""
    root = str(Path(__file__).resolve().parents[2])
    return [sys.executable, "-P", "-c", f"import sys; sys.path.append({root!r}); from {module} import main; main()"]


def reuse_freed_memory() -> None:
    """Let any thread's next array take the place of a freed one. Fresh memory costs more than most passes over it."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        for number, value in _HEAP_SETTINGS.items():
            libc.mallopt(number, value)
