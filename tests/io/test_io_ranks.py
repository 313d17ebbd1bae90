"""VTK's files of several ranks, blocks or steps, as parallel solvers write them."""

import json
import re

import numpy as np
import pytest
import pyvista
import vtk
from samples import read

import reebspace

pytestmark = pytest.mark.usefixtures("quick_reading")
FIELDS = ("f", "g")
EMPTY = {
    "vti": '<VTKFile type="ImageData"><ImageData WholeExtent="0 -1 0 -1 0 -1"><Piece Extent="0 -1 0 -1 0 -1"/>'
    "</ImageData></VTKFile>",
    "vtu": '<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="0" NumberOfCells="0">'
    "<Points></Points></Piece></UnstructuredGrid></VTKFile>",
}


def with_fields(mesh):
    mesh["f"], mesh["g"] = mesh.points @ [0.2, 1, 0], mesh.points @ [0.3, 0, 1]
    return mesh


def rank(first, last):
    """Those layers of points, of a unit cube with seven along x."""
    image = pyvista.ImageData(dimensions=(last - first + 1, 3, 3), spacing=(1 / 6, 0.5, 0.5))
    image.offset = (first, 0, 0)
    return with_fields(image)


def assert_is_the_cube(path, vertices=63, **options):
    space = reebspace.compute(path, FIELDS, **options)
    assert space.summary["vertices"] == vertices and space.total_area == pytest.approx(1.5)
    assert space.volumes.sum() == pytest.approx(1)
    return space


def write_ranks(folder, suffix, ranks, point_arrays=FIELDS, cell_arrays=""):
    pieces = ""
    for number, own in enumerate(ranks):
        path = folder / f"{number}.{suffix}"
        if own is None:
            path.write_text(EMPTY[suffix])
        else:
            (own if suffix == "vti" else own.cast_to_unstructured_grid()).save(path, binary=False)
        extent = f'Extent="{" ".join(map(str, own.extent if own else [0, -1] * 3))}"' if suffix == "vti" else ""
        pieces += f'<Piece {extent} Source="{number}.{suffix}"/>'
    declared = "".join(f'<PDataArray type="Float64" Name="{name}"/>' for name in point_arrays)
    kind, more = "PImageData", f'WholeExtent="0 6 0 2 0 2" Origin="0 0 0" Spacing="{1 / 6} 0.5 0.5">'
    if suffix == "vtu":
        kind, more = "PUnstructuredGrid", '><PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>'
    body = f"{more}<PPointData>{declared}</PPointData><PCellData>{cell_arrays}</PCellData>{pieces}"
    (folder / f"all.p{suffix}").write_text(f'<VTKFile type="{kind}" version="0.1"><{kind} {body}</{kind}></VTKFile>')
    return folder / f"all.p{suffix}"


