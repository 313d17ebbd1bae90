"""The disk cache of compiled kernels.

Numba looks only at a function's own file, and would miss an edit to a callee or a constant elsewhere. So each kernel
is kept in a folder named for all the source that it can reach.
"""

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

from predicates.runtime.buffers import CHECK_BOUNDS
from predicates.runtime.naming import CACHE_VARIABLE, DISTRIBUTION

#: The folder that holds the packages.
_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from ([\w.]+) import", re.MULTILINE)


def with_cache(function: Callable[..., Any], enable: Callable[[], Any]) -> Any:
    """Call `enable` while Numba's cache is the folder of `function`."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_root() / cache_key(function.__module__))
    try:
        return enable()
    finally:
        numba.config.CACHE_DIR = before


def cache_key(module: str) -> str:
    """A digest of a module and of all that it imports, from its own top-level package and from this one."""
    packages = {_package_of(module), _package_of(__name__)}
    reached = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in reached and _package_of(name) in packages:
            reached.add(name)
            waiting += [imported.decode() for imported in _IMPORT.findall(_source(name))]
    digest = hashlib.sha256(f"{numba.__version__} {CHECK_BOUNDS}".encode())
    for name in sorted(reached):
        digest.update(_source(name))
    return digest.hexdigest()[:16]


def _package_of(module: str) -> str:
    return module.partition(".")[0]


@functools.cache
def _source(module: str) -> bytes:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@functools.cache
def cache_root() -> Path:
    """The folder of the cache, or a temporary one if that cannot be written."""
    root = Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir(DISTRIBUTION))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        logging.getLogger(DISTRIBUTION).warning(
            "Cannot write to %s, so every run compiles. Set %s to a writable folder.", root, CACHE_VARIABLE
        )
        return Path(tempfile.mkdtemp(prefix=f"{DISTRIBUTION}-"))
    return root
