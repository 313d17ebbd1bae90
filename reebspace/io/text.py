"""Text as programs write it: with byte-order marks, gzipped, and with Fortran's numbers."""

import codecs
import gzip
import warnings
from pathlib import Path

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.limits import check_claim
from reebspace.run.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, None),
)
_BLOCK_BYTES = 1 << 18
_D_TO_E = bytes.maketrans(b"Dd", b"Ee")
GZIP_MAGIC = b"\x1f\x8b"


def has_mark(start: bytes) -> bool:
    """Whether text starts with a byte-order mark."""
    return any(start.startswith(mark) for mark, _ in _MARKS)


def without_mark(content: bytes) -> bytes:
    """UTF-8 with no byte-order mark. What follows a UTF-8 mark may be binary, and is left as it is."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding).encode() if encoding else content[len(mark) :]
    return content


def unpacked(path: Path, memory: int) -> bytes:
    """The content of a file that may be gzipped, whatever its name."""
    with path.open("rb") as file:
        if file.read(2) != GZIP_MAGIC:
            check_claim(path.stat().st_size, np.inf, memory)
            return path.read_bytes()
    parts: list[bytes] = []
    with gzip.open(path) as packed:
        while part := packed.read(1 << 24):
            parts.append(part)
            check_claim(sum(map(len, parts)), np.inf, memory)
    return b"".join(parts)


def read_text(path: Path, memory: int) -> bytes:
    """A text file as UTF-8 in which every line ends with a line feed."""
    content = without_mark(unpacked(path, memory))
    return content if 0 <= content.find(b"\n") < len(content) - 1 else content.replace(b"\r", b"\n")


def decoded(text: bytes) -> str:
    """A name or a title. What is not UTF-8 is taken for Latin-1, in which any bytes are text."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def parse_numbers(text: bytes) -> Array:
    """All numbers of a text, as float64. It goes by blocks of lines, so that one odd number slows only its own."""
    blocks, start = [np.zeros(0)], 0
    while start < len(text):
        stop = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        blocks.append(_parse_block(text[start:stop]))
        start = stop
    return np.concatenate(blocks)


def _parse_block(text: bytes) -> Array:
    numbers = _plain_numbers(text)
    if numbers is None:
        numbers = _plain_numbers(_without_fortran(text))
    if numbers is None:
        word = next(word for word in text.split() if _plain_numbers(_without_fortran(word)) is None)
        raise InputError(f"it has '{decoded(word[:30])}' where a number belongs; export it again")
    return numbers


def _without_fortran(text: bytes) -> bytes:
    """Fortran writes D for E, drops the letter before an exponent of three digits, and fills the gap with a sign."""
    letters = np.frombuffer(text.translate(_D_TO_E) + b"    ", np.uint8)
    is_digit = (letters >= ord("0")) & (letters <= ord("9"))
    in_number = is_digit | (letters == ord("."))
    signs = 1 + np.flatnonzero(in_number[:-1] & ((letters[1:] == ord("-")) | (letters[1:] == ord("+"))))
    is_exponent = is_digit[signs + 1] & is_digit[signs + 2] & is_digit[signs + 3] & ~in_number[signs + 4]
    return np.insert(letters, signs, np.where(is_exponent, ord("E"), ord(" "))).tobytes()


def _plain_numbers(text: bytes) -> Array | None:
    if not text or text.isspace():
        return np.zeros(0)
    with warnings.catch_warnings():
        # Older versions of NumPy only warn when they stop at something that is no number.
        warnings.simplefilter("error", DeprecationWarning)
        try:
            return np.fromstring(text, sep=" ")
        except (ValueError, DeprecationWarning):
            return None


def exactly(count: int, numbers: Array) -> Array:
    """The numbers, if there are as many as the header says."""
    if len(numbers) != count:
        cause = "truncated" if len(numbers) < count else "joined to something else"
        raise InputError(
            f"it has {len(numbers):,} values where its header says {count:,}, so it is {cause} or the header is wrong; "
            "copy or export it again"
        )
    return numbers


def whole_numbers(numbers: Array, least: int) -> list[int]:
    """Counts from a header."""
    if not (np.isfinite(numbers) & (numbers >= least) & (numbers == np.floor(numbers))).all():
        raise ValueError(f"its header has the counts {' '.join(f'{number:g}' for number in numbers)}")
    return [int(number) for number in numbers]
