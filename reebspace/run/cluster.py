"""The connection to a Dask cluster."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from reebspace._version import __version__
from reebspace.run.errors import InputError

_WAIT_SECONDS, _WORKER_SECONDS = 10, 600


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at an address, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install reebspace with its extra, as in: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; start `dask scheduler`, and give the address it prints"
        ) from None
    with client:
        wait_for_worker(client)
        try:
            versions = set(client.run(_version).values())
        except ImportError:
            versions = {"none"}
        if versions - {__version__}:
            raise InputError(
                f"the workers have reebspace {', '.join(sorted(versions))}; install version {__version__} on them all"
            )
        yield client


def _version() -> str:
    return __version__


def wait_for_worker(client: Any) -> None:
    if not client.nthreads():
        logging.getLogger("reebspace").info("Waiting for a worker to join the scheduler.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                "no worker has joined the scheduler; start `dask worker ADDRESS`, and run this again"
            ) from None
