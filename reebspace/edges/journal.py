"""The results of finished jobs, in memory or in a file that doubles as the checkpoint.

The file starts with its format and the fingerprint of the run. Each job adds a header and its bytes, padded to 8.
Whatever follows the last entry that is whole and passes its checksum is cut off on opening.
"""

import io
import mmap
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.edges.tasks import Job

_FORMAT = b"reebspace job 1\n"
_HEADER = struct.Struct("<IIQQ")  # kind, chunk, length, checksum


def _checksum(kind: int, chunk: int, payload: bytes) -> int:
    return zlib.crc32(payload, zlib.crc32(_HEADER.pack(kind, chunk, len(payload), 0)))


class Journal:
    """An append-only store of job results."""

    def __init__(self, path: Path | None = None, fingerprint: bytes = b"") -> None:
        """Open the journal at `path`, or start it afresh if it belongs to another run. No path: keep it in memory."""
        self.entries: dict[Job, tuple[int, int]] = {}
        self._mapping: mmap.mmap | None = None
        self._file: BinaryIO = io.BytesIO() if path is None else path.open("a+b", buffering=0)
        title = _FORMAT + fingerprint.ljust(48, b"\0")
        self.size = self._file.seek(0, io.SEEK_END)
        self._file.seek(0)
        self.size = self._scan(len(title)) if self._file.read(len(title)) == title else 0
        self._file.truncate(self.size)
        if not self.size:
            self._append(title)

    def _scan(self, position: int) -> int:
        while position + _HEADER.size <= self.size:
            self._file.seek(position)
            kind, chunk, length, checksum = _HEADER.unpack(self._file.read(_HEADER.size))
            stop = position + _HEADER.size + length + -length % 8
            if stop > self.size or _checksum(kind, chunk, self._file.read(length)) != checksum:
                break
            self.entries[Job(kind, chunk)] = (position + _HEADER.size, length)
            position = stop
        return position

    def _append(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self.size += len(data)

    def add(self, job: Job, payload: bytes) -> None:
        """Record a job's result."""
        start = self.size + _HEADER.size
        self._append(_HEADER.pack(*job, len(payload), _checksum(*job, payload)) + payload + bytes(-len(payload) % 8))
        self.entries[job] = start, len(payload)

    def read(self, job: Job, length: int | None = None) -> bytes:
        """A job's result, or its first bytes."""
        self._file.seek(self.entries[job][0])
        return self._file.read(self.entries[job][1] if length is None else length)

    def words(self) -> Array:
        """The whole journal as 16-bit words, without a copy. Nothing can be added afterwards."""
        if isinstance(self._file, io.BytesIO):
            return np.frombuffer(self._file.getvalue(), np.uint16)
        self._mapping = mmap.mmap(self._file.fileno(), self.size, access=mmap.ACCESS_READ)
        return np.frombuffer(self._mapping, np.uint16)

    def release_pages(self) -> None:
        """Give back the memory that reading `words` has taken so far."""
        if self._mapping is not None and hasattr(mmap, "MADV_DONTNEED"):
            self._mapping.madvise(mmap.MADV_DONTNEED)

    def close(self) -> None:
        """Close the file."""
        self._mapping = None
        self._file.close()
