"""One of the processes that compile a list of requests together."""

import gc
import json
import os
import sys
import traceback
from pathlib import Path

import psutil

from predicates.runtime.cache import Request, write_compiled
from predicates.runtime.compiler.objects import compile_request, take_over_numba


def main() -> None:
    """The arguments are the folder with job.json, and this child's number."""
    folder, number = Path(sys.argv[1]), int(sys.argv[2])
    job = json.loads((folder / "job.json").read_text())
    sys.path[:] = job["path"]
    # Compiling makes millions of objects and little garbage.
    gc.set_threshold(200_000)
    take_over_numba()
    # The kernels of one module share helpers, which each child types once. So each starts in another part of the list.
    missing = sorted(job["missing"].items(), key=lambda item: item[1][0])
    start = len(missing) * number // job["children"]
    for symbol, request in missing[start:] + missing[:start][::-1]:
        if not psutil.pid_exists(job["parent"]):
            break
        try:
            (folder / symbol).touch(exist_ok=False)
        except FileExistsError:
            continue
        try:
            write_compiled(Path(job["root"], symbol), compile_request(Request(*request), symbol))
        except Exception:
            traceback.print_exc()
    sys.stderr.flush()
    os._exit(0)
