"""Meshes as simulation codes write them: in pieces, with polyhedra, and in their own formats."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import meshio
import netCDF4
import numpy as np
import plot3d
import pytest
import pyvista
import vtk
from samples import RAMP, ROOT, assert_cuts_are_refused, read, said

import reebspace
from reebspace.io.reading import read_in_child
from reebspace.io.vtk_objects.convert import from_vtk
from reebspace.run.options import InputOptions

pytestmark = pytest.mark.usefixtures("quick_reading")
SLOPES = np.array([100.0, 10, 1])


def box():
    grid = pyvista.ImageData(dimensions=(4, 5, 6))
    grid["f"] = RAMP.ravel()
    return grid


def assert_is_box(path, name="f", **options):
    dataset = read(path, **options)
    assert dataset.arrays[name] == pytest.approx(dataset.coordinates() @ SLOPES, abs=1e-3)
    assert reebspace.compute(path, ("x", "y"), **options).volumes.sum() == pytest.approx(60)
    assert not dataset.warnings


def write_xdmf(folder, form="HDF"):
    tets = box().triangulate()
    mesh = meshio.Mesh(tets.points, [("tetra", tets.cells_dict[10])], {"f": tets["f"]})
    meshio.xdmf.write(folder / "a.xdmf", mesh, data_format=form)
    return folder / "a.xdmf", folder / {"HDF": "a.h5", "XML": "a.xdmf", "Binary": "a2.bin"}[form]


def write_xdmf_grid(folder):
    RAMP.tofile(folder / "f.bin")
    (folder / "a.xmf").write_text(
        '<Xdmf Version="2.0"><Domain><Grid><Topology TopologyType="3DCoRectMesh" Dimensions="6 5 4"/>'
        '<Geometry GeometryType="ORIGIN_DXDYDZ"><DataItem Dimensions="3">0 0 0</DataItem><DataItem Dimensions="3">1 1 1'
        '</DataItem></Geometry><Attribute Name="f" Center="Node"><DataItem Dimensions="6 5 4" Format="Binary" '
        'Precision="8">f.bin</DataItem></Attribute></Grid></Domain></Xdmf>'
    )
    return folder / "a.xmf", folder / "f.bin"


def write_ensight(folder, cut="a.0.00000.geo"):
    writer = vtk.vtkEnSightWriter()
    writer.SetInputData(box().triangulate()), writer.SetPath(str(folder)), writer.SetBaseName("a")
    writer.Write(), writer.WriteCaseFile(1)
    return folder / "a.0.case", folder / cut


def write_cgns(folder):
    """A structured zone, node by node as the CGNS/HDF5 standard lays it out."""

    def node(parent, name, label, kind="MT", data=None):
        group = parent.create_group(name, track_order=True)
        for key, text, size in (("name", name, 33), ("label", label, 33), ("type", kind, 3)):
            group.attrs.create(key, text.encode(), dtype=f"S{size}")
        group.attrs["flags"] = np.int32([1])
        if data is not None:
            group[" data"] = np.frombuffer(data, np.int8) if isinstance(data, bytes) else data
        return group

    with h5py.File(folder / "a.cgns", "w", track_order=True) as file:
        for key, text, size in (
            ("name", b"HDF5 MotherNode", 33),
            ("label", b"Root Node of HDF5 File", 33),
            ("type", b"MT", 3),
        ):
            file.attrs.create(key, text, dtype=f"S{size}")
        file[" format"] = np.frombuffer(b"IEEE_LITTLE_32\0", np.int8)
        node(file, "CGNSLibraryVersion", "CGNSLibraryVersion_t", "R4", np.float32([3.4]))
        base = node(file, "Base", "CGNSBase_t", "I4", np.int32([3, 3]))
        zone = node(base, "Zone", "Zone_t", "I4", np.int32([[4, 5, 6], [3, 4, 5], [0, 0, 0]]))
        node(zone, "ZoneType", "ZoneType_t", "C1", b"Structured")
        coordinates = node(zone, "GridCoordinates", "GridCoordinates_t")
        for axis, values in zip("ZYX", np.indices(RAMP.shape, float), strict=True):
            node(coordinates, f"Coordinate{axis}", "DataArray_t", "R8", values)
        node(node(zone, "Flow", "FlowSolution_t"), "f", "DataArray_t", "R8", RAMP)
    return folder / "a.cgns", None


def write_plot3d(folder, cut="a.xyz", binary=True):
    plot3d.write_plot3D(str(folder / "a.xyz"), [plot3d.Block(*np.indices((4, 5, 6), float))], binary=binary)
    header, values = np.int32([1, 4, 5, 6, 1]), RAMP.ravel()
    (folder / "a.f").write_bytes(
        header.tobytes() + values.tobytes() if binary else " ".join(map(str, [*header, *values])).encode()
    )
    return folder / "a.xyz", folder / cut


def write_gmsh(folder, version=4.1, binary=0, order=1, section="NodeData"):
    arguments = [ROOT / "tests/gmsh_box.py", folder / "a.msh", version, binary, order, section, *SLOPES]
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if "cannot open shared object file" in done.stderr:
        pytest.skip("Gmsh's library needs libGLU and other system libraries")
    assert done.returncode == 0, done.stderr
    return folder / "a.msh", None


def write_published(folder):
    tets = box().triangulate()
    rows = [[120, 300], *tets.points.tolist(), *zip(tets["f"], -tets["f"], strict=True), *tets.cells_dict[10].tolist()]
    (folder / "a.txt").write_text("# counts first\n" + "\n".join(" ".join(map(str, row)) for row in rows))
    return folder / "a.txt", None


WRITERS = {
    "xdmf in hdf5": (write_xdmf, "f"),
    "xdmf as text": (lambda folder: write_xdmf(folder, "XML"), "f"),
    "xdmf grid": (write_xdmf_grid, "f"),
    "ensight": (write_ensight, "f_n"),
    "ensight variable": (lambda folder: write_ensight(folder, "a.0.00000_n.f"), "f_n"),
    "cgns": (write_cgns, "f"),
    "plot3d": (write_plot3d, "Function0"),
    "plot3d function": (lambda folder: write_plot3d(folder, "a.f"), "Function0"),
    "plot3d as text": (lambda folder: write_plot3d(folder, binary=False), "Function0"),
    "plot3d function as text": (lambda folder: write_plot3d(folder, "a.f", binary=False), "Function0"),
    "gmsh 4": (write_gmsh, "f"),
    "gmsh 4 binary, quadratic": (lambda folder: write_gmsh(folder, 4.1, 1, 2), "f"),
    "gmsh 2": (lambda folder: write_gmsh(folder, 2.2), "f"),
    "gmsh 2 binary": (lambda folder: write_gmsh(folder, 2.2, 1), "f"),
    "published": (write_published, "f"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_linear_field_is_read_in_its_place_and_refused_when_cut_short(kind, tmp_path):
    write, name = WRITERS[kind]
    path, cut = write(tmp_path)
    assert_is_box(path, name)
    assert str(cut or path) in read(path).files
    assert_cuts_are_refused(path, cut)


@pytest.mark.parametrize("section", ["NodeData", "ElementNodeData"])
@pytest.mark.parametrize(("version", "binary", "order"), [(4.1, 0, 1), (4.1, 1, 2), (2.2, 0, 2), (2.2, 1, 1)])
def test_a_step_of_a_gmsh_view(version, binary, order, section, tmp_path):
    dataset = read(write_gmsh(tmp_path, version, binary, order, section)[0], time=0.5)
    assert dataset.arrays["f"] == pytest.approx(dataset.points @ SLOPES + 1)


def write_openfoam(folder):
    """Two cubes side by side, with a pressure at two times."""

    def foam(name, kind, body):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(
            f"FoamFile {{ version 2.0; format ascii; class {kind}; object {Path(name).name}; }}\n{body}\n"
        )

    points = [f"({x} {y} {z})" for z in (0, 1) for y in (0, 1) for x in (0, 1, 2)]
    faces = "1 4 10 7, 0 6 9 3, 0 1 7 6, 3 9 10 4, 0 3 4 1, 6 7 10 9, 2 5 11 8, 1 2 8 7, 4 10 11 5, 1 4 5 2, 7 8 11 10"
    foam("constant/polyMesh/points", "vectorField", f"12 ({' '.join(points)})")
    foam("constant/polyMesh/faces", "faceList", "11 (" + " ".join(f"4({face})" for face in faces.split(", ")) + ")")
    foam("constant/polyMesh/owner", "labelList", "11 (0 0 0 0 0 0 1 1 1 1 1)")
    foam("constant/polyMesh/neighbour", "labelList", "1 (1)")
    foam("constant/polyMesh/boundary", "polyBoundaryMesh", "1 (walls { type wall; nFaces 10; startFace 1; })")
    foam(
        "system/controlDict", "dictionary", "startTime 0; endTime 1; deltaT 1; writeControl timeStep; writeInterval 1;"
    )
    for time in (0, 1):
        values = f"internalField nonuniform List<scalar> 2 ({time} 5);"
        foam(
            f"{time}/p",
            "volScalarField",
            f"dimensions [0 0 0 0 0 0 0]; {values} boundaryField {{ walls {{ type zeroGradient; }} }}",
        )
    (folder / "a.foam").touch()
    return folder / "a.foam"


def test_an_openfoam_case(tmp_path):
    dataset = read(path := write_openfoam(tmp_path), time=1)
    assert np.array_equal(dataset.arrays["p"], 1 + 2 * dataset.points[:, 0]) and str(tmp_path / "1/p") in dataset.files
    assert reebspace.compute(path, ("x", "y")).volumes.sum() == pytest.approx(2)
    for cut in ("constant/polyMesh/points", "0/p"):
        assert_cuts_are_refused(path, tmp_path / cut)


def test_a_decomposed_case_is_read_where_the_processors_have_more(tmp_path):
    path = write_openfoam(tmp_path)
    for number in range(2):
        write_openfoam(piece := tmp_path / f"processor{number}")
        (piece / "1").rename(piece / "5")
        points = piece / "constant/polyMesh/points"
        points.write_text(
            re.sub(r"\((\d) (?=\d \d\))", lambda x, n=number: f"({int(x[1]) + 2 * n} ", points.read_text())
        )
    dataset = read(path, time=5)
    assert dataset.point_count == 20 and set(dataset.arrays["p"]) == {1, 3, 5} and "--pick case" in said(dataset)
    assert read(path).times == [0, 5] and read(path, time=1).point_count == 12
    assert read(path, pick={"case": "reconstructed"}).times == [0, 1]


def test_what_vtk_cannot_expand_is_not_called_corrupt(tmp_path):
    path, field = write_openfoam(tmp_path), tmp_path / "0/p"
    shutil.copy(field, tmp_path / "0/q")
    field.write_text(field.read_text().replace("boundaryField {", 'boundaryField {\n#includeEtc "caseDicts/types"\n'))
    with pytest.raises(reebspace.InputError, match="--time 1") as refusal:
        read(path)
    assert "corrupt" not in str(refusal.value).partition(":")[2]
    assert "Left out q: it is only at --time 0" in said(read(path, time=1))


def test_functions_on_one_xdmf_mesh_are_its_arrays(tmp_path):
    tets = box().triangulate()

    def numbers(values, kind="Float"):
        head = f'Dimensions="{len(values)} {values.size // len(values)}" NumberType="{kind}" Precision="8"'
        return f"<DataItem {head}>{' '.join(map(str, values.ravel()))}</DataItem>"

    mesh = (
        f'<Topology TopologyType="Tetrahedron" NumberOfElements="300">{numbers(tets.cells_dict[10], "Int")}</Topology>'
    )
    grids = f'<Grid Name="mesh" GridType="Uniform">{mesh}<Geometry>{numbers(tets.points)}</Geometry></Grid>'
    link = "xpointer(/Xdmf/Domain/Grid[@GridType='Uniform'][1]/*[self::Topology or self::Geometry])"
    for name, times in {"u": (0, 0.5, 1), "p": (0, 0.5)}.items():
        grids += f'<Grid Name="{name}" GridType="Collection" CollectionType="Temporal">'
        for time in times:
            grids += f'<Grid GridType="Uniform"><xi:include xpointer="{link}"/><Time Value="{time}"/>'
            grids += f'<Attribute Name="{name}" Center="Node">{numbers(tets["f"] + time)}</Attribute></Grid>'
        grids += "</Grid>"
    path = tmp_path / "a.xdmf"
    path.write_text(f'<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{grids}</Domain></Xdmf>')
    assert_is_box(path, "u")
    dataset = read(path, time=0.5)
    assert dataset.arrays["p"] == pytest.approx(dataset.points @ SLOPES + 0.5) and len(dataset.cells) == 300
    assert list(read(path, time=1).arrays) == ["u"] and "p, which is only at --time 0 0.5" in said(read(path, time=1))


def test_a_variable_of_one_exodus_block(tmp_path):
    tets = box().triangulate()
    is_low = tets.cell_centers().points[:, 0] < 1
    with netCDF4.Dataset(tmp_path / "a.e", "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"api_version": np.float32(5.1), "version": np.float32(5.1), "title": "a"})
        file.setncatts({"floating_point_word_size": np.int32(8), "file_size": np.int32(1)})
        sizes = {"num_dim": 3, "num_nodes": 120, "num_elem": 300, "num_el_blk": 2, "num_elem_var": 1}
        for name, size in (sizes | {"len_string": 33, "len_name": 33, "time_step": None}).items():
            file.createDimension(name, size)
        file.createVariable("time_whole", "f8", ["time_step"])[0] = 0
        for name, values in zip("xyz", tets.points.T, strict=True):
            file.createVariable(f"coord{name}", "f8", ["num_nodes"])[:] = values
        for name, values in {"eb_status": [1, 1], "eb_prop1": [1, 2]}.items():
            file.createVariable(name, "i4", ["num_el_blk"])[:] = values
        file["eb_prop1"].setncattr("name", "ID")
        for number, cells in enumerate([tets.cells_dict[10][is_low], tets.cells_dict[10][~is_low]], 1):
            dims = (
                file.createDimension(f"num_el_in_blk{number}", len(cells)),
                file.createDimension(f"num_nod_per_el{number}", 4),
            )
            file.createVariable(f"connect{number}", "i4", dims)[:] = cells + 1
            file[f"connect{number}"].elem_type = "TETRA"
        file.createVariable("name_elem_var", "S1", ["num_elem_var", "len_name"])[0, :6] = list("stress")
        file.createVariable("elem_var_tab", "i4", ["num_el_blk", "num_elem_var"])[:] = [[1], [0]]
        file.createVariable("vals_elem_var1eb1", "f8", ["time_step", "num_el_in_blk1"])[0] = 7
    dataset = read(tmp_path / "a.e")
    assert dataset.arrays["stress"] == pytest.approx(np.where(dataset.points[:, 0] <= 1, 7, np.nan), nan_ok=True)
    assert "Only part of the mesh has stress" in said(dataset)
    assert reebspace.compute(tmp_path / "a.e", ("stress", "y"), drop_nan=True).jacobi.summary["tetrahedra"] == 100


@pytest.mark.parametrize("are_images", [True, False])
def test_a_point_array_of_one_block(are_images):
    halves = [pyvista.ImageData(dimensions=(3, 3, 3), origin=(start, 0, 0)) for start in (0, 2)]
    halves[1]["own"] = np.arange(27)
    dataset = from_vtk(
        pyvista.MultiBlock([half if are_images else half.triangulate() for half in halves]), InputOptions()
    )
    assert np.array_equal(np.isnan(dataset.arrays["own"]), dataset.coordinate(0) < 2) and "own" in said(dataset)


def test_absurd_headers_are_refused(tmp_path, run):
    def changed(path, old, new, named=None):
        assert re.search(old, path.read_bytes())
        path.write_bytes(re.sub(old, new, path.read_bytes(), count=1))
        return named or path

    huge = np.int32(2_000_000_000).tobytes()
    case, geometry = write_ensight(tmp_path)
    foam = write_openfoam(tmp_path)
    with h5py.File(write_cgns(tmp_path)[0], "r+") as file:
        file["Base/Zone/ data"][:2] = [[9999] * 3, [9998] * 3]
    Path("a.msh").write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9999999999\n$EndNodes\n$Elements\n0\n$EndElements"
    )
    for path in (
        changed(write_xdmf_grid(tmp_path)[0], b'"6 5 4" Format', b'"9999 9999 9999" Format'),
        changed(write_published(tmp_path)[0], b"120 300", b"9999999999 300"),
        changed(write_plot3d(tmp_path)[0], np.int32(4).tobytes(), huge),
        changed(geometry, b"(?s)(?<=coordinates.{69})....", huge, case),
        changed(tmp_path / "constant/polyMesh/points", b"12 ", b"2000000000 ", foam),
        tmp_path / "a.cgns",
        tmp_path / "a.msh",
    ):
        with pytest.raises(reebspace.InputError, match="cannot read"):
            read_in_child(path, InputOptions(max_memory=10**9))


@pytest.mark.parametrize("write", [write_xdmf, write_ensight, write_cgns, write_plot3d])
def test_the_reading_process_gives_the_same_as_this_one(write, tmp_path):
    path = write(tmp_path)[0]
    apart, here = read_in_child(path, InputOptions()), read(path)
    np.testing.assert_equal(*((own.points, own.cells, own.arrays) for own in (apart, here)))


def test_arrays_of_any_layout_convert():
    code = """
