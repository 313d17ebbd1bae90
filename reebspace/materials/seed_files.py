"""Reads and writes seeds: a few named points for each material, from a table or from a volume of labels."""

import csv
import math
import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Dataset
from reebspace.io.label_maps import anatomy_of
from reebspace.io.origin import Origin, stamp
from reebspace.io.sources import open_source
from reebspace.io.tables import csv_text
from reebspace.io.text import decoded, read_text
from reebspace.mesh.grid import Grid
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.scan import Volume
from reebspace.run.errors import InputError, counted
from reebspace.run.options import MAX_MATERIALS, FeatureOptions, InputOptions

#: So many points of a label give its centre to a tenth of its spread. They are saved with the options.
_POINTS_OF_A_LABEL = 100
Item = TypeVar("Item")
NamedPoints = dict[str, list[list[float]]]
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_COLUMNS = ("name", "x", "y", "z")
_TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum:?")
_MOST_BYTES = 1 << 26


def with_seeds_read(options: FeatureOptions, data: Volume, origin: Origin) -> FeatureOptions:
    """With the points in place of the file's name, so that a result does not depend on that file."""
    if not isinstance(options.seeds, str):
        return replace(options, seeds=options.seeds and by_material(options.seeds.items()))  # type: ignore[union-attr]
    path = Path(options.seeds)
    if path.suffix.lower() in TABLE_SUFFIXES:
        return replace(options, seeds=read_seed_table(path), seed_files=[stamp(os.path.abspath(path))])
    labels = open_source(path, InputOptions(), quietly=True)
    return replace(options, seeds=_from_labels(labels, path, data, origin), seed_files=list(map(stamp, labels.files)))


def _from_labels(labels: Dataset, path: Path, data: Volume, origin: Origin) -> NamedPoints:
    """The labels lie where their file says. If it does not, or if that misses the mesh, they go by index."""
    dataset = labels.in_frame(origin.options.frame)
    points, sides = labelled_points(dataset, path), anatomy_of(origin)
    # NIfTI's x and y point the other way than those of most scans.
    signs = np.where(np.array(list(dataset.anatomy)) == list(sides), 1, -1) if dataset.anatomy and sides else 1
    ways = lambda own: signs * _by_place(dataset, own), partial(_by_index, dataset, data, origin.options)
    for place in ways[not dataset.is_placed :]:
        seeds = {name: _some_inside(data, place(own)) for name, own in points.items()}
        if all(seeds.values()):
            return seeds
    missing = next(name for name, own in seeds.items() if not own)
    raise InputError(f"the label {missing} of {path} has no point in the mesh; draw the seeds on the input's own grid")


def _by_place(labels: Dataset, points: Array) -> Array:
    if labels.points is not None or labels.shape is None:
        return labels.coordinates()[points]
    return Grid(labels.shape, *labels.placement).positions(points)


def _by_index(labels: Dataset, data: Volume, reading: InputOptions, points: Array) -> Array:
    cutout = data.cutout
    if cutout is None or list(labels.shape or ()) != cutout.whole:
        return np.zeros((0, 3))
    ids = cutout.nearest_ids(points, reading.crop)
    vertices = ids[ids >= 0]
    if not isinstance(data.domain, Grid):
        vertices = data.domain.by_vertex_id(np.arange(data.domain.vertex_count))[vertices]
    return data.domain.positions(vertices[vertices >= 0])


def _some_inside(data: Volume, positions: Array) -> list[list[float]]:
    inside = positions[nearest_vertices(data.domain, positions) >= 0] if len(positions) else positions
    return inside[np.linspace(0, len(inside) - 1, min(len(inside), _POINTS_OF_A_LABEL)).astype(int)].tolist()


def read_seed_table(path: Path) -> NamedPoints:
    """Rows of name, x, y, z. A header may give those another order, and other columns. What is above it is a title."""
    try:
        lines = decoded(read_text(path, _MOST_BYTES)).replace("\r\n", "\n").split("\n")
        rows = [(number, _cells(line)) for number, line in enumerate(lines, 1) if not line.lstrip().startswith("#")]
    except (OSError, EOFError, ValueError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the seeds {path}: {cause}; name a table of name, x, y, z") from None
    rows, places = _below_header([(number, cells) for number, cells in rows if any(cells)])
    named: list[tuple[str, list[list[float]]]] = []
    for number, cells in rows:
        name, *point = (cells[place] if place < len(cells) else "" for place in places)
        # A spreadsheet puts such a row below its table.
        if number == rows[-1][0] and _TOTAL.fullmatch(name) and _plain(name) not in (_plain(own) for own, _ in named):
            break
        if not (name and name.isprintable() and all(math.isfinite(_number(text)) for text in point)):
            raise InputError(f"line {number} of {path} is not a name and three numbers; write it as in bone,12,40.5,7")
        # An apostrophe keeps a spreadsheet from running a name as a formula.
        named.append((name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name, [list(map(_number, point))]))
    return _checked_count(by_material(named), path)


def by_material(named: Iterable[tuple[str, list[list[float]]]]) -> NamedPoints:
    """Bone and bone are one material, with the first spelling."""
    seeds: NamedPoints = {}
    spellings: dict[str, str] = {}
    for name, points in named:
        seeds.setdefault(spellings.setdefault(_plain(name), name), []).extend(points)
    return seeds


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def seed_table_text(seeds: NamedPoints) -> str:
    """Names are quoted, so that none is taken for a comment or cut at a semicolon."""
    rows = [(name, *point) for name, points in seeds.items() for point in points]
    return csv_text(_COLUMNS, rows, csv.QUOTE_NONNUMERIC)


def _cells(line: str) -> list[str]:
    """Spreadsheets with a decimal comma part their cells with semicolons."""
    splits = (next(csv.reader([line.strip(" ")], delimiter=mark, skipinitialspace=True), []) for mark in "\t;, ")
    return [cell.strip() for cell in next((cells for cells in splits if len(cells) >= len(_COLUMNS)), [line])]


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan


def _below_header(rows: list[tuple[int, list[str]]]) -> tuple[list[tuple[int, list[str]]], list[int]]:
    """The rows of seeds, and the places of the four columns."""
    for index, (_, cells) in enumerate(rows):
        words = [cell.lower() for cell in cells]
        if set("xyz") <= set(words):
            others = [place for place, word in enumerate(words) if word not in ("x", "y", "z")]
            named = [place for place in others if words[place] in ("name", "label", "material")]
            return rows[index + 1 :], [*(named or others or [len(words)])[:1], *map(words.index, "xyz")]
    return rows, [0, 1, 2, 3]


def labelled_points(dataset: Dataset, path: Path) -> dict[str, Array]:
    """For each label of a volume but 0, as text, the numbers of its points."""
    labels = next(iter(dataset.arrays.values()), np.zeros((0, 0)))
    if len(dataset.arrays) != 1 or labels.ndim != 1 or (labels != np.round(labels)).any():
        raise InputError(f"the seeds {path} must be one array of whole numbers, with 0 where there is no seed")
    marked = np.flatnonzero(labels)
    distinct = _checked_count({f"{label:.0f}": label for label in np.unique(labels[marked]).tolist()}, path)
    return {name: marked[labels[marked] == label] for name, label in distinct.items()}


def _checked_count(seeds: dict[str, Item], path: Path) -> dict[str, Item]:
    if not 2 <= len(seeds) <= MAX_MATERIALS:
        raise InputError(
            f"{path} has seeds of {counted(len(seeds), 'material')}; give them for 2 to "
            f"{MAX_MATERIALS}, the background too"
        )
    return seeds
