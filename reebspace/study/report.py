"""The files of a study as a whole: its table, its plot, its tracks and its collections."""

import csv
import itertools
import math
import warnings
from pathlib import Path
from typing import Any

from reebspace.io.folder import SUMMARY, read_json
from reebspace.io.tables import csv_text
from reebspace.io.vtkxml import collection_text
from reebspace.study.discovery import Step

Row = dict[str, Any]
_COUNTS = (
    "vertices",
    "edges",
    "tetrahedra",
    "jacobi_edges",
    "definite_edges",
    "indefinite_edges",
    "sheets",
    "zero_area_sheets",
    "total_area",
)
_AREAS = tuple(f"area_{sheet}" for sheet in range(5))
COLUMNS = ("input", "status", "error", *_COUNTS, *_AREAS, "seconds", "time", "folder")


def study_row(step: Step, folder: Path, error: str) -> Row:
    """A dataset's row. What does not apply is left out."""
    row: Row = {"input": str(step.path), "status": "failed" if error else "ok", "error": error, "time": step.time}
    if not error:
        summary = read_json(folder / SUMMARY)
        row |= {name: summary[name] for name in _COUNTS if name in summary}
        row |= {"seconds": round(sum(summary["seconds"].values()), 2), "folder": step.name}
        if "sheets" in summary:
            with (folder / "sheets.csv").open(newline="") as file:
                areas = [float(sheet["area"]) for sheet in itertools.islice(csv.DictReader(file), len(_AREAS))]
            row |= dict(zip(_AREAS, areas, strict=False))
    return row


def write_report(study: Path, staging: Path, rows: list[Row], track: int) -> None:
    """Write the files for the results in `study`."""

    def write(name: str, text: str) -> None:
        (staging / name).write_text(text, encoding="utf-8", errors="backslashreplace", newline="")

    write("study.csv", csv_text(COLUMNS, ([row.get(column, "") for column in COLUMNS] for row in rows)))
    done = [row for row in rows if row["status"] == "ok"]
    for kind in ("sheets", "jacobi", "jacobi_range", "segmentation"):
        files = [
            (row["time"], f"{row['folder']}/{file.name}")
            for row in done
            for file in (study / row["folder"]).glob(f"{kind}.vt?")
        ]
        if files:
            write(f"{kind}.pvd", collection_text(files))
    if any("sheets" in row for row in done):
        from reebspace.study import tracking

        steps = (
            (index, row["input"], tracking.read_footprints(study / row["folder"], track))
            for index, row in enumerate(rows)
            if "sheets" in row
        )
        write("tracks.csv", csv_text(tracking.COLUMNS, tracking.track_rows(steps)))
    _plot(staging / "study.png", rows)


def _plot(path: Path, rows: list[Row]) -> None:
    from matplotlib.figure import Figure

    from reebspace.plots.colours import colours

    panels = {
        "edges": ("jacobi_edges", "definite_edges"),
        "sheets": ("sheets", "zero_area_sheets"),
        "area": ("total_area",),
        "largest areas": _AREAS,
        "seconds": ("seconds",),
    }
    panels = {
        label: names for label, names in panels.items() if label == "edges" or any(names[0] in row for row in rows)
    }
    figure = Figure((10, 1.2 + 1.8 * len(panels)), layout="constrained")
    times = [row["time"] for row in rows]
    for axes, (label, names) in zip(
        figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], panels.items(), strict=True
    ):
        for index, name in enumerate(names):
            values = [row[name] if row.get(name) is not None and abs(row[name]) < 1e300 else math.nan for row in rows]
            axes.plot(
                times,
                values,
                "o-",
                markersize=4,
                color=colours(index) / 255,
                label=name.replace("area_", "sheet ", name in _AREAS).replace("_", " "),
            )
        for row in rows:
            if row["status"] != "ok":
                axes.axvline(row["time"], color="red", linestyle=":")
        axes.set_ylabel(label)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    shown = rows[:: len(rows) // 25 + 1]
    labels = [Path(row["input"]).name.encode(errors="replace").decode()[-40:] for row in shown]
    axes.set_xticks([row["time"] for row in shown], labels, rotation=30, ha="right", parse_math=False)
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which is not worth a warning.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(path)