@pytest.mark.parametrize("suffix", ["vtu", "vti"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_rank_without_cells_is_no_fault(suffix, place, tmp_path):
    ranks = [rank(0, 3), rank(3, 6)]
    ranks.insert(place, None)
    assert_is_the_cube(write_ranks(tmp_path, suffix, ranks))


@pytest.mark.parametrize("suffix", ["vtu", "vti"])
def test_an_array_that_ranks_only_declare_is_left_out_with_a_note(suffix, tmp_path):
    space = assert_is_the_cube(write_ranks(tmp_path, suffix, [rank(0, 3), rank(3, 6)], ("f", "absent", "g")))
    assert any("Left out absent" in note for note in space.summary["notes"])


@pytest.mark.parametrize("end", ["/>", ">\n</DataArray>"])
def test_an_array_without_values_in_a_plain_file_is_left_out(end, tmp_path):
    rank(0, 6).cast_to_unstructured_grid().save(path := tmp_path / "a.vtu", binary=False)
    declared = f'<DataArray type="Float64" Name="absent" format="ascii"{end}</PointData>'
    path.write_text(path.read_text().replace("</PointData>", declared))
    assert "Left out absent" in assert_is_the_cube(path).summary["notes"][0]


@pytest.mark.parametrize("suffix", ["vtu", "vti"])
@pytest.mark.parametrize("version", ["0.1", "2.2"])
def test_ghost_levels_are_ghosts(suffix, version, tmp_path):
    ranks = [rank(0, 4), rank(2, 6)]
    for own, is_ghost in zip(ranks, (np.greater, np.less), strict=True):
        own.cell_data["vtkGhostLevels"] = is_ghost(own.cell_centers().points[:, 0], 0.5).astype(np.uint8)
    path = write_ranks(tmp_path, suffix, ranks, cell_arrays='<PDataArray type="UInt8" Name="vtkGhostLevels"/>')
    for file in tmp_path.glob(f"?.{suffix}"):
        file.write_text(re.sub(r'(<VTKFile[^>]*version=")[^"]*', rf"\g<1>{version}", file.read_text()))
    assert_is_the_cube(path)
    assert "vtkGhostLevels" not in read(path).arrays


def test_lagrange_cells_of_old_files_keep_their_order_in_several_pieces(tmp_path):
    # Before version 2.1, the last two of the edges along z stood the other way round.
    old_order = [0, 18, 24, 6, 2, 20, 26, 8, 9, 21, 15, 3, 11, 23, 17, 5, 1, 19, 7, 25, 4, 22, 10, 16, 12, 14, 13]

    def array(name, kind, values, components=1):
        text = " ".join(map(str, np.ravel(values).tolist()))
        form = f'type="{kind}" NumberOfComponents="{components}" format="ascii"'
        return f'<DataArray Name="{name}" {form}>{text}</DataArray>'

    pieces = '<Piece NumberOfPoints="0" NumberOfCells="0"><Points>' + array("P", "Float64", [], 3) + "</Points><Cells>"
    pieces += "".join(array(name, "Int32", []) for name in ("connectivity", "offsets", "types")) + "</Cells></Piece>"
    for start in (0, 0.5):
        cloud = with_fields(pyvista.PolyData(np.indices((3, 3, 3)).reshape(3, -1).T * [0.25, 0.5, 0.5] + [start, 0, 0]))
        cells = (
            array("connectivity", "Int32", old_order) + array("offsets", "Int32", [27]) + array("types", "UInt8", [72])
        )
        values = "".join(array(name, "Float64", cloud[name]) for name in FIELDS)
        pieces = (
            f'<Piece NumberOfPoints="27" NumberOfCells="1"><Points>{array("P", "Float64", cloud.points, 3)}</Points>'
            f"<Cells>{cells}</Cells><PointData>{values}</PointData></Piece>{pieces}"
        )
    text = f'<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>{pieces}</UnstructuredGrid></VTKFile>'
    (tmp_path / "old.vtu").write_text(text)
    assert_is_the_cube(tmp_path / "old.vtu", 45)


@pytest.mark.parametrize("suffix", ["vtpd", "vtpc", "vtm"])
def test_partitioned_data_is_one_mesh_at_its_own_time(suffix, tmp_path):
    ranks = [own.cast_to_unstructured_grid() for own in (rank(0, 3), rank(3, 6))]
    data, writer = pyvista.MultiBlock(ranks), vtk.vtkXMLMultiBlockDataWriter()
    if suffix == "vtpd":
        data, writer = pyvista.PartitionedDataSet(ranks), vtk.vtkXMLPartitionedDataSetWriter()
    if suffix == "vtpc":
        data, writer = vtk.vtkPartitionedDataSetCollection(), vtk.vtkXMLPartitionedDataSetCollectionWriter()
        data.SetPartition(0, 0, ranks[0]), data.SetPartition(1, 0, ranks[1])
    data.GetFieldData().AddArray(pyvista.convert_array(np.array([2.5]), "TimeValue"))
    writer.SetFileName(str(tmp_path / f"a.{suffix}")), writer.SetInputData(data), writer.Write()
    summary = assert_is_the_cube(tmp_path / f"a.{suffix}").summary
    assert summary["time"] == 2.5 and len(summary["input_files"]) == 3
    assert len(reebspace.batch(tmp_path, FIELDS, tmp_path / "study", jacobi_only=True)) == 1


def test_a_series_in_json_is_a_file_with_steps(run, tmp_path):
    rank(0, 3).save(tmp_path / "flow_0.vti"), rank(0, 6).save(tmp_path / "flow_1.vti")
    files = [{"name": "flow_1.vti", "time": 0.5}, {"name": "flow_0.vti", "time": 0}]
    (path := tmp_path / "flow.vti.series").write_text(json.dumps({"file-series-version": "1.0", "files": files}))
    assert_is_the_cube(path, time=0.5)
    assert [row["time"] for row in reebspace.batch(path, FIELDS, "study", jacobi_only=True)] == [0, 0.5]
    assert run("jacobi", path, "--fields", *FIELDS).status == 0 and (tmp_path / "flow_reeb").is_dir()
    for text in ("[]", '{"files": [1]}', '{"files": []}', "{"):
        path.write_text(text)
        assert run("info", path).refused("flow.vti.series")
        assert run("batch", path, "--fields", *FIELDS, "-o", "other").refused()


@pytest.mark.parametrize("time", ["NaN", "Infinity"])
def test_a_step_whose_time_is_no_number_is_refused(time, run, volume):
    (path := volume.with_name("flow.vti.series")).write_text(f'{{"files": [{{"name": "volume.vti", "time": {time}}}]}}')
    assert run("info", path).refused("volume.vti", "NaN or infinite")
