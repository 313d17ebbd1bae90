"""Reading: every format gives the same result, fields are spelled as documented, and bad files are refused."""

import gzip
import struct

import nrrd
import numpy as np
import pytest
import pyvista
import vtk
from samples import SHARED, data_of, needs_shared, noisy

import reebspace
from reebspace.io.formats import read_file
from reebspace.run.options import InputOptions

pytestmark = pytest.mark.usefixtures("quick_reading")
A, B = noisy(5)


def write_with(writer, data, path, **settings):
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    for name, value in settings.items():
        getattr(writer, f"Set{name}")(value)
    writer.Write()


def parallel(kind, convert):
    def write(image, path):
        writer = getattr(vtk, f"vtkXMLP{kind}Writer")()
        if kind == "ImageData":
            source = vtk.vtkExtractVOI()
            source.SetInputData(image), source.SetVOI(image.extent)
        else:
            convert(image).save(whole := path.with_name("whole" + path.suffix.replace("p", "")))
            source = vtk.vtkXMLGenericDataObjectReader()
            source.SetFileName(str(whole))
        writer.SetInputConnection(source.GetOutputPort())
        writer.SetFileName(str(path))
        writer.SetNumberOfPieces(2), writer.SetEndPiece(1), writer.Write()

    return write


def only_a(image):
    single = image.copy()
    del single.point_data["b"]
    single.set_active_scalars("a")
    return single


def cube(_, path):
    values = "\n".join(" ".join(f"{value:13.5E}" for value in row) for row in A.T.reshape(-1, 5))
    path.write_text(
        "title\ndensity\n 1 0.0 0.0 0.0\n 5 1.0 0.0 0.0\n 5 0.0 1.0 0.0\n 5 0.0 0.0 1.0\n 1 1.0 0.0 0.0 "
        f"0.0\n{values}\n"
    )


def tiles(image, path):
    pyvista.MultiBlock([image.extract_subset((2, 4, 0, 4, 0, 4)), image.extract_subset((0, 2, 0, 4, 0, 4))]).save(path)


def tet_blocks(image, path):
    tets = image.triangulate()
    tets.point_data["ids"] = np.arange(125)
    tets.GetPointData().SetActiveGlobalIds("ids")
    pyvista.MultiBlock([tets.extract_cells(range(150)), tets.extract_cells(range(150, 320))]).save(path)


def exodus(image, path):
    blocks = vtk.vtkPartitionedDataSetCollection()
    blocks.SetPartition(0, 0, image.triangulate())
    write_with(vtk.vtkIOSSWriter(), blocks, path)


BOTH = {
    **{
        f"mode{mode}_{compressor}_{order}.vti": lambda image, path, s=(mode, compressor, order): write_with(
            vtk.vtkXMLImageDataWriter(),
            image,
            path,
            DataMode=s[0],
            CompressorType=s[1],
            ByteOrder=s[2],
            EncodeAppendedData=s[2],
        )
        for mode, compressor, order in [(0, 0, 1), (1, 0, 0), (1, 1, 1), (2, 0, 0), (2, 1, 0), (2, 2, 1), (2, 3, 1)]
    },
    "tets.vtu": lambda image, path: image.triangulate().save(path),
    "grid.vtr": lambda image, path: image.cast_to_rectilinear_grid().save(path),
    "grid.vts": lambda image, path: image.cast_to_structured_grid().save(path),
    "ascii.vtk": lambda image, path: image.save(path, binary=False),
    "binary.vtk": lambda image, path: image.save(path),
    "tets.vtk": lambda image, path: image.triangulate().save(path),
    "pieces.pvti": parallel("ImageData", None),
    "pieces.pvtr": parallel("RectilinearGrid", lambda image: image.cast_to_rectilinear_grid()),
    "pieces.pvts": parallel("StructuredGrid", lambda image: image.cast_to_structured_grid()),
    "pieces.pvtu": parallel("UnstructuredGrid", lambda image: image.triangulate()),
    "tiles.vtm": tiles,
    "tets.vtm": tet_blocks,
    "tets.vtkhdf": lambda image, path: write_with(vtk.vtkHDFWriter(), image.triangulate(), path),
    "tets.ex2": exodus,
    "arrays.npz": lambda _, path: np.savez_compressed(path, a=A, b=B.astype(">i2")),
}
SINGLE = {
    "attached.nrrd": lambda _, path: nrrd.write(str(path), A.astype(">u2"), {"encoding": "raw"}, index_order="C"),
    "packed.nrrd": lambda _, path: nrrd.write(str(path), A, index_order="C"),
    "detached.nhdr": lambda _, path: nrrd.write(str(path), A.astype("<f4"), {"encoding": "raw"}, index_order="C"),
    "packed.mha": lambda image, path: write_with(vtk.vtkMetaImageWriter(), only_a(image), path),
    "plain.mhd": lambda image, path: write_with(vtk.vtkMetaImageWriter(), only_a(image), path, Compression=False),
    "plain.nii": lambda image, path: write_with(vtk.vtkNIFTIImageWriter(), only_a(image), path),
    "packed.nii.gz": lambda image, path: write_with(vtk.vtkNIFTIImageWriter(), only_a(image), path),
    "density.cube": cube,
    "fortran.npy": lambda _, path: np.save(path, np.asfortranarray(A)),
    "scan_5x5x5_uint8.raw": lambda _, path: A.astype(np.uint8).tofile(path),
}


