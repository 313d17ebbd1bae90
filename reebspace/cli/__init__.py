"""Arguments and printing. Each command imports what it needs when it runs, which keeps --help quick.

- `computing`, `features`, `queries`, `exploring`, `saved`, `paper`: the commands; `group`: all under one name
- `options`: those that several have; `printing`: progress and tables; `survey`: the tables of `info`
"""

import contextlib
import gc
import os
import sys

from reebspace.run.processes import allow_forking, reuse_freed_memory

#: The commands whose first work is to read their input.
_READING = ("compute", "jacobi", "info", "features", "select")


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    from reebspace.cli.group import exit_status_of

    return exit_status_of(arguments)


def _prepare_reading(arguments: list[str]) -> None:
    """Where a file will probably be read, the child for that starts first: its imports take longer than ours."""
    if any(map(os.path.isfile, arguments[1:])) and arguments[0] in _READING:
        from reebspace.io.reading import prepare_child

        prepare_child()


def main() -> None:
    """The entry point."""
    # No large matrix is multiplied here, and idle BLAS threads would spin beside the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Imports make many objects and no garbage.
    gc.set_threshold(200_000)
    # A thread that is back from a kernel waits so long for one that runs Python, and most kernels take less than 5 ms.
    sys.setswitchinterval(0.0001)
    reuse_freed_memory()
    if os.environ["OPENBLAS_NUM_THREADS"] == "1":
        allow_forking()
    _prepare_reading(sys.argv[1:])
    status = run(sys.argv[1:])
    if cache := sys.modules.get("predicates.runtime.cache"):
        cache.remove_stand_ins()
    # A normal exit would take all objects apart one by one, and after Ctrl-C wait for kernels that still run.
    with contextlib.suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
