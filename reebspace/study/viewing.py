"""What ParaView needs to play a study of sheets or of Jacobi sets: the range of all steps, and which sheets to show."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.contents import JACOBI, SHEETS, Contents
from reebspace.plots.colours import colours
from reebspace.plots.overview import SHOWN
from reebspace.plots.raster import canvas_around
from reebspace.results.outputs import opacities_from
from reebspace.results.range_files import range_settings, view_items
from reebspace.study.reading import read_columns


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
