"""Writes CSV and GraphML."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from reebspace.io.dataset import Array
from reebspace.io.vtkxml import quoted


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns of numbers, with all their digits, or of text."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, columns))
        for start in range(0, len(next(iter(columns.values()))), 1 << 16):
            parts = (column[start : start + (1 << 16)] for column in columns.values())
            lists = (map(_as_text, part) if part.dtype == object else part.tolist() for part in parts)
            writer.writerows(zip(*lists, strict=True))


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Rows that may hold text."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows(map(_as_text, row) for row in [header, *rows])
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
    numbers = range(len(next(iter(nodes.values())))) if names is None else names.tolist()

    def elements(opening: str, closing: str, ids: list[Iterable[int]], arrays: Mapping[str, Array]) -> Iterable[str]:
        template = opening + "".join(f'<data key="{name}">{{}}</data>' for name in arrays) + closing + "\n"
        return map(template.format, *ids, *map(_graphml_values, arrays.values()))

    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for kind, arrays in (("node", nodes), ("edge", edges)):
            file.writelines(
                f'<key id="{name}" for="{kind}" attr.name="{name}" attr.type="{_graphml_type(name, values)}"/>\n'
                for name, values in arrays.items()
            )
        file.write('<graph edgedefault="undirected">\n')
        file.writelines(elements('<node id="{}">', "</node>", [numbers], nodes))
        file.writelines(elements('<edge source="{}" target="{}">', "</edge>", [first.tolist(), second.tolist()], edges))
        file.write("</graph>\n</graphml>\n")


def _graphml_type(name: str, values: Array) -> str:
    other = "int" if name in ("material", "sheets") else "double"
    return {"O": "string", "b": "boolean"}.get(values.dtype.kind, other)


def _graphml_values(values: Array) -> list[Any]:
    if values.dtype == bool:
        return ["true" if own else "false" for own in values.tolist()]
    return [quoted(text)[1:-1] for text in values] if values.dtype == object else values.tolist()


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    path.write_text(csv_text(header, rows), encoding="utf-8", errors="backslashreplace", newline="")
