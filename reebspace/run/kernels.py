"""Which kernels a kind of work needs, so that they are compiled together. scripts/list_kernels.py writes the list."""

import functools
import importlib
import json
from pathlib import Path
from typing import Any

from predicates.runtime.building import build_all, plans
from predicates.runtime.cache import Request, read_compiled

LIST = Path(__file__).with_name("kernels.json")


@functools.cache
def _listed() -> Any:
    return json.loads(LIST.read_bytes())


def requests_for(work: str | None) -> list[Request]:
    """Those of "jacobi", "estimate", "sheets", "saved", "features" or "queries"; or all."""
    kinds = _listed()["kinds"]
    return [
        Request(name, [kinds[kind] for kind in arguments])
        for name, arguments, works in _listed()["kernels"]
        if work is None or work in works
    ]


def expect(work: str) -> None:
    """It costs nothing unless a kernel turns out to be missing."""
    plans.expected = functools.partial(requests_for, work)


def import_expected() -> None:
    """Import the modules of the expected kernels, for a process that would otherwise wait."""
    for request in plans.expected():
        importlib.import_module(request.name.partition(":")[0])


def compile_all() -> int:
    """Returns how many kernels there are."""
    requests = requests_for(None)
    failures = build_all(requests)
    if not all(map(read_compiled, requests)):
        raise RuntimeError(f"some kernels did not compile:\n{failures}")
    return len(requests)
