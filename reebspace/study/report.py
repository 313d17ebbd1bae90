"""The files of a study as a whole: its table, its plot, its tracks, and what ParaView needs to play it."""

import csv
import itertools
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.contents import JACOBI, SHEETS, SUMMARY, Contents, read_json
from reebspace.io.folder import ResultFolder
from reebspace.io.tables import write_rows
from reebspace.io.vtkxml import collection_text
from reebspace.results.vtk_files import range_settings, view_items
from reebspace.sheets.pictures import opacities_from
from reebspace.study.assignments import Goal
from reebspace.study.discovery import Step
from reebspace.study.reading import read_columns
from reebspace.study.track_files import write_sheet_tracks, write_tracks
from reebspace.views.colours import colours
from reebspace.views.paraview.launching import write_view_script
from reebspace.views.pictures import save_figure
from reebspace.views.range_images import SHOWN
from reebspace.views.raster import canvas_around

Row = dict[str, Any]
_SHEETS_FOLLOWED = 20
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
#: A study of features or of parts has these in place of the counts and areas.
_OTHER_COUNTS = {"features": ("nodes", "links", "classes", "features"), "parts": ("parts", "volume")}


def study_row(step: Step, time: float, folder: Path, error: str) -> Row:
    """A dataset's row. What does not apply is left out."""
    row: Row = {"input": str(step.path), "status": "failed" if error else "ok", "error": error, "time": time}
    if not error:
        summary = read_json(folder / SUMMARY)
        row |= {name: summary[name] for name in _COUNTS if name in summary}
        row |= {name: summary[name] for names in _OTHER_COUNTS.values() if names[0] in summary for name in names}
        row |= {"seconds": round(sum(summary["seconds"].values()), 2), "folder": step.name}
        if "sheets" in summary:
            with (folder / "sheets.csv").open(newline="") as file:
                areas = [float(sheet["area"]) for sheet in itertools.islice(csv.DictReader(file), len(_AREAS))]
            row |= dict(zip(_AREAS, areas, strict=False))
    return row


def write_report(target: ResultFolder, rows: list[Row], goal: Goal, track: int | None) -> None:
    """Stage the files for the results in the study's folder."""
    columns, kind = COLUMNS, goal.kind
    if kind in _OTHER_COUNTS:
        columns = (*COLUMNS[:3], "vertices", "tetrahedra", *_OTHER_COUNTS[kind], *COLUMNS[-3:])
    write_rows(target.staging / "study.csv", columns, ([row.get(column, "") for column in columns] for row in rows))
    done = {step: row for step, row in enumerate(rows) if row["status"] == "ok"}
    if done and kind in _OTHER_COUNTS:
        write_tracks(target, done, kind, track)
    else:
        _write_collections(target, list(done.values()), kind)
        if done:
            write_view_script(target, view_settings([target.path / row["folder"] for row in done.values()], kind))
    if done and kind == "sheets":
        write_sheet_tracks(target, done, goal.sheets, _SHEETS_FOLLOWED if track is None else track)
    _plot(target.staging / "study.png", rows)


def _write_collections(target: ResultFolder, rows: list[Row], kind: str) -> None:
    for stem in ("jacobi", "jacobi_range", *(() if kind == JACOBI else ("sheets", "segmentation"))):
        files = [
            (row["time"], f"{row['folder']}/{file.name}")
            for row in rows
            for file in (target.path / row["folder"]).glob(f"{stem}.vt?")
        ]
        if files:
            (target.staging / f"{stem}.pvd").write_text(collection_text(files), encoding="utf-8")


def _plot(path: Path, rows: list[Row]) -> None:
    from matplotlib.figure import Figure

    panels = {
        "features": ("features",),
        "net": ("nodes", "classes"),
        "parts": ("parts",),
        "volume": ("volume",),
        "edges": ("jacobi_edges", "definite_edges"),
        "sheets": ("sheets", "zero_area_sheets"),
        "area": ("total_area",),
        "largest areas": _AREAS,
        "seconds": ("seconds",),
    }
    panels = {
        label: names for label, names in panels.items() if label == "seconds" or any(names[0] in row for row in rows)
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
    save_figure(figure, path)


def view_settings(steps: list[Path], kind: str) -> dict[str, Any]:
    """For the folders of the steps that succeeded."""
    first = Contents(steps[0])
    summary = first.summary(first.newest(kind, SHEETS) or kind)
    settings = {"series": "jacobi.pvd", "fields": summary.get("fields", "ab"), "in_domain": [], "in_range": []}
    if kind == JACOBI:
        return settings | {"title": "Jacobi edges"}
    is_simplified = "features" in summary
    areas, volumes, corners = defaultdict[int, float](float), defaultdict[int, float](float), []
    for step in map(Contents, steps):
        corners += read_columns(step.file(SHEETS, "sheets.csv"), "a_min", "b_min", "a_max", "b_max")
        table = step.file(SHEETS, "features.csv" if is_simplified else "sheets.csv")
        volume = "volume" if summary["options"]["segmentation"] else "area"
        for number, area, size in read_columns(table, "feature", "area", volume)[:SHOWN]:
            areas[int(number)] += float(area)
            volumes[int(number)] += float(size)
    ids = sorted(areas, key=lambda number: -areas[number])[:SHOWN]
    opacities = opacities_from(*(np.array([own[number] for number in ids]) for own in (volumes, areas)))
    noun = "simplified sheets" if is_simplified else "sheets"
    items = view_items(ids, colours(np.arange(len(ids))), [f"{noun[:-1]} {number}" for number in ids], opacities)
    a, b = (np.array(corners, float).reshape(-1, 2) if corners else np.eye(2)).T
    return settings | {
        **range_settings(summary["fields"], canvas_around((a.min(), a.max(), b.min(), b.max()), 1, 1)),
        "title": f"The {len(ids)} largest {noun} of each step",
        "fills": "sheets.vtp",
        "windowed": summary["options"]["window"] is not None,
        "jacobi_edges": summary["jacobi_edges"],
        "segmentation": "segmentation.vti" if summary["options"]["segmentation"] else None,
        "in_range": items,
        "in_domain": [item for item in items if item["opacity"] and summary["options"]["segmentation"]],
    }
