"""The disk cache of machine code. A file is named for all the source that its function can reach."""

import functools
import hashlib
import json
import logging
import os
import re
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from predicates.runtime.naming import BOUNDS_VARIABLE, CACHE_VARIABLE, CPU_VARIABLE, DISTRIBUTION

CHECK_BOUNDS = os.environ.get(BOUNDS_VARIABLE) == "1"
COMPILER = "predicates.runtime.compiler.child"
#: The folder that holds the packages.
ROOT = Path(__file__).resolve().parents[2]
#: A pattern that starts with plain letters is found six times as quickly as one that starts with ^.
_IMPORT = re.compile(rb"\nfrom ([\w.]+) import")


class _Call(NamedTuple):
    name: str
    kinds: list[Any]


class Request(_Call):
    """A function, as "module:name", for some kinds of arguments."""

    @functools.cached_property
    def symbol(self) -> str:
        """The name of its machine code, in the cache and in memory."""
        module, _, name = self.name.partition(":")
        return f"{name}_{hashlib.sha256(json.dumps([cache_key(module), *self]).encode()).hexdigest()[:24]}"


class Compiled(NamedTuple):
    code: bytes
    #: The kind of its result, or None; and the linked functions that it calls.
    result: Any
    needs: list[Request]


@functools.cache
def processor() -> tuple[str, str]:
    """LLVM's name of the processor to compile for, and its features."""
    from llvmlite import binding

    if name := os.environ.get(CPU_VARIABLE):
        return name, ""
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


@functools.cache
def cache_key(module: str) -> str:
    """A digest of a module, of all that it imports from the files beside it, of the compiler and of the machine."""
    from llvmlite import binding

    # A kernel from elsewhere, as in a test, must have been imported.
    own = _source(module) or Path(str(sys.modules[module].__file__)).read_bytes()
    reached, waiting = set(), [COMPILER, *_imported_by(own)]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _summary(name)[1]
    setting = [binding.llvm_version_info, binding.get_process_triple(), processor(), CHECK_BOUNDS]
    return hashlib.sha256(
        json.dumps([setting, [_summary(name)[0] for name in sorted(reached)]]).encode() + own
    ).hexdigest()


@functools.cache
def _summary(module: str) -> tuple[str, list[str]]:
    """The digest of a module's source, and the modules that it takes names from."""
    source = _source(module)
    return hashlib.sha256(source).hexdigest(), _imported_by(source)


def _imported_by(source: bytes) -> list[str]:
    return [name.decode() for name in _IMPORT.findall(b"\n" + source)]


def _source(module: str) -> bytes:
    """Empty for what is not beside this package."""
    path = ROOT / f"{module.replace('.', '/')}.py"
    return path.read_bytes() if path.is_file() else b""


def cache_root() -> Path:
    return Path(chosen).absolute() if (chosen := os.environ.get(CACHE_VARIABLE)) else _usual_root()


@functools.cache
def _usual_root() -> Path:
    return Path(platformdirs.user_cache_dir(DISTRIBUTION)).absolute()


#: Temporary folders that stand in for a cache that cannot be written.
_stand_ins: list[tempfile.TemporaryDirectory[str]] = []


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def writable_root() -> Path:
    if is_writable(cache_root()):
        return cache_root()
    if not _stand_ins:
        logging.getLogger(DISTRIBUTION).warning(
            "Cannot write to %s, so every run compiles what is not there. Set %s to a writable folder.",
            *(cache_root(), CACHE_VARIABLE),
        )
        _stand_ins.append(tempfile.TemporaryDirectory(prefix=f"{DISTRIBUTION}-"))
    return Path(_stand_ins[0].name)


def remove_stand_ins() -> None:
    """For a process that leaves without Python's own tidying."""
    while _stand_ins:
        _stand_ins.pop().cleanup()


def read_compiled(request: Request) -> Compiled | None:
    """None if it is not there, or not whole: damaged code must never run."""
    for root in (cache_root(), *(Path(folder.name) for folder in _stand_ins)):
        try:
            content = (root / request.symbol).read_bytes()
        except OSError:
            continue
        if content[4:] and zlib.crc32(content[4:]).to_bytes(4) == content[:4]:
            header, _, code = content[4:].partition(b"\n")
            result, needs = json.loads(header)
            return Compiled(code, result, [Request(*need) for need in needs])
    return None


def write_compiled(path: Path, compiled: Compiled) -> None:
    content = json.dumps(compiled[1:]).encode() + b"\n" + compiled.code
    temporary = path.with_suffix(f".{os.getpid()}")
    temporary.write_bytes(zlib.crc32(content).to_bytes(4) + content)
    temporary.replace(path)
