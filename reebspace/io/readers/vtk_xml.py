"""VTK's XML formats.

Unstructured pieces are read one at a time, and joined here. VTK's readers append them, and then lose the ghost cells of
older files, reorder the nodes of the wrong Lagrange cells, and fail on a rank that has no cells.
"""

import html
import re
import tempfile
from pathlib import Path
from typing import Any

from reebspace.io.dataset import Dataset
from reebspace.io.limits import head
from reebspace.io.readers.headers import PART, XmlHeader, check_xml, plain_copy, with_whole_paths
from reebspace.io.readers.vtk_running import Loaded, make_reader, read_header, read_piece, run_reader
from reebspace.io.text import decoded
from reebspace.io.vtk_objects.grids import GHOST_LEVELS, GHOSTS, restore_owners
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

_GRIDS, _MESHES = ("ImageData", "RectilinearGrid", "StructuredGrid"), ("UnstructuredGrid", "PolyData")
#: The reader of each type that a file can state.
_READERS = {kind: f"vtkXML{kind}Reader" for plain in (*_GRIDS, *_MESHES) for kind in (plain, f"P{plain}")} | {
    "MultiBlockDataSet": "vtkXMLMultiBlockDataReader",
    "PartitionedDataSet": "vtkXMLPartitionedDataSetReader",
    "PartitionedDataSetCollection": "vtkXMLPartitionedDataSetCollectionReader",
}
_PIECE = re.compile(rb"<Piece\b[^>]*?(?:/>|>\s*</Piece>)")
_DATA_SECTION = re.compile(rb"(?s)<P(?:Point|Cell)Data\b[^>]*(?<!/)>.*?</P(?:Point|Cell)Data>")
_DECLARATION = re.compile(rb"""<PDataArray\b[^>]*?\bName\s*=\s*["']([^"']*)["'][^>]*?(?:/>|>\s*</PDataArray>)""")


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    return _load(path, options.time, memory).dataset(options)


def read_parts(paths: list[Path], options: InputOptions, memory: int) -> Dataset:
    """The XML files that make up one step of a series, joined."""
    return _gathered(paths, None, memory).dataset(options)


def _load(path: Path, time: float | None, memory: int) -> Loaded:
    with plain_copy(path) as plain:
        header, kind = check_xml(plain, memory), _stated_type(plain)
        if kind in _MESHES and not any(header.have_cells):
            return Loaded(None, None)
        if kind in _GRIDS or kind in _MESHES:
            return _load_pieces(plain, kind, header, time, memory)
        if kind.removeprefix("P") in _GRIDS:
            return _load_grid_of_ranks(plain, kind, header, time, memory)
        return _load_collection(plain, kind, header, time, memory)


def _stated_type(path: Path) -> str:
    """Whatever the file's extension."""
    stated = re.search(rb"<VTKFile[^>]*\btype\s*=\s*[\"'](?:vtk)?(\w+)", head(path))
    kind = stated[1].decode() if stated else ""
    if kind not in _READERS:
        raise InputError(f"its VTKFile type '{kind}' is not a grid, a mesh or a set of blocks; save it as .vti or .vtu")
    return kind


def _load_pieces(path: Path, kind: str, header: XmlHeader, time: float | None, memory: int) -> Loaded:
    """A file that holds its data itself."""
    reader = make_reader("vtkIOXML", _READERS[kind], path)

    def choose_arrays() -> None:
        for name in header.only_declared:
            reader.SetPointArrayStatus(name, 0)
            reader.SetCellArrayStatus(name, 0)

    step, count = read_header(reader, time, memory, choose_arrays), len(header.have_cells)
    if kind in _GRIDS or count == 1:
        return Loaded(read_piece(reader, step), step, notes=_left_out(header.only_declared))
    pieces = [_copy(read_piece(reader, step, piece, count)) for piece in range(count) if header.have_cells[piece]]
    return Loaded(pieces, step, in_pieces=True, notes=_left_out(header.only_declared))


def _copy(data: Any) -> Any:
    copy = data.NewInstance()
    copy.DeepCopy(data)
    return copy


def _left_out(names: list[str]) -> list[str]:
    return [f"Left out {', '.join(names)}, which it declares but has no values of."] if names else []


def _gathered(paths: list[Path], time: float | None, memory: int) -> Loaded:
    parts = [_load(path, time, memory) for path in paths]
    files = [*paths, *(file for part in parts for file in part.files)]
    notes = [note for part in parts for note in part.notes]
    return Loaded([part.data for part in parts], None, True, files, notes)


def _load_collection(path: Path, kind: str, header: XmlHeader, time: float | None, memory: int) -> Loaded:
    """Blocks, or the ranks of an unstructured mesh. The file itself gives only the time."""
    loaded = _gathered(header.parts, None, memory)
    with tempfile.TemporaryDirectory(prefix="reebspace-") as folder:
        empty = Path(folder, path.name)
        empty.write_bytes(PART.sub(b"", path.read_bytes()))
        own = run_reader(make_reader("vtkIOXML", _READERS[kind], empty), time, memory) if _has_time(path) else None
    loaded.notes += _left_out(_unheld(path, header.parts))
    if own:
        loaded.step, loaded.data = own.step, [own.data, *loaded.data]
    return loaded


def _has_time(path: Path) -> bool:
    return re.search(rb"TimeValue|TIME", path.read_bytes()) is not None


def _unheld(path: Path, parts: list[Path]) -> list[str]:
    """The arrays that a file declares for its ranks, and that none of those has."""
    sections = b"".join(_DATA_SECTION.findall(path.read_bytes()))
    declared = [html.unescape(decoded(name)) for name in _DECLARATION.findall(sections)]
    held = {name for part in parts for name in XmlHeader(part).arrays} if declared else set()
    return [name for name in declared if name not in held]


def _load_grid_of_ranks(path: Path, kind: str, header: XmlHeader, time: float | None, memory: int) -> Loaded:
    """VTK puts the pieces in their places. It reads a copy of the file without what no piece has."""
    text = with_whole_paths(path.read_bytes(), path.parent)
    parts = [part for part in header.parts if any(XmlHeader(part).have_cells)]
    unheld = _unheld(path, parts)

    def without_unheld(section: re.Match[bytes]) -> bytes:
        dropped = (*unheld, GHOST_LEVELS)
        return _DECLARATION.sub(lambda own: b"" if html.unescape(decoded(own[1])) in dropped else own[0], section[0])

    have_cells = iter([part in parts for part in header.parts])
    text = _PIECE.sub(lambda piece: piece[0] if PART.search(piece[0]) and next(have_cells) else b"", text)
    with tempfile.TemporaryDirectory(prefix="reebspace-") as folder:
        Path(folder, path.name).write_bytes(_DATA_SECTION.sub(without_unheld, text))
        loaded = run_reader(make_reader("vtkIOXML", _READERS[kind], Path(folder, path.name)), time, memory)
    if any(name.encode() in text for name in (GHOSTS, GHOST_LEVELS)):
        restore_owners(loaded.data, (_load(part, time, memory).data for part in parts))
    loaded.files, loaded.notes = header.parts, _left_out(unheld)
    return loaded
