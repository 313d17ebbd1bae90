"""Writes CSV and GraphML."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from reebspace.io.dataset import Array
from reebspace.io.vtkxml import quoted

#: Between these sizes, Python writes a float without an exponent.
_LEAST_PLAIN, _MOST_PLAIN = 1e-4, 1e16
_ROWS_AT_ONCE = 1 << 16


def spell_numbers(values: Array) -> list[str]:
    """What `str` gives for each of `values.tolist()`. That is five times as slow as a JSON writer."""
    if values.dtype.kind not in "fi" or not len(values):
        return list(map(str, values.tolist()))
    values = np.ascontiguousarray(values, np.float64 if values.dtype.kind == "f" else np.int64)
    texts = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode().split(",")
    # JSON has other exponents, and no NaN.
    others = np.flatnonzero(~((np.abs(values) >= _LEAST_PLAIN) & (np.abs(values) < _MOST_PLAIN)) & (values != 0))
    for index, value in zip(others.tolist(), values[others].tolist(), strict=True):
        texts[index] = str(value)
    return texts


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns of numbers, with all their digits, or of text."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, columns))
        for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
            parts = [column[start : start + _ROWS_AT_ONCE] for column in columns.values()]
            lists = (map(_as_text, part) if part.dtype == object else spell_numbers(part) for part in parts)
            rows = zip(*lists, strict=True)
            if all(part.dtype.kind in "fiub" for part in parts):
                # Numbers need no quotes, and the search for those would take most of the time.
                file.write("\n".join(map(",".join, rows)) + "\n")
            else:
                writer.writerows(rows)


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
    numbers = np.arange(len(next(iter(nodes.values())))) if names is None else names

    def elements(opening: str, closing: str, ids: list[Array], arrays: Mapping[str, Array]) -> Iterable[str]:
        template = opening + "".join(f'<data key="{name}">{{}}</data>' for name in arrays) + closing + "\n"
        for start in range(0, len(ids[0]), _ROWS_AT_ONCE):
            columns = [_graphml_values(values[start : start + _ROWS_AT_ONCE]) for values in (*ids, *arrays.values())]
            yield _filled(template, columns)

    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for kind, arrays in (("node", nodes), ("edge", edges)):
            file.writelines(
                f'<key id="{name}" for="{kind}" attr.name="{name}" attr.type="{_graphml_type(name, values)}"/>\n'
                for name, values in arrays.items()
            )
        file.write('<graph edgedefault="undirected">\n')
        file.writelines(elements('<node id="{}">', "</node>", [numbers], nodes))
        file.writelines(elements('<edge source="{}" target="{}">', "</edge>", [first, second], edges))
        file.write("</graph>\n</graphml>\n")


def _filled(template: str, columns: list[list[str]]) -> str:
    """The template once for each row, with the row's texts in place of its braces."""
    pieces = template.split("{}")
    texts = [""] * (2 * len(pieces) - 1)
    texts[::2] = pieces
    whole = texts * len(columns[0])
    for number, column in enumerate(columns):
        whole[2 * number + 1 :: len(texts)] = column
    return "".join(whole)


def _graphml_type(name: str, values: Array) -> str:
    other = "int" if name in ("material", "sheets") else "double"
    return {"O": "string", "b": "boolean"}.get(values.dtype.kind, other)


def _graphml_values(values: Array) -> list[str]:
    if values.dtype == bool:
        return ["true" if own else "false" for own in values.tolist()]
    return [quoted(text)[1:-1] for text in values] if values.dtype == object else spell_numbers(values)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    path.write_text(csv_text(header, rows), encoding="utf-8", errors="backslashreplace", newline="")
