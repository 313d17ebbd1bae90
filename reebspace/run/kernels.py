"""Which kernels a kind of work needs, so that they are compiled together. scripts/list_kernels.py writes the list."""

import functools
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
    """Those of one of the `WORKS` of scripts/list_kernels.py, such as "sheets"; or all."""
    kinds = _listed()["kinds"]
    return [
        Request(name, [kinds[kind] for kind in arguments])
        for name, arguments, works in _listed()["kernels"]
        if work is None or work in works
    ]


def expect(work: str) -> None:
    """Name the work to come. Its kernels are compiled together if one is missing."""
    plans.expected = functools.partial(requests_for, work)


def compile_all() -> int:
    """Returns how many kernels there are."""
    requests = requests_for(None)
    failures = build_all(requests)
    if not all(map(read_compiled, requests)):
        raise RuntimeError(f"some kernels did not compile:\n{failures}")
    return len(requests)
