"""What a command reads, and the folder that it writes to."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from reebspace.io.fields import Fields
from reebspace.io.folder import ResultFolder, protect_inputs
from reebspace.io.origin import Origin
from reebspace.mesh.loading import start
from reebspace.run.kernels import expect
from reebspace.run.options import InputOptions
from reebspace.run.threads import ThreadPool


class Command(NamedTuple):
    """What to read, and where to write."""

    path: Path
    fields: Fields
    options: InputOptions
    pool: ThreadPool
    folder: Path
    #: A step of a study waits for a folder that is in use, and leaves what the tracking needs.
    in_study: bool = False

    def target(self, kind: str, names: Sequence[str]) -> ResultFolder:
        """It is told what the fields seem to name, for a check before the folder's unfinished files are cleared."""
        texts = [field for field in self.fields or () if isinstance(field, str)]
        words = [word.strip() for text in texts for word in re.split(r"[:(),*+]", text)]
        named = [Path(word) if os.path.exists(word) else self.path.parent / word for word in words]
        return ResultFolder(self.folder, kind, names, self.in_study, [self.path, *named])

    @contextlib.contextmanager
    def started(
        self, kind: str, names: Sequence[str], begin: Callable[..., tuple[Any, Origin]] = start
    ) -> Iterator[tuple[Any, Origin, ResultFolder]]:
        """With the data that `begin` gives."""
        expect(kind)
        with self.target(kind, names) as target:
            data, origin = begin(self.path, self.fields, self.options, self.pool)
            protect_inputs(self.folder, origin.paths)
            yield data, origin, target