@pytest.fixture(scope="module")
def expected():
    return reebspace.compute((A, B))


@pytest.mark.parametrize("name", [*BOTH, *SINGLE])
def test_every_format_gives_identical_counts_and_areas(name, image, tmp_path, expected):
    (folder := tmp_path / "größe 測定").mkdir()
    (BOTH | SINGLE)[name](image, folder / name)
    np.save(folder / "second.npy", B)
    space = reebspace.compute(folder / name, ("a", "b") if name in BOTH else ("value", "second.npy"))
    assert space.sheet_count == expected.sheet_count and np.array_equal(space.areas, expected.areas)
    if name in BOTH and "npz" not in name:
        assert space.jacobi.positions == pytest.approx(expected.jacobi.positions * image.spacing + image.origin)


@pytest.mark.parametrize("kept", [0.3, 0.8, 0.97])
@pytest.mark.parametrize("name", [*BOTH, *SINGLE])
def test_a_truncated_file_is_refused(name, kept, image, tmp_path):
    (BOTH | SINGLE)[name](image, tmp_path / name)
    files = read_file(tmp_path / name, InputOptions(), 10**9).files
    with open(files[-1], "r+b") as file:
        file.truncate(int(len(file.read()) * kept))
    with pytest.raises(reebspace.InputError, match="cannot read"):
        read_file(tmp_path / name, InputOptions(), 10**9)


@pytest.mark.parametrize("name", ["mode2_1_0.vti", "packed.mha", "packed.nii.gz", "packed.nrrd", "arrays.npz"])
def test_corrupt_compressed_data_is_refused(name, image, tmp_path):
    (BOTH | SINGLE)[name](image, path := tmp_path / name)
    content = bytearray(path.read_bytes())
    content[-200:-180] = bytes(range(100, 120))
    path.write_bytes(content)
    with pytest.raises(reebspace.InputError, match="corrupt"):
        read_file(path, InputOptions(), 10**9)


def huge_nifti(path):
    header = bytearray(352)
    (
        struct.pack_into("<i", header, 0, 348),
        struct.pack_into("<4h", header, 40, 3, *[30000] * 3),
        struct.pack_into("<h", header, 72, 8),
    )
    path.write_bytes(gzip.compress(header))


