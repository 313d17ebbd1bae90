"""The reader of plain VTK XML gives what VTK's reader gives, or leaves the file to it."""

import itertools
import re
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
import pyvista
import vtk
from samples import grid_mesh

from reebspace import InputError
from reebspace.io.formats import read_file
from reebspace.io.readers import vtk_files
from reebspace.io.readers.vtk_plain import read_plain
from reebspace.run.options import Options

MEMORY = 2**32
STORAGES = list(itertools.product(("binary", "raw", "base64"), (False, True), (32, 64)))


def sample(kind):
    if kind == "vti":
        mesh = pyvista.ImageData(dimensions=(4, 3, 8), spacing=(0.1, 2, 3), origin=(1 / 3, -2, 5))
        mesh.direction_matrix = [[0, 0.6, 0.8], [0, -0.8, 0.6], [1, 0, 0]]
        mesh.extent = (2, 5, -1, 1, 0, 7)
    else:
        points, tets = grid_mesh((4, 3, 8))
        mesh = pyvista.UnstructuredGrid({vtk.VTK_TETRA: tets}, points.astype(np.float32))
    rng = np.random.default_rng(0)
    for code in ("f4", "f8", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"):
        mesh.point_data[f"{code} é"] = (100 * rng.random(96)).astype(code)
    mesh.point_data["vector"] = rng.random((96, 3))
    return mesh


def write(mesh, path, mode="binary", is_compressed=True, bits=32):
    writer = vtk.vtkXMLImageDataWriter() if path.suffix == ".vti" else vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(mesh), writer.SetFileName(str(path)), writer.SetHeaderType(bits), writer.SetBlockSize(128)
    writer.SetDataMode({"ascii": 0, "binary": 1}.get(mode, 2)), writer.SetEncodeAppendedData(mode == "base64")
    writer.SetCompressorType(int(is_compressed)), writer.Write()
    return path


def by_vtk(path):
    with mock.patch.object(vtk_files, "read_plain", return_value=None):
        return vtk_files.read_xml(path, Options(), MEMORY)


def plain(value):
    """Arrays as their types and bytes, so that datasets can be compared."""
    if isinstance(value, dict):
        return [(name, plain(item)) for name, item in value.items()]
    return (value.dtype.str, value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize("kind", ["vti", "vtu"])
@pytest.mark.parametrize("storage", STORAGES, ids=str)
def test_every_storage_reads_as_with_vtk(kind, storage, tmp_path):
    path = write(sample(kind), tmp_path / f"plain.{kind}", *storage)
    assert plain(vars(read_plain(path, False, MEMORY))) == plain(vars(by_vtk(path)))


@pytest.mark.parametrize("kind", ["vti", "vtu"])
@pytest.mark.parametrize("extra", ["cell data", "time", "ghosts", "ascii", "lz4"])
def test_anything_else_is_left_to_vtk(kind, extra, tmp_path):
    mesh = sample(kind)
    if extra == "cell data":
        mesh.cell_data["c"] = np.arange(mesh.n_cells)
    elif extra == "time":
        mesh.field_data["TimeValue"] = [2.5]
    elif extra == "ghosts":
        mesh.point_data["vtkGhostType"] = np.zeros(96, np.uint8)
    path = write(mesh, tmp_path / f"more.{kind}", "ascii" if extra == "ascii" else "binary", 1 + (extra == "lz4"))
    assert read_plain(path, False, MEMORY) is None
    assert read_file(path, Options(), MEMORY).point_count == 96


@pytest.mark.parametrize("kind", ["vti", "vtu"])
@pytest.mark.parametrize("storage", STORAGES[::2], ids=str)
def test_a_damaged_file_is_left_to_vtk_or_read_as_by_it(kind, storage, tmp_path):
    path = write(sample(kind), tmp_path / f"damaged.{kind}", *storage)
    content, rng, left = path.read_bytes(), np.random.default_rng(1), 0
    digits = [found.start() for found in re.finditer(rb'(?<=[" ])\d', content[: content.index(b"<DataArray") + 900])]
    for place in [*rng.integers(0, len(content), 25), *rng.choice(digits, 15)]:
        path.write_bytes(content[:place] + (b"", b"7", b"=", b"99")[rng.integers(4)] + content[place + 1 :])
        try:
            dataset = read_plain(path, False, MEMORY)
        except InputError:
            continue
        left += dataset is None
        assert dataset is None or plain(vars(dataset)) == plain(vars(by_vtk(path))), place
    assert left > 5


@pytest.mark.parametrize("kind", ["vti", "vtu"])
def test_a_plain_file_needs_no_vtk(kind, tmp_path):
    program = (
        "import sys, pathlib; from reebspace.io.formats import read_file; from reebspace.run.options import Options; "
        "read_file(pathlib.Path(sys.argv[1]), Options(), 2**32); sys.exit('vtkmodules' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, write(sample(kind), tmp_path / f"a.{kind}")]).returncode == 0
