"""Reads back what a study wrote."""

import csv
import os
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from reebspace.io.contents import FEATURES, PARTS, SHEETS, STUDY_OF, STUDY_TABLE, Contents
from reebspace.run.errors import InputError

if TYPE_CHECKING:
    import networkx


def read_columns(path: Path, *columns: str) -> list[list[str]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            return [[row[column] + "" for column in columns] for row in csv.DictReader(file)]
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        raise InputError(f"{path} is not as the study wrote it; run `reebspace batch` again") from None


def finished_steps(contents: Contents, kind: str) -> list[tuple[int, str, Path]]:
    """The index, the input and the folder of each step that succeeded."""
    study = contents.folder
    rows = enumerate(read_columns(contents.file(STUDY_OF[kind], STUDY_TABLE), "status", "input", "folder"))
    # A name that starts like a formula was given an apostrophe.
    return [
        (step, name, study / (folder if (study / folder).is_dir() else folder.removeprefix("'")))
        for step, (status, name, folder) in rows
        if status == "ok"
    ]


def tracks_by_step(contents: Contents, kind: str) -> dict[int, dict[int, int]]:
    """The track of each feature, part or sheet."""
    name, column = ("tracks.csv", "sheet") if kind == SHEETS else ("feature_tracks.csv", "feature")
    path = contents.file(STUDY_OF[kind], name)
    tracks: dict[int, dict[int, int]] = defaultdict(dict)
    for row in read_columns(path, "step", column, "track") if path.is_file() else ():
        if not all(map(str.isdecimal, row)):
            raise InputError(f"{path} is not as the study wrote it; run `reebspace batch` again")
        tracks[int(row[0])][int(row[1])] = int(row[2])
    return tracks


def tracking_graph(study: str | os.PathLike[str]) -> "networkx.DiGraph[tuple[int, int]]":
    """How the features, parts or simplified sheets of a study continue, merge and split.

    Args:
        study: A folder that `batch` wrote, with `features=True`, `simplify`, a `box` or a `polygon`.

    Returns:
        A NetworkX graph, directed forwards in time. A node is (step, feature), with `track`, `volume`, `x`, `y`, `z`
        and `input`. An edge has `kind` ("overlap", "jump", "merge" or "split") and the scores of feature_tracks.csv.

    Example:
        >>> rows = reebspace.batch("data/series", ("temperature", "height"), "warm", box=(305, 400, -2, 2))
        >>> reebspace.tracking_graph("warm").edges[(0, 0), (1, 0)]["kind"]
        'overlap'
    """
    import networkx

    contents = Contents(Path(study))
    has_graph = "tracks.graphml" in contents.results.get(STUDY_OF[SHEETS], ())
    kind = contents.newest(STUDY_OF[FEATURES], STUDY_OF[PARTS], *([STUDY_OF[SHEETS]] if has_graph else []))
    try:
        graph = networkx.read_graphml(contents.file(kind or "", "tracks.graphml"))
        return networkx.relabel_nodes(graph, {name: (own["step"], own["feature"]) for name, own in graph.nodes.items()})
    except (OSError, SyntaxError, ValueError, KeyError, networkx.NetworkXError):
        raise InputError(
            f"{study} has no whole tracks.graphml; run `batch` with --features, --simplify, --box or --polygon"
        ) from None
