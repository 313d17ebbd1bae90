"""Large volumes, which stay in their files and are read a box at a time."""

import contextlib
import gzip
import itertools
import math
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reebspace.io.limits import corrupt, failed
from reebspace.run.errors import InputError

Array = NDArray[Any]
#: Indices along x, y and z.
Box = tuple[range, range, range]
#: A volume with more points is *large*: a little over 200 a side.
LARGE = 1 << 23
_CHUNK = 1 << 22
_UNREADABLE = (OSError, EOFError, ValueError, LookupError, RuntimeError, zlib.error)


def is_large(points: int) -> bool:
    return points > LARGE


def whole_box(shape: tuple[int, int, int]) -> Box:
    return range(shape[0]), range(shape[1]), range(shape[2])


def slices_of(box: Box) -> tuple[slice, ...]:
    """For an array that is indexed [z, y, x]."""
    return tuple(slice(own.start, own.stop, own.step) for own in box[::-1])


class Layer(NamedTuple):
    """Where the points of one z lie, row by row, and what turns the stored numbers into values."""

    path: Path
    offset: int
    dtype: np.dtype[Any]
    convert: Callable[[Array], Array] | None = None

    def values(self, stored: Array) -> Array:
        return stored if self.convert is None else self.convert(stored)


@dataclass(eq=False)
class StoredVolume:
    """Stands for an array of a dataset, with one number at each point of its grid."""

    nx: int
    ny: int
    layers: list[Layer]
    #: For a compressed volume: gives its bytes, piece by piece. The offsets of the layers then count in those.
    unpack: Callable[[], Iterator[Any]] | None = None
    _unpacked: IO[bytes] | None = field(default=None, init=False)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.nx, self.ny, len(self.layers)

    @property
    def dtype(self) -> np.dtype[Any]:
        kinds = {layer.values(np.zeros(1, layer.dtype)).dtype.newbyteorder("=") for layer in self.layers}
        return np.result_type(*kinds)

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def read(self, box: Box) -> Array:
        """Indexed [z, y, x]."""
        columns = slices_of(box)[2]
        return np.stack([np.ascontiguousarray(rows[:, columns]) for rows in self.each_layer(box[1], box[2])])

    def whole(self) -> Array:
        """As a dataset holds it."""
        volume = np.empty(self.shape[::-1], self.dtype)
        for k, values in enumerate(self.each_layer()):
            volume[k] = values
        return volume.ravel()

    def each_layer(self, rows: range | None = None, heights: range | None = None) -> Iterator[Array]:
        """Some rows of some layers; by default all."""
        layers = self.layers if heights is None else [self.layers[k] for k in heights]
        for path, own in itertools.groupby(layers, lambda layer: layer.path):
            with self._opened(path) as file, _reading(path):
                yield from (self._rows(file, layer, rows or range(self.ny)) for layer in own)

    def _rows(self, file: IO[bytes], layer: Layer, rows: range) -> Array:
        stored = np.empty((rows[-1] + 1 - rows[0], self.nx), layer.dtype)
        file.seek(layer.offset + rows[0] * stored[0].nbytes)
        if file.readinto(stored.view(np.uint8).data) < stored.nbytes:  # type: ignore[attr-defined]
            raise InputError(corrupt("it ends early"))
        return layer.values(stored[:: rows.step].astype(layer.dtype.newbyteorder("="), copy=False))

    @contextlib.contextmanager
    def _opened(self, path: Path) -> Iterator[IO[bytes]]:
        if self.unpack is None:
            with _reading(path):
                file = path.open("rb")
            with file:
                yield file
        else:
            with _SPOOLING:
                self._unpacked = self._unpacked or _spooled(path, self.unpack())
                yield self._unpacked


#: Threads share an unpacked file, and its position.
_SPOOLING = threading.RLock()


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    except _UNREADABLE as error:
        raise InputError(f"cannot read {path}: {failed(str(error))}") from None


def _spooled(path: Path, pieces: Iterator[Any]) -> IO[bytes]:
    """A file without a name, so that not even a killed run leaves it behind."""
    try:
        spool = tempfile.TemporaryFile()  # noqa: SIM115
        while True:
            with _reading(path):
                piece = next(pieces, None)
            if piece is None:
                spool.flush()
                return spool
            spool.write(piece)
    except OSError as error:
        raise InputError(
            f"cannot unpack {path} into {tempfile.gettempdir()}: {error.strerror}; free some space there, or set "
            "TMPDIR to another folder"
        ) from None


def gunzipped(path: Path, start: int = 0) -> Iterator[bytes]:
    """The content of the gzip stream that starts at a byte of a file."""
    with path.open("rb") as file:
        file.seek(start)
        with gzip.open(file) as packed:
            yield from iter(lambda: packed.read(_CHUNK), b"")
