"""Label maps and surfaces for other programs, read back by the formats' own libraries."""

import json
import shutil
from pathlib import Path

import meshio
import nibabel
import numpy as np
import pytest
import SimpleITK
import tifffile
from samples import ROOT, enclosed_volume, grid_mesh, is_closed, read_rows
from scipy.spatial.transform import Rotation

import reebspace

TRUTH = np.zeros((20, 26, 32), np.uint8)
TRUTH[2:14, 4:18, 4:16], TRUTH[8:16, 12:22, 20:28] = 1, 2
SCAN = np.array([10, 100, 200], np.int16)[TRUTH]
TURN = Rotation.from_euler("xyz", (20, -35, 50), degrees=True).as_matrix()
FIELDS = ["--fields", "value", "gradient(value)"]


def write_nifti(flips=(1, 1, -1)):
    affine = np.eye(4)
    affine[:3, :3], affine[:3, 3] = TURN * (0.5, 0.75, 1.25) * flips, (-30, 12, 7)
    image = nibabel.Nifti1Image(SCAN.T, affine)
    image.header.set_xyzt_units("mm")
    image.to_filename("scan.nii.gz")
    return affine


def itk_scan():
    image = SimpleITK.GetImageFromArray(SCAN)
    image.SetDirection(TURN.ravel())
    image.SetSpacing((0.5, 0.75, 1.25))
    image.SetOrigin((-30, 12, 7))
    return image


def write_dicom(image):
    Path("scan").mkdir()
    writer = SimpleITK.ImageFileWriter()
    writer.KeepOriginalImageUIDOn()
    for index in range(image.GetDepth()):
        layer = image[:, :, index]
        tags = {
            "0008|0060": "CT",
            "0020|000e": "1.2.3.4",
            "0020|0032": "\\".join(f"{x:.6f}" for x in image.TransformIndexToPhysicalPoint((0, 0, index))),
            "0020|0037": "\\".join(f"{x:.8f}" for x in TURN.T[:2].ravel()),
        }
        for tag, text in tags.items():
            layer.SetMetaData(tag, text)
        writer.SetFileName(f"scan/{index * 7 % 20}.dcm")
        writer.Execute(layer)


def assert_overlays(path, image):
    labels = SimpleITK.ReadImage(path)
    for part in ("GetOrigin", "GetSpacing", "GetDirection"):
        assert getattr(labels, part)() == pytest.approx(getattr(image, part)(), abs=1e-4)
    assert np.array_equal(SimpleITK.GetArrayFromImage(labels), TRUTH)


@pytest.mark.parametrize("flips", [(1, 1, -1), (-1, 1, 1), (1, 1, 1)])
@pytest.mark.parametrize("frame", ["world", "grid"])
def test_an_oblique_nifti_comes_back_with_its_own_affine(run, flips, frame):
    affine = write_nifti(flips)
    run("features", "scan.nii.gz", *FIELDS, "--frame", frame)
    run("edit", "scan_features", "--name", 2, "@bead")
    image = SimpleITK.ReadImage("scan.nii.gz")
    Path("scan.nii.gz").unlink()
    assert [run("export", "scan_features", name).status for name in ("labels.nii.gz", "labels.nrrd")] == [0, 0]
    labels = nibabel.load("labels.nii.gz")
    assert labels.affine == pytest.approx(affine, abs=1e-5) and np.array_equal(np.asarray(labels.dataobj), TRUTH.T)
    assert labels.header.get_xyzt_units()[0] == "mm"
    assert [list(row.values())[:3] for row in read_rows(Path("labels.csv"))] == [
        ["1", "1", "feature 1"],
        ["2", "2", "'@bead"],
    ]
    assert_overlays("labels.nrrd", image)


@pytest.mark.parametrize("name", ["scan.nrrd", "scan.mha", "scan"])
def test_the_labels_of_nrrd_and_dicom_overlay_their_input(run, name):
    write_dicom(itk_scan()) if name == "scan" else SimpleITK.WriteImage(itk_scan(), name)
    run("features", name, *FIELDS)
    run("select", name, *FIELDS, "--box", 50, 300, 0, "inf")
    for folder, output in (
        ("scan_features", "labels.nii"),
        ("scan_features", "labels.nrrd"),
        ("scan_parts", "parts.nrrd"),
    ):
        assert run("export", folder, output).status == 0
        assert_overlays(output, itk_scan())


