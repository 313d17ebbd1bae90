"""Arguments and printing. Each command imports what it needs when it runs, which keeps --help quick.

- `computing`, `features`, `queries`, `exploring`, `saved`, `paper`: the commands; `group`: all under one name
- `options`: those that several have; `printing`: progress and tables; `survey`: the tables of `info`
"""

import contextlib
import os
import sys

from reebspace.run.machine import reuse_freed_memory


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    from reebspace.cli.group import exit_status_of

    return exit_status_of(arguments)


def main() -> None:
    """The entry point."""
    # No large matrix is multiplied here, and idle BLAS threads would spin beside the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # A thread that is back from a kernel waits so long for one that runs Python, and most kernels take less than 5 ms.
    sys.setswitchinterval(0.0001)
    reuse_freed_memory()
    status = run(sys.argv[1:])
    if cache := sys.modules.get("predicates.runtime.cache"):
        cache.remove_stand_ins()
    # After Ctrl-C or an error, a normal exit would wait for kernels that still run.
    with contextlib.suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
