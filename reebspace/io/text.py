"""Makes the text of a file plain UTF-8 with no byte-order mark, which is all that the readers take."""

import codecs
import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def plain_copy(path: Path) -> Iterator[Path]:
    """The file itself if it is plain; else a temporary copy among links to its neighbours, which it may name."""
    with path.open("rb") as file:
        start = file.read(4)
    encoding = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    if encoding is None and not start.startswith(codecs.BOM_UTF8):
        yield path
        return
    content = path.read_bytes()
    if encoding is None:
        content = content.removeprefix(codecs.BOM_UTF8)
    else:
        content = content.decode(encoding).encode().replace(b'encoding="UTF-16"', b'encoding="UTF-8"', 1)
    with tempfile.TemporaryDirectory(prefix="reebspace-") as folder:
        for neighbour in path.parent.iterdir():
            if neighbour != path:
                Path(folder, neighbour.name).symlink_to(neighbour.absolute())
        Path(folder, path.name).write_bytes(content)
        yield Path(folder, path.name)
