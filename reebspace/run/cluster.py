"""The connection to a Dask cluster."""

import contextlib
import importlib
import itertools
import logging
import pkgutil
import sys
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from reebspace._version import __version__
from reebspace.run.errors import InputError, optional_module

_WAIT_SECONDS = 10
#: Work is given up if so many attempts in a row lose it, with nothing finished in between.
ATTEMPTS = 4


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at an address, once it has a worker."""
    distributed = optional_module("distributed", "--scheduler", "dask")
    lost = InputError(
        f"the Dask scheduler at {address} stopped answering; start it again, and run the same command to resume"
    )
    with _quiet_dask():
        try:
            client = distributed.Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"no Dask scheduler answers at {address}; start `dask scheduler`, and give the address it prints"
            ) from None
        with client:
            try:
                wait_for_worker(client)
                _check_versions(client)
                _check_imports(client)
                yield client
            except (Exception, CancelledError) as error:
                # A lost scheduler shows as any of a dozen errors, some of which a full disk raises too.
                if isinstance(error, MemoryError) or is_connected(client):
                    raise
                raise lost from None


def is_connected(client: Any) -> bool:
    """Whether the scheduler still answers."""
    try:
        client.sync(client.scheduler.identity, callback_timeout=_WAIT_SECONDS)
    except (Exception, CancelledError):
        return False
    return bool(client.status == "running")


@contextlib.contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each connection that breaks."""
    importlib.import_module("distributed.config")
    logs = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "tornado.application")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


def _check_versions(client: Any) -> None:
    """By Dask's own report, before anything is sent: what one version of Python pickles can crash another."""
    report = client.get_versions(packages=["reebspace"])
    others = {"the scheduler": report["scheduler"]}
    others |= {f"the worker {address}": own for address, own in report["workers"].items()}
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    for who, own in others.items():
        if (theirs := ".".join(own["packages"]["python"].split(".")[:2])) != python:
            raise InputError(f"{who} runs Python {theirs}, and this is {python}; use the same for both")
        # An editable install reports the version that it had then.
        if (version := own["packages"]["reebspace"]) not in (__version__, report["client"]["packages"]["reebspace"]):
            raise _other_version(who, version)


def _check_imports(client: Any) -> None:
    """A worker dies of a task that it cannot import, and the scheduler unpacks our tasks too. Only names are sent."""
    name = "reebspace:__version__"
    try:
        found = {"the scheduler": client.run_on_scheduler(pkgutil.resolve_name, name)}
    except (ImportError, AttributeError):
        found = {"the scheduler": None}
    answers = client.run(pkgutil.resolve_name, name, on_error="return")
    # A worker that has just left says so with an OSError, and needs no package any more.
    found |= {f"the worker {address}": own for address, own in answers.items() if not isinstance(own, OSError)}
    for who, version in found.items():
        if version != __version__:
            raise _other_version(who, version if isinstance(version, str) else None)


def _other_version(who: str, version: str | None) -> InputError:
    has = f"version {version}" if version else "no version"
    return InputError(f"{who} has {has} of reebspace; install version {__version__} there, and start it again")


def wait_for_worker(client: Any) -> None:
    """For as long as it takes: on a queueing system that can be hours."""
    if not client.nthreads():
        logging.getLogger("reebspace").info("Waiting for a worker to join. `dask worker ADDRESS` starts one.")
        client.wait_for_workers(1)


def run_in_version(version: str, task: Callable[..., Any], *arguments: Any) -> Any:
    """For a task on a worker, which may have joined after the versions were checked."""
    if version != __version__:
        raise InputError(
            f"a worker has version {__version__} of reebspace; install version {version} there, and start it again"
        )
    return task(*arguments)


def submit(client: Any, task: Callable[..., Any], *arguments: Any) -> Any:
    """The future of a task of ours."""
    return client.submit(run_in_version, __version__, task, *arguments, pure=False)


class Series:
    """Tasks that are alike, under one name.

    Dask hands such tasks to whichever worker is free. Others go to where their arguments are, however busy that is.
    """

    def __init__(self, client: Any, name: str) -> None:
        self._client, self._numbers = client, itertools.count()
        self._name = f"reebspace_{name}-{uuid.uuid4().hex}"

    def submit(self, task: Callable[..., Any], *arguments: Any, priority: int = 0) -> Any:
        key = self._name, next(self._numbers)
        return self._client.submit(run_in_version, __version__, task, *arguments, key=key, priority=priority)