from vtkmodules.vtkCommonCore import vtkAffineArray, vtkConstantArray, vtkSOADataArrayTemplate
from reebspace.io.vtk_objects.arrays import to_numpy
constant, affine, apart = vtkConstantArray["uint8"](), vtkAffineArray["int32"](), vtkSOADataArrayTemplate["float32"]()
constant.ConstructBackend(7), affine.ConstructBackend(4, 1), apart.SetNumberOfComponents(2)
constant.SetNumberOfTuples(2), affine.SetNumberOfTuples(3), apart.SetNumberOfTuples(2)
apart.SetTuple2(0, 1, 2), apart.SetTuple2(1, 3, 4)
print([to_numpy(array).tolist() for array in (constant, affine, apart)])
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert printed.stdout == "[[7, 7], [1, 5, 9], [[1.0, 2.0], [3.0, 4.0]]]\n", printed.stderr


@pytest.mark.parametrize("kind", ["ImageData", "StructuredGrid"])
def test_ghost_layers_of_pieces_lose_nothing(kind, tmp_path):
    """Each piece has nonsense in the layer that the other owns."""
    letter, entries = kind[0].lower(), ""
    for number, (low, high, ghost) in enumerate([(0, 3, -1), (1, 5, 0)]):
        piece = box().extract_subset((0, 3, 0, 4, low, high), rebase_coordinates=False)
        for data, shape in ((piece.point_data, (-1, 20)), (piece.cell_data, (-1, 12))):
            flags = np.zeros(data.valid_array_len, np.uint8)
            flags.reshape(shape)[ghost] = 1
            data["vtkGhostType"] = flags
        piece["f"][piece.point_data["vtkGhostType"] == 1] = -7
        (piece if letter == "i" else piece.cast_to_structured_grid()).save(tmp_path / f"{number}.vt{letter}")
        if letter == "s":
            text = (tmp_path / f"{number}.vts").read_bytes()
            (tmp_path / f"{number}.vts").write_bytes(
                re.sub(rb'Extent="[^"]*"', b'Extent="0 3 0 4 %d %d"' % (low, high), text)
            )
        entries += f'<Piece Extent="0 3 0 4 {low} {high}" Source="{number}.vt{letter}"/>'
    ghosts = '<PDataArray type="UInt8" Name="vtkGhostType"/>'
    (path := tmp_path / f"a.pvt{letter}").write_text(
        f'<VTKFile type="P{kind}"><P{kind} WholeExtent="0 3 0 4 0 5" GhostLevel="1" Origin="0 0 0" Spacing="1 1 1">'
        f'<PPointData><PDataArray type="Float64" Name="f"/>{ghosts}</PPointData><PCellData>{ghosts}</PCellData>'
        f'<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>{entries}</P{kind}></VTKFile>'
    )
    assert_is_box(path)


