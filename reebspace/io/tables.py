"""Writes CSV and GraphML."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.spelling import filled_rows, spell_as_json, spell_numbers, spell_texts
from reebspace.io.vtkxml import quoted

_ROWS_AT_ONCE = 1 << 16


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns of numbers, with all their digits, or of text."""

    def text_of(rows: Iterable[Sequence[Any]]) -> bytes:
        return _csv_lines(rows, "\n").encode(errors="backslashreplace")

    with path.open("wb") as file:
        file.write(text_of([list(columns)]))
        for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
            parts = [column[start : start + _ROWS_AT_ONCE] for column in columns.values()]
            if all(part.dtype.kind in "fiub" for part in parts):
                # Numbers need no quotes, and the search for those would take most of the time.
                file.write(filled_rows(",".join(["{}"] * len(parts)) + "\n", list(map(spell_numbers, parts))))
            else:
                file.write(text_of(zip(*(part.tolist() for part in parts), strict=True)))


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _csv_lines(rows: Iterable[Sequence[Any]], line_end: str, quoting: Any = csv.QUOTE_MINIMAL) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end, quoting=quoting).writerows(map(_as_text, row) for row in rows)
    return text.getvalue()


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]], quoting: Any = csv.QUOTE_MINIMAL) -> str:
    """Rows that may hold text."""
    return _csv_lines([header, *rows], "\r\n", quoting)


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

    def elements(opening: str, closing: str, ids: list[Array], arrays: Mapping[str, Array]) -> Iterable[memoryview]:
        template = opening + "".join(f'<data key="{name}">{{}}</data>' for name in arrays) + closing + "\n"
        for start in range(0, len(ids[0]), _ROWS_AT_ONCE):
            columns = [_graphml_values(values[start : start + _ROWS_AT_ONCE]) for values in (*ids, *arrays.values())]
            yield filled_rows(template, columns)

    keys = "".join(
        f'<key id="{name}" for="{kind}" attr.name="{name}" attr.type="{_graphml_type(name, values)}"/>\n'
        for kind, arrays in (("node", nodes), ("edge", edges))
        for name, values in arrays.items()
    )
    with path.open("wb") as file:
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        file.write(f'{keys}<graph edgedefault="undirected">\n'.encode())
        file.writelines(elements('<node id="{}">', "</node>", [numbers], nodes))
        file.writelines(elements('<edge source="{}" target="{}">', "</edge>", [first, second], edges))
        file.write(b"</graph>\n</graphml>\n")


def _graphml_type(name: str, values: Array) -> str:
    other = "int" if name in ("material", "sheets") else "double"
    return {"O": "string", "b": "boolean"}.get(values.dtype.kind, other)


def _graphml_values(values: Array) -> bytes:
    if values.dtype == bool:
        return spell_as_json(values)
    return spell_texts(quoted(text)[1:-1] for text in values) if values.dtype == object else spell_numbers(values)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    path.write_text(csv_text(header, rows), encoding="utf-8", errors="backslashreplace", newline="")
