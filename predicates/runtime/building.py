"""Has machine code made, by child processes on all cores."""

import contextlib
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from predicates.runtime.cache import COMPILER, ROOT, Compiled, Request, read_compiled, writable_root
from predicates.runtime.cores import available_cores
from predicates.runtime.naming import DISTRIBUTION

#: Each child first spends about as long on importing Numba as on so many kernels, and takes about 0.3 GB.
_KERNELS_PER_CHILD, _MOST_CHILDREN = 6, 8


@dataclass
class Plans:
    """What the program that is running can tell the compiler."""

    #: Lists what is likely to be needed soon. That is compiled along with the first kernel that is missing.
    expected: Callable[[], list[Request]] = list
    #: Hears a stage's name, the work done and the work in all.
    progress: Callable[[str, int, int], None] | None = None


plans = Plans()


def build(request: Request) -> Compiled:
    failures = build_all([request, *plans.expected()])
    if (compiled := read_compiled(request)) is None:
        raise RuntimeError(f"cannot compile {request.name}:\n{failures}")
    return compiled


def build_all(requests: list[Request]) -> str:
    """Compile those that are missing. Returns what the children said of any that failed."""
    import filelock

    if all(map(read_compiled, requests)):
        return ""
    root = writable_root()
    # Processes that start together wait for one compilation.
    with filelock.FileLock(root / "lock"):
        missing = {request.symbol: request for request in requests if read_compiled(request) is None}
        for symbol in missing:
            (root / symbol).unlink(missing_ok=True)
        with tempfile.TemporaryDirectory(prefix=f"{DISTRIBUTION}-") as folder:
            return _run_children(missing, root, Path(folder)) if missing else ""


def _run_children(missing: dict[str, Request], root: Path, folder: Path) -> str:
    count = min(available_cores(), _MOST_CHILDREN, len(missing) // _KERNELS_PER_CHILD + 1)
    logging.getLogger(DISTRIBUTION).info(
        "Compiling %d %s for this machine, once. `%s compile` does all ahead.",
        *(len(missing), "kernel" if len(missing) == 1 else "kernels", DISTRIBUTION),
    )
    job = {
        "root": str(root),
        "missing": missing,
        "children": count,
        "path": [str(ROOT), *sys.path],
        "parent": os.getpid(),
    }
    (folder / "job.json").write_text(json.dumps(job))
    # The user's settings of Numba, such as NUMBA_DISABLE_JIT, are for the user's own code.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    code = f"import sys; sys.path.append({str(ROOT)!r}); from {COMPILER} import main; main()"
    with contextlib.ExitStack() as stack:
        said = stack.enter_context((folder / "said.txt").open("w+", errors="replace"))
        children = []
        for number in range(count):
            command = [sys.executable, "-P", "-c", code, str(folder), str(number)]
            children.append(
                stack.enter_context(
                    subprocess.Popen(
                        command,
                        stdin=subprocess.DEVNULL,
                        stdout=said,
                        stderr=said,
                        env=environment | {"OPENBLAS_NUM_THREADS": "1"},
                    )
                )
            )
            stack.callback(children[-1].kill)
        while any(child.poll() is None for child in children):
            time.sleep(0.05)
            # Until the first is done the children import Numba, and a rate that included that would be far too low.
            if plans.progress and (done := sum((root / symbol).exists() for symbol in missing)):
                plans.progress("Compiling", done, len(missing))
        said.seek(0)
        return said.read()