HUGE = {
    "a.vti": (
        '<VTKFile type="ImageData"><ImageData WholeExtent="0 9999 0 9999 0 9999"><Piece><DataArray/></Piece>'
        "</ImageData></VTKFile>"
    ),
    "a.vtu": '<VTKFile type="UnstructuredGrid"><Piece NumberOfPoints="99999999999"><DataArray/></Piece></VTKFile>',
    "a.vtk": "# vtk DataFile Version 3.0\nx\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 2000000000 float\n0 0 0\n",
    "a.nrrd": "NRRD0004\ntype: float\ndimension: 3\nsizes: 9999 9999 9999\nendian: little\nencoding: raw\n\nabcd",
    "a.mha": "NDims = 3\nDimSize = 9999 9999 9999\nElementType = MET_FLOAT\nElementDataFile = LOCAL\nabcd",
    "a.cube": "t\nd\n1 0 0 0\n9999 1 0 0\n9999 0 1 0\n9999 0 0 1\n1 1 0 0 0\n1.0\n",
    "a.npy": lambda path: np.lib.format.write_array_header_1_0(
        path.open("wb", buffering=0), {"descr": "<f8", "fortran_order": False, "shape": (9999,) * 3}
    ),
    "a.nii.gz": huge_nifti,
}


@pytest.mark.parametrize("name", HUGE)
def test_a_header_that_claims_too_much_is_refused(name, tmp_path, run):
    HUGE[name](tmp_path / name) if callable(HUGE[name]) else (tmp_path / name).write_text(HUGE[name])
    assert run("info", name).refused("claims at least")


def test_data_beyond_the_memory_limit_is_refused(run, volume):
    np.save("big.npy", np.zeros((50, 50, 50)))
    assert run("info", "big.npy", "--max-memory", "500K").refused("1 MB", "--max-memory")
    assert run("compute", volume, "--fields", "a", "b", "--max-memory", "10M").refused("needs about", "10 MB")


