"""Writes CSV and GraphML."""

import csv
import io
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.vtkxml import quoted

_ROWS_AT_ONCE = 1 << 16


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns of numbers, with all their digits, or of text."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, columns))
        writer.writerows(_rows(list(columns.values()), _as_text))


def _rows(columns: Sequence[Array], of_text: Callable[[Any], Any]) -> Iterator[tuple[Any, ...]]:
    """Python's values, made a batch at a time. What is no number goes through `of_text`."""
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        parts = [column[start : start + _ROWS_AT_ONCE] for column in columns]
        lists = [part.tolist() if part.dtype.kind in "fiu" else map(of_text, part.tolist()) for part in parts]
        yield from zip(*lists, strict=True)


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], quoting: Any = csv.QUOTE_MINIMAL) -> str:
    """Rows that may hold text."""
    csv.writer(text := io.StringIO(), quoting=quoting).writerows(map(_as_text, row) for row in (header, *rows))
    return text.getvalue()


def write_graphml(
    path: Path,
    nodes: Mapping[str, Array],
    first: Array,
    second: Array,
    edges: Mapping[str, Array],
    names: Array | None = None,
) -> None:
    """Write an undirected graph without building a tree. The `names` of the nodes are 0, 1, ... by default."""
    numbers = np.arange(len(next(iter(nodes.values())))) if names is None else names

    def elements(opening: str, closing: str, ids: list[Array], arrays: Mapping[str, Array]) -> Iterable[str]:
        template = opening + "".join(f'<data key="{name}">{{}}</data>' for name in arrays) + closing + "\n"
        return itertools.starmap(template.format, _rows([*ids, *arrays.values()], _graphml_text))

    keys = "".join(
        f'<key id="{name}" for="{kind}" attr.name="{name}" attr.type="{_graphml_type(name, values)}"/>\n'
        for kind, arrays in (("node", nodes), ("edge", edges))
        for name, values in arrays.items()
    )
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        file.write(f'{keys}<graph edgedefault="undirected">\n')
        file.writelines(elements('<node id="{}">', "</node>", [numbers], nodes))
        file.writelines(elements('<edge source="{}" target="{}">', "</edge>", [first, second], edges))
        file.write("</graph>\n</graphml>\n")


def _graphml_type(name: str, values: Array) -> str:
    other = "int" if name in ("material", "sheets") else "double"
    return {"O": "string", "b": "boolean"}.get(values.dtype.kind, other)


def _graphml_text(value: bool | str) -> str:
    return str(value).lower() if isinstance(value, bool) else quoted(value)[1:-1]


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    path.write_text(csv_text(header, rows), encoding="utf-8", errors="backslashreplace", newline="")
