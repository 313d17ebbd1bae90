"""A folder of results, which appear whole or not at all and replace only what reebspace wrote."""

import contextlib
import errno
import itertools
import logging
import operator
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import filelock

from reebspace.io.contents import (
    EXPORT,
    MANIFEST,
    NEW_VIEW_SCRIPT,
    QUERY_FILES,
    SOLID_TABLE,
    SOLIDS,
    SUMMARY,
    VIEW_SCRIPT,
    Contents,
    read_json,
    stamp_of,
)
from reebspace.io.publishing import LOCK, UNFINISHED, Move, carry_out_plan, has_plan, publish
from reebspace.run.errors import InputError

CHECKPOINT = "checkpoint"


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
        self._lock = filelock.FileLock(path / LOCK, timeout=0)
        self._wait = wait
        self._created: list[Path] = []

    def __enter__(self) -> Self:
        try:
            self._created = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
            self.path.mkdir(parents=True, exist_ok=True)
            self._refuse_foreign(self._names)
            self._acquire()
            carry_out_plan(self.path)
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
            # If a move failed, the staged files are the only whole result.
            if not has_plan(self.path):
                self._clear_staging()
                self.staging.rmdir()
        with contextlib.suppress(OSError):
            if self._created and [entry.name for entry in self.path.iterdir()] == [LOCK]:
                (self.path / LOCK).unlink()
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

    def keep_aside(self, name: str, text: str) -> Path:
        """Give the user a file, which no later run replaces: edits-earlier.json for the name edits.json."""
        content = text.encode()
        for path in _other_names(self.path / name, "earlier"):
            if not os.path.lexists(path):
                write_whole(path, text)
            if path.is_file() and path.read_bytes() == content:
                break
        return path

    def publish(self, adding: bool = False, includes: str | None = None) -> None:
        """Put the staged files in place of the earlier result of this kind or, if `adding`, beside its files.

        Results of other kinds stay, but for the one that this result `includes`. So does whatever the user has changed.
        """
        contents = Contents(self.path)
        earlier = contents.results.pop(self.kind, {})
        contents.results.pop(includes or "", None)
        kept, notes = self._staying(contents, earlier, adding)
        staged, doomed = self._staged(), contents.loose_files - set(kept.values())
        renames = contents.make_room_for({*kept, *staged})
        if renamed := [new for old, new in renames if old in staged]:
            notes.append(f"The earlier results in {self.path} stay. Where a name was taken, see {', '.join(renamed)}.")
        renames += [(file, name) for name, file in kept.items() if file != name]
        self._refuse_foreign([*staged, *(new for _, new in renames)])
        rescues = self._rescues(contents, doomed)
        notes += [f"You had changed {self.path / old}, so that is kept as {new}." for old, new in rescues]
        added = [
            name for name in (*QUERY_FILES, SOLIDS, SOLID_TABLE) if earlier.get(name) in doomed - dict(rescues).keys()
        ]
        if gone := [name for name in added if name not in staged]:
            notes.append(f"Removed what is now out of date, and can be made again: {', '.join(gone)}.")

        if staged or adding:
            contents.results[self.kind] = {name: name for name in (*kept, *staged)}
        contents.files = contents.assigned_files
        contents.stamps |= {new: contents.stamps[old] for old, new in renames if old in contents.stamps}
        contents.stamps |= {name: stamp_of(self.staging / name) for name in staged}
        (self.staging / MANIFEST).write_text(contents.manifest(), encoding="ascii")
        # No file goes before the new ones are there, but for the summary, which says that a folder is complete.
        moves: list[Move] = [*((name, None) for name in doomed & {SUMMARY}), *rescues, *renames]
        moves += [(f"{UNFINISHED}/{name}", name) for name in staged if name != SUMMARY]
        moves += [(name, None) for name in sorted(doomed - contents.files)]
        moves += [(f"{UNFINISHED}/{name}", name) for name in (SUMMARY, MANIFEST) if name in (*staged, MANIFEST)]
        publish(self.path, moves)
        for note in notes:
            logging.getLogger("reebspace").info("%s", note)

    def _staying(self, contents: Contents, earlier: dict[str, str], adding: bool) -> tuple[dict[str, str], list[str]]:
        """Those files of the earlier result that are to be the new one's too, and what to say of them."""
        notes = []
        if VIEW_SCRIPT in self._staged() and VIEW_SCRIPT in earlier and contents.is_changed(earlier[VIEW_SCRIPT]):
            (self.staging / VIEW_SCRIPT).replace(self.staging / NEW_VIEW_SCRIPT)
            notes.append(f"You have changed {self.path / VIEW_SCRIPT}, so it stays. The new one is {NEW_VIEW_SCRIPT}.")
        lasting = [VIEW_SCRIPT] if NEW_VIEW_SCRIPT in self._staged() else []
        queries = [name for name in QUERY_FILES if name in earlier and self.kind != EXPORT and not adding]
        summaries = (read_json(path) for path in (self.path / earlier.get(SUMMARY, ""), self.staging / SUMMARY))
        if queries and operator.eq(*map(_data_of, summaries)):
            lasting += queries
            notes.append(f"Kept {' and '.join(queries)}, with the former labels.")
        staying = earlier.keys() - set(self._staged()) if adding else lasting
        return {name: earlier[name] for name in staying}, notes

    def _rescues(self, contents: Contents, doomed: set[str]) -> list[tuple[str, str]]:
        """New names for the files that the user has changed. A store or a summary that differs is only damaged."""
        changed = [
            name for name in sorted(doomed) if not name.endswith((".npz", SUMMARY)) and contents.is_changed(name)
        ]
        return [
            (name, next(path for path in _other_names(self.path / name, "yours") if not os.path.lexists(path)).name)
            for name in changed
        ]


def _other_names(path: Path, word: str) -> Iterator[Path]:
    yield path.with_stem(f"{path.stem}-{word}")
    for number in itertools.count(2):
        yield path.with_stem(f"{path.stem}-{word}-{number}")


def _data_of(summary: dict[str, Any]) -> list[Any]:
    """What two summaries have in common if they are of the same fields on the same mesh."""
    options, files = summary.get("options", {}), summary.get("input_files", ())
    reading = [options.get(name) for name in ("stride", "crop", "smooth", "frame", "periodic", "drop_nan", "pick")]
    sizes = [summary.get(name) for name in ("fields", "time", "vertices", "jacobi_edges", "total_area", "value_bounds")]
    return [*(file["sha256"] for file in files), *reading, *sizes]