@pytest.mark.parametrize(
    "name", ["mode0_0_1.vti", "ascii.vtk", "detached.nhdr", "plain.mhd", "density.cube", "tiles.vtm"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_windows_text_and_upper_case_extensions(name, encoding, image, tmp_path):
    (BOTH | SINGLE)[name](image, path := tmp_path / name)
    (changed := path.with_name(name.upper())).write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert np.array_equal(next(iter(read_file(changed, InputOptions(), 10**9).arrays.values())), A.ravel())


def test_origin_spacing_direction_and_extent_carry_over(image, tmp_path):
    image.direction_matrix, image.extent = [[0, -1, 0], [1, 0, 0], [0, 0, 1]], (2, 6, -3, 1, 10, 14)
    image.save(tmp_path / "turned.vti")
    header = {
        "space": "LPS",
        "space directions": (image.direction_matrix * image.spacing).T,
        "space origin": image.points[0],
    }
    nrrd.write(str(tmp_path / "turned.nrrd"), A, header, index_order="C")
    for name, fields in (("turned.vti", ("a", "b")), ("turned.nrrd", ("value", "x"))):
        reebspace.compute(tmp_path / name, fields).save(tmp_path / "out")
        assert pyvista.read(tmp_path / "out/segmentation.vti").points == pytest.approx(image.points)
        jacobi = pyvista.read(tmp_path / "out/jacobi.vtp")
        assert jacobi.points == pytest.approx(image.points[jacobi["vertex_id"]])


def is_one_solid(mesh, volume):
    """Cracks between cells would show as further boundary, and so as further sheets of two coordinates."""
    mesh["a"], mesh["b"] = mesh.points @ [1, 0.31, 0.17], mesh.points @ [0.23, 1, 0.41]
    space = reebspace.compute(mesh, ("a", "b"), merge_points=True)
    return np.count_nonzero(space.areas > 1e-5) == 1 and space.volumes.sum() == pytest.approx(volume)


@pytest.mark.parametrize(
    "kind",
    [
        "TETRA",
        "HEXAHEDRON",
        "WEDGE",
        "PYRAMID",
        "POLYHEDRON",
        "QUADRATIC_TETRA",
        "QUADRATIC_HEXAHEDRON",
        "QUADRATIC_WEDGE",
        "QUADRATIC_PYRAMID",
        "TRIQUADRATIC_HEXAHEDRON",
        "LAGRANGE_HEXAHEDRON",
        "LAGRANGE_TETRAHEDRON",
        "BEZIER_HEXAHEDRON",
    ],
)
def test_cells_become_conforming_tets(kind):
    source = vtk.vtkCellTypeSource()
    source.SetCellType(getattr(vtk, f"VTK_{kind}")), source.SetBlocksDimensions(2, 3, 2), source.SetCellOrder(3)
    source.SetOutputPrecision(vtk.vtkAlgorithm.DOUBLE_PRECISION), source.Update()
    mesh = pyvista.wrap(source.GetOutput())
    mesh.points = mesh.points.round(9)
    assert is_one_solid(mesh, 12)


def test_voxels_in_any_point_order_with_stray_cells(caplog):
    order = np.random.default_rng(0).permutation(48)
    voxels = pyvista.ImageData(dimensions=(4, 4, 3)).cast_to_unstructured_grid()
    cells = {
        pyvista.CellType.VOXEL: np.argsort(order)[voxels.cell_connectivity.reshape(-1, 8)],
        pyvista.CellType.TRIANGLE: np.array([[0, 1, 2]]),
    }
    with caplog.at_level("INFO", "reebspace"):
        assert is_one_solid(pyvista.UnstructuredGrid(cells, voxels.points[order]), 18)
    assert "1 cells of a lower dimension" in caplog.text


def test_ghost_and_blanked_cells_are_dropped(image):
    flags = np.zeros(64, np.uint8)
    flags[[0, 21]] = 1, 32
    image.cell_data["vtkGhostType"] = flags
    for mesh in (image, image.cast_to_unstructured_grid()):
        assert reebspace.compute(mesh, ("a", "b")).volumes.sum() == pytest.approx(62)
    assert reebspace.compute(image, ("a", "b"), stride=2).volumes.sum() == pytest.approx(56)


def field(source, expression, **options):
    return data_of(source, (expression, "x"), **options).a


def test_field_expressions(image, caplog):
    image["wind"], image["magnitude(wind)"] = np.column_stack([A.ravel(), B.ravel(), 0 * A.ravel()]), 7 * A.ravel()
    image["odd: [name]"], image["ramp"], image.cell_data["load"] = B.ravel(), image.points @ [3, 0, 4], np.arange(64.0)
    for expression, values in {
        "wind:0": A,
        "wind:y": B,
        "magnitude(wind)": 7 * A,
        "odd: [name]": B,
        "z": image.points[:, 2],
    }.items():
        assert np.array_equal(field(image, expression), values.ravel())
    del image.point_data["magnitude(wind)"]
    assert field(image, "magnitude(wind)") == pytest.approx(np.hypot(A, B).ravel())
    for mesh in (image, image.cast_to_structured_grid().rotate_z(30), image.triangulate()):
        assert field(mesh, "gradient(ramp)") == pytest.approx(np.full(125, 5), rel=1e-5)
    with caplog.at_level("INFO", "reebspace"):
        for mesh in (image, image.cast_to_unstructured_grid()):
            assert field(mesh, "load") == pytest.approx(image.cell_data_to_point_data()["load"])
    assert "Averaged the cell array 'load'" in caplog.text


def test_smoothing_is_a_gaussian_that_comes_before_the_stride(image):
    from scipy.ndimage import gaussian_filter

    assert field(image, "a", smooth=0.8, stride=2) == pytest.approx(
        gaussian_filter(A, 0.8, mode="nearest", radius=4)[::2, ::2, ::2].ravel()
    )
    assert field(image.triangulate(), "a", smooth=1).std() < A.std() / 2


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("Wnd", ["did you mean 'wind'", "'a', 'b'"]),
        ("wind", ["3 components", "wind:0"]),
        ("wind:3", ["0 to 2"]),
        ("value", ["no field"]),
        ("small.npy", ["same mesh"]),
        ("gone.vti:a", ["no such file"]),
    ],
)
def test_bad_fields_are_refused(expression, words, image, run):
    image["wind"] = image.points
    image.save("in.vti"), np.save("small.npy", A[1:])
    assert run("jacobi", "in.vti", "--fields", expression, "a").refused(*words)