def test_a_step_in_parts_is_joined(tmp_path):
    tets = box().triangulate()
    for part in range(2):
        tets.extract_cells(range(150 * part, 150 * part + 150)).save(tmp_path / f"{part}.vtu")
    entries = "".join(f'<DataSet timestep="0" part="{part}" file="{part}.vtu"/>' for part in range(2))
    (tmp_path / "a.pvd").write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    assert_is_box(tmp_path / "a.pvd")


@pytest.mark.parametrize("name", ["a.vtu", "a.vtkhdf", "a.vtm"])
def test_a_crack_stays_open_in_every_format(name, tmp_path):
    hot = box().triangulate().translate((3, 0, 0))
    hot["f"] = hot["f"] + 5000
    cracked = pyvista.merge([box().triangulate(), hot], merge_points=False)
    blocks = pyvista.MultiBlock([cracked, hot.translate((9, 0, 0))])
    (blocks if name == "a.vtm" else cracked).save(tmp_path / name)
    assert any(
        "jump between 30 points" in note for note in reebspace.jacobi_set(tmp_path / name, ("f", "x")).summary["notes"]
    )


def test_levels_of_refinement_are_refused_by_name():
    coarse, fine = pyvista.ImageData(dimensions=(3, 3, 3)), pyvista.ImageData(dimensions=(3, 3, 3), spacing=[0.5] * 3)
    with pytest.raises(reebspace.InputError, match="AMR"):
        reebspace.compute(pyvista.MultiBlock([coarse, fine.translate((2, 0, 0))]), ("x", "y"))