@pytest.mark.parametrize("stride", [1, 2, 3])
def test_a_cropped_and_strided_result_has_the_nearest_label_and_zero_outside(run, stride):
    write_nifti()
    # The slices of this file are stored from the top down, and --crop counts them as ParaView does.
    parts = reebspace.select(
        "scan.nii.gz", ("value", "x"), box=(50, 300, -99, 99), crop=(6, 25, 0, 25, 1, 14), stride=stride
    )
    parts.export("labels.nii")
    expected = np.zeros_like(TRUTH)
    kept = [np.arange(18, 4, -stride), np.arange(0, 26, stride), np.arange(6, 26, stride)]
    nearest = [
        own[np.abs(np.arange(*ends)[:, None] - own).argmin(axis=1)]
        for own, ends in zip(kept, [(5, 19), (0, 26), (6, 26)], strict=True)
    ]
    expected[5:19, :, 6:26] = TRUTH[np.ix_(*nearest)]
    assert np.array_equal(np.asarray(nibabel.load("labels.nii").dataobj).T, expected)


def test_a_tiff_keeps_its_spacing_and_can_have_chosen_ids(run):
    tifffile.imwrite(
        "scan.tif",
        SCAN.astype(np.uint16),
        imagej=True,
        resolution=(2, 4),
        metadata={"axes": "ZYX", "spacing": 3, "unit": "um"},
    )
    run("features", "scan.tif", *FIELDS)
    run("export", "scan_features", "labels.tif", "--id", 2)
    with tifffile.TiffFile("labels.tif") as file:
        assert np.array_equal(file.asarray(), TRUTH == 2) and file.pages[0].resolution == (2, 4)
        assert (file.imagej_metadata["spacing"], file.imagej_metadata["unit"]) == (3, "um")


def test_sheets_are_exported_and_an_old_result_reads_its_input_again(run):
    shutil.copy(ROOT / "data/blobs.vti", "blobs.vti")
    space = reebspace.compute("blobs.vti", ("temperature", "height"), stride=2, simplify=0.05)
    space.save("out")
    arrays = dict(np.load("out/result.npz"))
    header = json.loads(arrays["header"].tobytes()) | {"facts": {}, "cutout": None}
    np.savez("out/result.npz", **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    assert [run("export", "out", name).status for name in ("sheets.tif", "sheets.stl")] == [0, 0]
    ids = np.array([-1, *(int(row["id"]) for row in read_rows(Path("sheets.csv")))])
    assert np.array_equal(ids[tifffile.imread("sheets.tif")[::2, ::2, ::2].ravel()], space.segmentation)
    Path("blobs.vti").write_bytes(Path("blobs.vti").read_bytes() + b" ")
    assert run("export", "out", "again.tif").refused("blobs.vti has changed") and not list(Path().glob("*again*"))


@pytest.mark.parametrize("suffix", ["stl", "ply"])
@pytest.mark.parametrize("mesh", ["grid", "tets"])
def test_surfaces_are_closed_and_hold_the_volume_of_the_table(tmp_path, suffix, mesh):
    z, y, x = np.indices((30, 40, 40))
    ring = (np.hypot(x - 20, y - 20) - 14) ** 2 + (z - 6) ** 2 < 7
    plate, corner = (abs(z - 16.5) < 2) & (abs(x - 20) < 15) & (abs(y - 20) < 15), (z > 21) & (x < 14) & (y < 14)
    scan = 1.0 * (ring | plate | corner)
    source = ((scan, 0 * scan), None) if mesh == "grid" else (grid_mesh((40, 40, 30)), (scan.ravel(), 0 * scan.ravel()))
    found = reebspace.features(*source)
    assert len(found) == 4
    for feature, volume in enumerate(found.table["volume"]):
        found.export(path := tmp_path / f"surface.{suffix}", [feature])
        surface = meshio.read(path)
        triangles = surface.cells_dict["triangle"]
        assert is_closed(triangles) and enclosed_volume(surface.points, triangles) == pytest.approx(volume, rel=0.02)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["scan_features", "scan.nii.gz"], "replace the input"),
        (["scan_features", "link.nii.gz"], "replace the input"),
        (["scan_features", "scan_features/features.nii"], "part of a result"),
        (["scan_features", "mine.nii"], "mine.csv"),
        (["scan_features", "labels.png"], "must end in"),
        (["scan_features", "nowhere/labels.nii"], "cannot write"),
        (["scan_features", "labels.nii", "--id", 7], "no feature 7"),
        ([".", "labels.nii"], "no features, parts or sheets"),
        (["mesh", "labels.nii"], "uniform grid"),
    ],
)
def test_a_bad_export_changes_no_file(run, words, said):
    write_nifti()
    run("features", "scan.nii.gz", *FIELDS)
    reebspace.features(grid_mesh((3, 3, 3)), ("x", "y")).save("mesh")
    Path("link.nii.gz").symlink_to("scan.nii.gz")
    Path("mine.csv").write_text("name,x,y,z\n")
    before = {path: path.read_bytes() for path in Path().rglob("*.*") if path.is_file()}
    assert run("export", *words).refused(said)
    assert {path: path.read_bytes() for path in Path().rglob("*.*") if path.is_file()} == before
