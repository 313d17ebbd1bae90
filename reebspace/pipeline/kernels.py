"""Which kernels a kind of work needs, so that they are compiled together. scripts/list_kernels.py writes the list."""

import functools
import importlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from predicates.runtime.building import build_all, plans
from predicates.runtime.cache import Request, read_compiled
from predicates.runtime.naming import IS_INTERPRETED

LIST = Path(__file__).with_name("kernels.json")
#: What most runs import late.
_WRITERS = ("reebspace.pipeline.sheets", "reebspace.results.outputs", "PIL.ImageDraw", "PIL.ImageFont")


@functools.cache
def _listed() -> Any:
    return json.loads(LIST.read_bytes())


def requests_for(work: str | None) -> list[Request]:
    """Those of one of the `WORKS` of scripts/list_kernels.py, such as "sheets"; or all."""
    kinds = _listed()["kinds"]
    return [
        Request(name, [kinds[kind] for kind in arguments])
        for name, arguments, works in _listed()["kernels"]
        if work is None or work in works
    ]


def expect(work: str) -> None:
    """Name the work to come. Its kernels are compiled together if one is missing, and `get_ready` loads them."""
    plans.expected = functools.partial(requests_for, work)


def get_ready() -> Iterator[None]:
    """Import and load what the expected work needs, in small steps, for a process that would otherwise wait."""
    from predicates.runtime.loading import load_if_compiled

    requests = [] if IS_INTERPRETED else plans.expected()
    # What comes from the file is first made a mesh.
    importlib.import_module("reebspace.mesh.choosing")
    for request in sorted(requests, key=lambda request: not request.name.startswith("reebspace.mesh.")):
        yield
        importlib.import_module(request.name.partition(":")[0])
        load_if_compiled(request)
    for module in _WRITERS:
        yield
        importlib.import_module(module)


def compile_all() -> int:
    """Returns how many kernels there are."""
    requests = requests_for(None)
    failures = build_all(requests)
    if not all(map(read_compiled, requests)):
        raise RuntimeError(f"some kernels did not compile:\n{failures}")
    return len(requests)
