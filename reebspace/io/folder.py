"""A folder of results, which appear whole or not at all and replace only what reebspace wrote."""

import contextlib
import errno
import logging
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Self

import filelock

from reebspace.io.contents import MANIFEST, SUMMARY, Contents
from reebspace.run.errors import InputError

UNFINISHED, CHECKPOINT = ".unfinished", "checkpoint"
_LOCK = ".reebspace.lock"


def protect_inputs(folder: Path, inputs: Iterable[str | Path]) -> None:
    """Refuse if writing a result to the folder would replace or remove one of these files, under any of its names."""
    staged = (folder / UNFINISHED).iterdir() if (folder / UNFINISHED).is_dir() else ()
    doomed = {_identity(path) for path in (*(folder / name for name in Contents(folder).files), *staged)} - {None}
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


def add_file(folder: Path, kind: str, name: str, write: Callable[[Path], None]) -> None:
    """Write one more file of a result. It goes when that result is replaced."""
    with ResultFolder(folder, kind, [name], wait=True) as target:
        write(target.staging / name)
        target.publish(adding=True)


def bring_forward(folder: Path, kind: str) -> None:
    """Make a result the newest of its folder again, and give its files their own names back."""
    if list(Contents(folder).results)[-1:] != [kind]:
        with ResultFolder(folder, kind, (), wait=True) as target:
            target.publish(adding=True)


def cannot_write(path: Path, error: OSError) -> InputError:
    """The message for a failed write."""
    full = errno.errorcode.get(error.errno or 0) in ("ENOSPC", "EFBIG", "EDQUOT")
    fix = "free some space and run the same command again" if full else "choose another place with -o"
    return InputError(f"cannot write to {path}: {error.strerror or error}; {fix}")


class ResultFolder:
    """A context in which files are written to `staging`, and then moved into the folder by `publish`.

    summary.json goes first and comes last, so a folder that has one is complete. The checkpoint stays in `staging`
    until the run that it belongs to removes it.
    """

    def __init__(
        self, path: Path, kind: str, names: Sequence[str], wait: bool = False, inputs: Iterable[str | Path] = ()
    ) -> None:
        """`names` are the files that the run may write, and `inputs` those that it is known to read.

        Without `wait`, a folder that is in use is refused.
        """
        protect_inputs(path, inputs)
        self.path, self.kind = path, kind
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
        owned = Contents(self.path).files
        for name in names:
            if name not in owned and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} was not written by reebspace; move it, or choose another folder with -o"
                )

    def _record(self, contents: Contents) -> None:
        write_whole(self.path / MANIFEST, contents.manifest())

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
        contents = Contents(self.path)
        contents.files |= set(self._staged())
        self._record(contents)
        for name in self._staged():
            with replacing(self.path / name) as temporary:
                shutil.copyfile(self.staging / name, temporary)
        return self.path

    def publish(self, adding: bool = False, includes: str | None = None) -> None:
        """Put the staged files in place of the earlier result of this kind or, if `adding`, beside its files.

        Results of other kinds stay, but for the one that this result `includes`.
        """
        contents, staged = Contents(self.path), self._staged()
        earlier = contents.results.pop(self.kind, {})
        contents.results.pop(includes or "", None)
        kept = {name: file for name, file in earlier.items() if adding and name not in staged}
        doomed = contents.loose_files - set(kept.values())
        moves = contents.make_room_for({*kept, *staged})
        moves += [(file, name) for name, file in kept.items() if file != name]
        self._refuse_foreign([*staged, *(new for _, new in moves)])
        if staged or adding:
            contents.results[self.kind] = {name: name for name in (*kept, *staged)}
        with _uninterrupted():
            # Until the end the manifest lists the old names and the new, so that a kill leaves no file unowned.
            contents.files |= contents.assigned_files
            self._record(contents)
            for name in sorted(doomed, key=lambda name: name != SUMMARY):
                (self.path / name).unlink(missing_ok=True)
            for old, new in moves:
                with contextlib.suppress(FileNotFoundError):
                    (self.path / old).replace(self.path / new)
            for name in staged:
                (self.staging / name).replace(self.path / name)
            contents.files = contents.assigned_files
            self._record(contents)
        if renamed := [new for old, new in moves if old in staged]:
            logging.getLogger("reebspace").info(
                "The earlier results in %s stay. Where a name was taken, see %s.", self.path, ", ".join(renamed)
            )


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