@pytest.mark.parametrize("seed", range(8))
def test_a_polyhedron_with_hanging_nodes_in_any_point_order(seed):
    """A cube of side 2, with four unit cubes on its face x = 2."""
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    sides = [[np.insert(corner, axis, side) for corner in corners] for axis in range(3) for side in (0, 1)]
    small = [[np.add(face, (2, y, z)) for face in sides] for y in (0, 1) for z in (0, 1)]
    large = [2 * np.array(sides[0]), *(cell[0] for cell in small)]
    for face in 2 * np.array(sides[2:]):
        large.append(np.insert(face, 2, (face[1] + face[2]) // 2, axis=0))
    places = sorted({tuple(point) for cell in (large, *small) for face in cell for point in face})
    places = [places[index] for index in np.random.default_rng(seed).permutation(len(places))]
    cells = []
    for cell in (large, *small):
        stream = [len(cell), *(word for face in cell for word in (len(face), *(places.index(tuple(p)) for p in face)))]
        cells += [len(stream), *stream]
    mesh = pyvista.UnstructuredGrid(cells, [pyvista.CellType.POLYHEDRON] * 5, np.array(places, float))
    mesh["a"], mesh["b"] = mesh.points @ [1, 0.25, 0.125], mesh.points @ [0.125, 1, 0.5]
    space = reebspace.compute(mesh, ("a", "b"))
    assert np.count_nonzero(space.areas > 1e-9) == 1 and space.volumes.sum() == pytest.approx(12)


def test_annotations_and_titles_are_no_corruption(tmp_path):
    box().triangulate().save(tmp_path / "a.vtu", binary=False)
    key = '<InformationKey name="GLOBAL_TEMPORAL_VARIABLE" location="vtkExodusIIReader">1</InformationKey></DataArray>'
    (tmp_path / "a.vtu").write_text((tmp_path / "a.vtu").read_text().replace("</DataArray>", key, 1))
    assert_is_box(tmp_path / "a.vtu")
    grid = box()
    grid["points 99999999"], grid["größe"] = grid["f"], grid["f"]
    grid.save(tmp_path / "a.vtk", binary=False)
    (tmp_path / "a.vtk").write_text((tmp_path / "a.vtk").read_text().replace("vtk output", "Points 20240131 of a run"))
    assert_is_box(tmp_path / "a.vtk", "größe")
