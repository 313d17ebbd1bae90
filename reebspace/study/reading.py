"""Reads back what a study wrote."""

import csv
import os
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from reebspace.run.errors import InputError

if TYPE_CHECKING:
    import networkx


def _rows(path: Path, *columns: str) -> list[list[str]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            return [[row[column] + "" for column in columns] for row in csv.DictReader(file)]
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        raise InputError(f"{path} is not as the study wrote it; run `reebspace batch` again") from None


def finished_steps(study: Path) -> list[tuple[int, str, Path]]:
    """The index, the input and the folder of each step that succeeded."""
    rows = enumerate(_rows(study / "study.csv", "status", "input", "folder"))
    # A name that starts like a formula was given an apostrophe.
    return [
        (step, name, study / (folder if (study / folder).is_dir() else folder.removeprefix("'")))
        for step, (status, name, folder) in rows
        if status == "ok"
    ]


def tracks_by_step(study: Path) -> dict[int, dict[int, int]]:
    """The track of each feature, part or sheet."""
    tracks: dict[int, dict[int, int]] = defaultdict(dict)
    for name, column in (("feature_tracks.csv", "feature"), ("tracks.csv", "sheet")):
        for row in _rows(study / name, "step", column, "track") if (study / name).is_file() else ():
            if not all(map(str.isdecimal, row)):
                raise InputError(f"{study / name} is not as the study wrote it; run `reebspace batch` again")
            tracks[int(row[0])][int(row[1])] = int(row[2])
    return tracks


def tracking_graph(study: str | os.PathLike[str]) -> "networkx.DiGraph[tuple[int, int]]":
    """How the features or parts of a study continue, merge and split.

    Args:
        study: A folder that `batch` wrote, with `features=True`, a `box` or a `polygon`.

    Returns:
        A NetworkX graph, directed forwards in time. A node is (step, feature), with `track`, `volume`, `x`, `y`, `z`
        and `input`. An edge has `kind` ("overlap", "jump", "merge" or "split") and the scores of feature_tracks.csv.

    Example:
        >>> rows = reebspace.batch("data/series", ("temperature", "height"), "warm", box=(305, 400, -2, 2))
        >>> reebspace.tracking_graph("warm").edges[(0, 0), (1, 0)]["kind"]
        'overlap'
    """
    import networkx

    try:
        graph = networkx.read_graphml(Path(study, "tracks.graphml"))
        return networkx.relabel_nodes(graph, {name: (own["step"], own["feature"]) for name, own in graph.nodes.items()})
    except (OSError, SyntaxError, ValueError, KeyError, networkx.NetworkXError):
        raise InputError(
            f"{study} has no whole tracks.graphml; run `reebspace batch` with --features, --box or --polygon"
        ) from None
