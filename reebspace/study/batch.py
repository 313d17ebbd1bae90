"""Runs a study: every dataset that is not done, then the report."""

import contextlib
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from reebspace.io.folder import ResultFolder, protect_inputs
from reebspace.run.cluster import connect
from reebspace.run.crew import Crew, Progress, available_cores
from reebspace.run.errors import InputError
from reebspace.run.memory import limit_for
from reebspace.run.options import Keywords, Options
from reebspace.study.cluster import run_assignments
from reebspace.study.discovery import STUDY_FILES, discover
from reebspace.study.report import Row, study_row, write_report
from reebspace.study.worker import Assignment, Outcome, carry_out, is_done

_log = logging.getLogger("reebspace")
#: Datasets run side by side only if each can have this much. It is enough to hold as many sheets as are ever held.
_BYTES_PER_WORKER = 4_000_000_000
Inputs = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def batch(
    inputs: Inputs,
    fields: Sequence[str],
    output: str | os.PathLike[str],
    *,
    jacobi_only: bool = False,
    track: int = 20,
    progress: Progress | None = None,
    **options: Unpack[Keywords],
) -> list[Row]:
    """Compute many datasets, as `reebspace batch` does, and return the rows of study.csv.

    Args:
        inputs: A folder, a glob, a .pvd series, or a list of folders, globs and files.
        fields: The spellings of the two fields.
        output: The study's folder. Results in it that are up to date are kept.
        jacobi_only: Compute only the Jacobi sets.
        track: How many of the largest sheets of each step to follow.
        progress: As for `compute`.
        **options: As for `compute`. With `scheduler`, each dataset is one task on that Dask cluster.

    A dataset that fails raises nothing: its row has the `status` "failed", and the `error`.

    Example:
        >>> rows = reebspace.batch("data/series", ("temperature", "height"), "series_reeb", jacobi_only=True)
        >>> [row["status"] for row in rows]
        ['ok', 'ok', 'ok']
    """
    checked = Options(**options)
    study = Path(os.path.abspath(output))
    if isinstance(fields, str) or len(fields) != 2 or not all(isinstance(field, str) for field in fields):
        raise InputError("a study needs the names of two fields")
    patterns = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    steps = discover(patterns, raw_allowed=checked.dims is not None)
    limit = limit_for(checked.max_memory)
    each = replace(checked, scheduler=None)
    assignments = [
        Assignment(
            Path(os.path.abspath(step.path)),
            (fields[0], fields[1]),
            each,
            study / step.name,
            not jacobi_only,
            Path.cwd(),
        )
        for step in steps
    ]
    paths = [step.path for step in steps]
    for work in assignments:
        protect_inputs(work.folder, paths)
    with ResultFolder(study, STUDY_FILES, True, [*map(Path, patterns), *paths]) as target:
        pending = [work for work in assignments if not is_done(work)]
        errors = {}
        _log.info("%d datasets, of which %d are up to date.", len(steps), len(steps) - len(pending))
        with contextlib.closing(
            _on_cluster(pending, checked.scheduler) if checked.scheduler else _locally(pending, limit)
        ) as outcomes:  # type: ignore[type-var]
            for done, (work, outcome) in enumerate(outcomes, 1):
                errors[work.folder] = outcome.error
                for message in (*outcome.warnings, *filter(None, [outcome.error])):
                    _log.warning("%s: %s", work.path.name, message)
                if progress:
                    progress("Datasets", done, len(pending))
        rows = [study_row(step, study / step.name, errors.get(study / step.name, "")) for step in steps]
        write_report(study, target.staging, rows, track)
        target.publish()
    return rows


def _on_cluster(assignments: list[Assignment], address: str) -> Iterator[tuple[Assignment, Outcome]]:

    with connect(address) as client:
        yield from run_assignments(client, assignments)


def _locally(assignments: list[Assignment], limit: int) -> Iterator[tuple[Assignment, Outcome]]:
    """Share the cores and the memory. What its share was too small for runs again at the end, alone."""
    if not assignments:
        return
    cores = assignments[0].options.threads or available_cores()
    workers = max(1, min(cores, limit // _BYTES_PER_WORKER, len(assignments)))

    def with_share(work: Assignment) -> Outcome:
        return carry_out(
            work._replace(options=replace(work.options, threads=cores // workers, max_memory=limit // workers))
        )

    crowded = []
    for work, outcome in Crew(workers).unordered(with_share, assignments):
        if outcome.wants_memory and workers > 1:
            crowded.append(work)
        else:
            yield work, outcome
    for work in crowded:
        yield work, carry_out(work)
