"""Progress, notes and tables."""

import contextlib
import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

from reebspace.run.threads import Pace, Progress, format_seconds

_SECONDS_BETWEEN_LINES = 15


class _Reporter(logging.Handler):
    """Writes to standard error: a bar for each stage on a terminal, and plain lines elsewhere."""

    def __init__(self) -> None:
        super().__init__()
        self._stage, self._pace, self._printed = "", Pace(0, 0), 0.0
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        if self._bar is not None:
            self._bar.clear()
        print(
            ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(),
            file=sys.stderr,
            flush=True,
        )

    def progress(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage != self._stage:
            self._begin(stage, done, total, now)
        left = self._pace.seconds_left(now, done, total)
        eta = "" if left is None else f"ETA {format_seconds(left + getattr(stage, 'seconds_after', 0))}"
        if self._bar is not None:
            self._bar.total = total or 1
            self._bar.set_postfix_str(eta, refresh=False)
            self._bar.update(done - self._bar.n)
            if done >= total:
                self.finish()
        elif now - self._printed > _SECONDS_BETWEEN_LINES and eta and done < total:
            print(f"{stage}: {done / total:.0%}, {eta}", file=sys.stderr, flush=True)
            self._printed = now

    def _begin(self, stage: str, done: int, total: int, now: float) -> None:
        self.finish()
        self._stage = stage
        self._pace = Pace(now, done)
        self._printed = now - _SECONDS_BETWEEN_LINES + 2
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{desc:<24}{percentage:3.0f}% |{bar}| {elapsed}{postfix}"
            self._bar = tqdm(desc=stage, total=total or 1, initial=done, leave=False, bar_format=layout)
        else:
            print(stage, file=sys.stderr, flush=True)

    def finish(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


@contextlib.contextmanager
def reporting(quiet: bool, stages: bool = True) -> Iterator[Progress | None]:
    """Print what the package logs, and give the function that shows progress."""
    from predicates.runtime.building import plans

    reporter = _Reporter()
    log = logging.getLogger("reebspace")
    level = log.level
    log.addHandler(reporter)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    plans.progress = None if quiet else reporter.progress
    try:
        yield reporter.progress if stages and not quiet else None
    finally:
        plans.progress = None
        reporter.finish()
        log.removeHandler(reporter)
        log.setLevel(level)


@contextlib.contextmanager
def held_warnings() -> Iterator[None]:
    """Log them only once the block has succeeded. If it fails, its message says what matters."""
    log, held = logging.getLogger("reebspace"), list[logging.LogRecord]()

    def hold(record: logging.LogRecord) -> bool:
        held.append(record)
        return False

    log.addFilter(hold)
    try:
        yield
    finally:
        log.removeFilter(hold)
    for record in held:
        log.handle(record)


def print_table(rows: Iterable[Iterable[Any]]) -> None:
    """Print aligned columns. Whole numbers get separators, and other numbers ten digits."""
    cells = [
        [f"{c:,}" if isinstance(c, int) else f"{c:.10g}" if isinstance(c, float) else str(c) for c in row]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_summary(summary: dict[str, Any], folder: object) -> None:
    """The table at the end of a run."""
    rows = [(name.capitalize(), summary[name]) for name in ("vertices", "edges", "tetrahedra") if summary[name]]
    rows.append(
        (
            "Jacobi edges",
            "{jacobi_edges:,} ({definite_edges:,} definite, {indefinite_edges:,} indefinite)".format(**summary),
        )
    )
    if "tolerance" in summary:
        rows.append(("Before", "{jacobi_edges_before:,} Jacobi edges".format(**summary)))
        rows.append(("Nearby map", "within {:.4g} and {:.4g} of the fields".format(*summary["tolerance"])))
    if summary["perturbed_edges"]:
        rows.append(("With ties", "{perturbed_edges:,} of those".format(**summary)))
    if "curves" in summary:
        rows.append(("Curves", "{curves:,} at the scale {scale:g}".format(**summary)))
    if "sheets" in summary:
        left_out = summary["sheets"] - summary["exported_sheets"]
        rows.append(("Sheets", "{sheets:,} ({zero_area_sheets:,} of zero area)".format(**summary)))
        rows.append(("Total area", "beyond float64" if summary["total_area"] is None else summary["total_area"]))
        rows.append(
            (
                "Exported",
                f"{summary['exported_sheets']:,} sheets"
                + (f", {left_out:,} left out (see --keep)" if left_out > 0 else ""),
            )
        )
    if "features" in summary:
        rows.append(("Features", summary["features"]))
    print_table([*rows, ("Seconds", f"{sum(summary['seconds'].values()):.1f}"), ("Results", folder)])
