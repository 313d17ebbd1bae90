"""Writes CSV and GraphML."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from reebspace.io.dataset import Array


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    """Write columns of numbers, with all their digits."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, len(next(iter(columns.values()))), 1 << 16):
            rows = zip(*(column[start : start + (1 << 16)].tolist() for column in columns.values()), strict=True)
            csv.writer(file, lineterminator="\n").writerows(rows)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Rows that may hold text. A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    for row in [header, *rows]:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell for cell in row
        )
    return text.getvalue()


def write_graphml(
    path: Path, nodes: Mapping[str, Array], first: Array, second: Array, edges: Mapping[str, Array]
) -> None:
    """Write an undirected graph on the nodes 0, 1, ..., with real attributes, without building a tree."""

    def elements(opening: str, closing: str, ids: list[Iterable[int]], arrays: Mapping[str, Array]) -> Iterable[str]:
        template = opening + "".join(f'<data key="{name}">{{!r}}</data>' for name in arrays) + closing + "\n"
        return map(template.format, *ids, *(values.tolist() for values in arrays.values()))

    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for kind, arrays in (("node", nodes), ("edge", edges)):
            file.writelines(
                f'<key id="{name}" for="{kind}" attr.name="{name}" attr.type="double"/>\n' for name in arrays
            )
        file.write('<graph edgedefault="undirected">\n')
        file.writelines(elements('<node id="{}">', "</node>", [range(len(next(iter(nodes.values()))))], nodes))
        file.writelines(elements('<edge source="{}" target="{}">', "</edge>", [first.tolist(), second.tolist()], edges))
        file.write("</graph>\n</graphml>\n")


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    path.write_text(csv_text(header, rows), encoding="utf-8", errors="backslashreplace", newline="")