def test_time_steps(image, tmp_path, run):
    for step in range(2):
        image["a"] = A.ravel() + step
        image.save(tmp_path / f"{step}.vti")
    (tmp_path / "s.pvd").write_text(
        '<VTKFile type="Collection"><Collection><DataSet timestep="0.25" file="0.vti"/><DataSet '
        'timestep="0.5" file="1.vti"/></Collection></VTKFile>'
    )
    assert [field(tmp_path / "s.pvd", "a", time=time)[0] - A.flat[0] for time in (None, 0.25, 0.5, 1)] == [0, 0, 1, 1]
    assert run("info", "s.pvd", "--time", 7).refused("0.25 0.5") and run("info", "0.vti", "--time", 0).refused(
        "no time steps"
    )


def test_raw_files(run):
    A.astype(">u2").tofile("scan.raw")
    assert run("info", "scan.raw").refused("--dims", "--dtype")
    assert run("info", "scan.raw", "--dims", 5, 5, 4, "--dtype", "uint16").refused("250 bytes", "200")
    assert run("info", "scan.raw", "--dims", 5, 5, 5, "--dtype", "wide").refused("not a number type")
    assert np.array_equal(field("scan.raw", "value", dims=(5, 5, 5), dtype=">u2"), A.ravel())


def test_other_refusals(run, image, tmp_path):
    image.triangulate().save("tets.vtu"), image.save("grid.vti"), pyvista.PolyData(image.points).save("cloud.vtp")
    (tmp_path / "empty.vti").touch(), (tmp_path / "notes.txt").write_text("x"), np.save("objects.npy", np.array([{}]))
    (tmp_path / "lost.mhd").write_text(
        "NDims = 3\nDimSize = 2 2 2\nElementType = MET_UCHAR\nElementDataFile = lost.raw\n"
    )
    for name, word in {
        "gone.vti": "no such file",
        ".": "folder",
        "empty.vti": "empty",
        "notes.txt": "extension",
        "lost.mhd": "lost.raw",
        "cloud.vtp": "only points",
        "objects.npy": "Object arrays",
    }.items():
        assert run("info", name).refused(word)
    assert run("jacobi", "tets.vtu", "--fields", "a", "b", "--stride", 2).refused("need a grid")
    assert run("jacobi", "grid.vti", "--fields", "a", "b", "--stride", 9).refused("4 or less")
    assert run("jacobi", "grid.vti", "--fields", "a", "b", "--crop", 0, 5, 0, 4, 0, 4).refused("x axis", "0 to 4")
    assert run("jacobi", "grid.vti", "--fields", "a", "b", "--crop", 0, 0, 1, 1, 0, 4).refused("line or a point")


REAL = {
    "HeadMRVolume.mhd": ("value", "gradient(value)", 4),
    "QuadraticTetra.vtu": ("DistanceToCenter", "Polynomial", 1),
    "avg152T1_RL_nifti.nii.gz": ("value", "gradient(value)", 8),
    "can-vtu.hdf": ("EQPS", "magnitude(VEL)", 1),
    "cth.vtr": ("Pressure", "X Velocity", 8),
    "disk_out_ref.ex2": ("Temp", "V:z", 1),
    "kitchen.vtk": ("h1", "magnitude(velocity)", 2),
    "m4_TotalDensity.cube": ("value", "gradient(value)", 1),
    "multicomb_0.vts": ("Density", "Momentum:0", 1),
    "notch_stress.vtk": ("Nodal Stress-0", "Nodal Stress-normed", 1),
    "post.vtk": ("Pressure", "z", 1),
}


@needs_shared
@pytest.mark.parametrize("name", REAL)
def test_real_volumes(name):
    a, b, stride = REAL[name]
    space = reebspace.compute(SHARED / "formats" / name, (a, b), stride=stride)
    assert space.total_area > 0 and space.segmentation[space.vertex_ids].min() >= 0


@needs_shared
def test_real_surfaces_and_the_tooth_of_the_paper():
    for name, fields in {
        "BuiltInExample1.vti": ("value:0", "value:1"),
        "BuiltInExample3.vti": None,
        "casting.vtu": ("x", "y"),
    }.items():
        assert not reebspace.jacobi_set(SHARED / "formats" / name, fields).boundary.all()
    summary = reebspace.jacobi_set(SHARED / "formats/tooth.nhdr", ("value", "gradient(value)")).summary
    assert (summary["tetrahedra"], summary["edges"]) == (7_588_800, 9_228_973)
