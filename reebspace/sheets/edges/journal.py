"""The results of finished jobs, in memory or in a file that doubles as the checkpoint.

The file starts with its format and the fingerprint of the run. Each job adds a header and its bytes, padded to 8.
Whatever follows the last entry that is whole and passes its checksum is cut off on opening.
"""

import io
import struct
import threading
from pathlib import Path

from isal.isal_zlib import crc32

from reebspace.sheets.edges.tasks import Job

_FORMAT = b"reebspace job 2\n"
_HEADER = struct.Struct("<IIQQ")  # kind, chunk, length, checksum


def _checksum(kind: int, chunk: int, payload: bytes) -> int:
    return crc32(payload, crc32(_HEADER.pack(kind, chunk, len(payload), 0)))


class Journal:
    """An append-only store of job results, which threads can share."""

    def __init__(self, path: Path | None = None, fingerprint: bytes = b"") -> None:
        """Open the journal at `path`, or start it afresh if it belongs to another run. No path: keep it in memory."""
        self.entries: dict[Job, tuple[int, int]] = {}
        self._lock = threading.Lock()
        self._file = io.BytesIO() if path is None else path.open("a+b", buffering=0)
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
        self._file.seek(self.size)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self.size += len(data)

    def add(self, job: Job, payload: bytes) -> None:
        """Record a job's result."""
        entry = b"".join(
            [_HEADER.pack(*job, len(payload), _checksum(*job, payload)), payload, bytes(-len(payload) % 8)]
        )
        with self._lock:
            start = self.size + _HEADER.size
            self._append(entry)
            self.entries[job] = start, len(payload)

    def read(self, job: Job, length: int | None = None) -> bytearray:
        """A job's result, or its first bytes."""
        payload = bytearray(self.entries[job][1] if length is None else length)
        self.read_into(memoryview(payload), job, 0)
        return payload

    def read_into(self, room: memoryview, job: Job, offset: int) -> None:
        """Fill `room`, which is bytes, from a job's result."""
        with self._lock:
            self._file.seek(self.entries[job][0] + offset)
            while room:
                if not (count := self._file.readinto(room)):
                    raise OSError("the checkpoint was cut short while it was in use")
                room = room[count:]

    def close(self) -> None:
        """Close the file."""
        self._file.close()
