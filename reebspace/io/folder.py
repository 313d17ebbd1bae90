"""A folder of results, which appear whole or not at all and replace only what reebspace wrote."""

import contextlib
import errno
import json
import logging
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import filelock

from reebspace.run.errors import InputError

MANIFEST, SUMMARY, UNFINISHED, CHECKPOINT = ".reebspace", "summary.json", ".unfinished", "checkpoint"
_LOCK = ".reebspace.lock"


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file, or an empty one if there is none."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def owned_files(folder: Path) -> set[str]:
    """The names of the files that reebspace wrote in a folder."""
    return {name for name in read_json(folder / MANIFEST).get("files", []) if Path(str(name)).name == name}


def protect_inputs(folder: Path, inputs: Iterable[str | Path]) -> None:
    """Refuse if writing a result to the folder would replace or remove one of these files, under any of its names."""
    staged = (folder / UNFINISHED).iterdir() if (folder / UNFINISHED).is_dir() else ()
    doomed = {_identity(path) for path in (*(folder / name for name in owned_files(folder)), *staged)} - {None}
    for path in inputs if doomed else ():
        if _identity(Path(path)) in doomed:
            raise InputError(f"the results would replace the input {path}; choose another folder with -o")


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def write_whole(path: Path, text: str) -> None:
    """Replace a text file in one step."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` if the block succeeds."""
    temporary = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def add_file(folder: Path, name: str, write: Callable[[Path], None]) -> None:
    """Write one more file of ours into a folder of results. It goes when that result is replaced."""
    with ResultFolder(folder, [name], wait=True) as target:
        target.claim(owned_files(folder) | {name})
        write(folder / name)


def remove_result(folder: Path, inputs: Iterable[str | Path]) -> None:
    """Remove our files, and the folder if that empties it. It is refused if one of `inputs` is among them."""
    with ResultFolder(folder, (), inputs=inputs) as target:
        target.publish()
    if {entry.name for entry in folder.iterdir()} <= {MANIFEST, _LOCK}:
        shutil.rmtree(folder, ignore_errors=True)


def cannot_write(path: Path, error: OSError) -> InputError:
    """The message for a failed write."""
    full = errno.errorcode.get(error.errno or 0) in ("ENOSPC", "EFBIG", "EDQUOT")
    fix = "free some space and run the same command again, which resumes" if full else "choose another place with -o"
    return InputError(f"cannot write to {path}: {error.strerror or error}; {fix}")


class ResultFolder:
    """A context in which files are written to `staging`, and then moved into the folder by `publish`.

    summary.json goes first and comes last, so a folder that has one is complete. The checkpoint stays in `staging`
    when a run fails, and goes when one succeeds.
    """

    def __init__(self, path: Path, names: Sequence[str], wait: bool = False, inputs: Iterable[str | Path] = ()) -> None:
        """`names` are the files that the run may write, and `inputs` those that it is known to read.

        Without `wait`, a folder that is in use is refused.
        """
        protect_inputs(path, inputs)
        self.path = path
        self.staging = path / UNFINISHED
        self._names = names
        self._lock = filelock.FileLock(path / _LOCK, timeout=0)
        self._wait = wait
        self._created: list[Path] = []

    def __enter__(self) -> Self:
        try:
            self._created = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
            self.path.mkdir(parents=True, exist_ok=True)
            self._refuse_foreign(self._names)
            self._acquire()
            self.staging.mkdir(exist_ok=True)
            self._clear_staging()
        except filelock.Timeout:
            raise InputError(
                f"another run is writing to {self.path}; wait for it, or choose another folder with -o"
            ) from None
        except OSError as error:
            self._lock.release()
            raise cannot_write(self.path, error) from None
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with contextlib.suppress(OSError):
            self._clear_staging()
            self.staging.rmdir()
        with contextlib.suppress(OSError):
            if self._created and [entry.name for entry in self.path.iterdir()] == [_LOCK]:
                (self.path / _LOCK).unlink()
                for folder in self._created:
                    folder.rmdir()
        self._lock.release()
        if isinstance(error, OSError):
            raise cannot_write(self.path, error) from None

    def _acquire(self) -> None:
        try:
            self._lock.acquire()
        except filelock.Timeout:
            if not self._wait:
                raise
            logging.getLogger("reebspace").info("Waiting for another run that is writing to %s.", self.path)
            self._lock.acquire(timeout=-1)

    def _clear_staging(self) -> None:
        for entry in self.staging.iterdir():
            if entry.name != CHECKPOINT:
                entry.unlink()

    def _refuse_foreign(self, names: Sequence[str]) -> None:
        owned = owned_files(self.path)
        for name in names:
            if name not in owned and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} was not written by reebspace; move it, or choose another folder with -o"
                )

    def claim(self, names: set[str]) -> None:
        """Record which files of the folder are ours."""
        write_whole(self.path / MANIFEST, json.dumps({"format_version": 1, "files": sorted(names)}))

    def _staged(self) -> list[str]:
        names = [entry.name for entry in self.staging.iterdir() if entry.name != CHECKPOINT]
        return sorted(names, key=lambda name: name == SUMMARY)

    def check_staged(self) -> None:
        """Refuse now what `publish` would refuse of the files so far."""
        self._refuse_foreign(self._staged())

    def preview(self) -> Path:
        """Show the files written so far, unless that would mix them with an earlier result. Returns where they are."""
        if (self.path / SUMMARY).exists():
            return self.staging
        self.claim(owned_files(self.path) | set(self._staged()))
        for name in self._staged():
            with replacing(self.path / name) as temporary:
                shutil.copyfile(self.staging / name, temporary)
        return self.path

    def publish(self, keep_checkpoint: bool = False) -> None:
        """Put the staged files in place of the earlier result."""
        staged = self._staged()
        earlier = owned_files(self.path)
        self._refuse_foreign(staged)
        with _uninterrupted():
            self.claim(earlier | set(staged))
            for name in sorted(earlier, key=lambda name: name != SUMMARY):
                (self.path / name).unlink(missing_ok=True)
            self.claim(set(staged))
            for name in staged:
                (self.staging / name).replace(self.path / name)
            if not keep_checkpoint:
                (self.staging / CHECKPOINT).unlink(missing_ok=True)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the moment that it takes to rename the files."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
