"""Scans and labelled arrays, against the libraries that write them: values, positions, and damaged files."""

import gzip
import struct
import sys

import netCDF4
import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
import tifffile
import vtk
import xarray
from samples import RAMP, assert_cuts_are_refused, data_of, read, vtk_grid
from scipy.spatial.transform import Rotation

import reebspace

pytestmark = pytest.mark.usefixtures("quick_reading")
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()


def scan(values=RAMP, direction=TURN):
    image = sitk.GetImageFromArray(values, isVector=values.ndim == 4)
    image.SetOrigin((10, -20, 30)), image.SetSpacing((1, 2, 3)), image.SetDirection(np.ravel(direction).tolist())
    return image


def assert_is_image(dataset, image):
    (values,) = dataset.arrays.values()
    assert np.array_equal(dataset.as_volume(values), sitk.GetArrayFromImage(image))
    points = [image.TransformIndexToPhysicalPoint(index[::-1]) for index in np.ndindex(image.GetSize()[::-1])]
    assert dataset.coordinates() == pytest.approx(np.array(points), abs=1e-3)


@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("name", ["a.mha", "größe.mhd", "LISTING.mhd", "a.nrrd", "测定.nhdr"])
def test_what_itk_writes(name, dtype, tmp_path):
    image = scan(RAMP.astype(dtype))
    sitk.WriteImage(image, tmp_path / name, useCompression=dtype in ("i2", "f8"))
    assert_is_image(read(tmp_path / name), image)


@pytest.mark.parametrize("name", ["a.mha", "a.nrrd", "a.nii"])
def test_vectors_and_time_series_of_itk(name, tmp_path):
    vectors = np.stack([RAMP, -RAMP], axis=-1)
    sitk.WriteImage(scan(vectors, np.eye(3)), tmp_path / name)
    assert np.array_equal(*read(tmp_path / name).arrays.values(), vectors.reshape(-1, 2))
    sitk.WriteImage(sitk.JoinSeries([scan(RAMP + 1000 * step) for step in range(3)], 0, 0.5), tmp_path / name)
    last = read(tmp_path / name, time=1)
    assert last.times == [0, 0.5, 1] and np.array_equal(*last.arrays.values(), RAMP.ravel() + 2000)


META = "NDims = 3\nDimSize = 4 5 6\nElementType = MET_{}\n{}\nElementDataFile = {}\n"


def test_metaimage_as_people_write_it(tmp_path):
    plain = RAMP.astype("<i4").tobytes()
    files = {"50% a.raw": plain, "z.raw.gz": gzip.compress(plain), "local.raw": b"junk" + plain}
    files |= {f"slice{k:02}.raw": RAMP[k].astype("<i4").tobytes() for k in range(6)}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for content in (
        META.format("LONG", "", "LOCAL").encode() + plain,
        META.format("SHORT", "ElementByteOrderMSB = True", "Local").encode() + RAMP.astype(">i2").tobytes(),
        (META.format("FLOAT", "BinaryData = False", "LOCAL") + " ".join(map(str, RAMP.ravel()))).encode(),
        META.format("INT", "", "50% a.raw").encode(),
        META.format("INT", "", "z.raw").encode(),
        META.format("INT", "HeaderSize = -1", "local.raw").encode(),
        META.format("INT", "HeaderSize = 4", "local.raw").encode(),
        META.format("INT", "", "slice%02d.raw 0 5 1").encode(),
        META.format("INT", "", "LIST\n" + "\n".join(list(files)[3:])).encode(),
    ):
        (tmp_path / "a.mhd").write_bytes(content)
        assert np.array_equal(read(tmp_path / "a.mhd").arrays["MetaImage"], RAMP.ravel()), content[:120]


def affine(matrix):
    return np.block([[matrix * (1, 2, 3), np.array([[10], [-20], [30]])], [np.array([0, 0, 0, 1])]])


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("matrix", [TURN, TURN * (-1, 1, 1), np.diag([-1.0, 1, 1]), np.diag([-1.0, -1, 1])])
@pytest.mark.parametrize(("sform", "order"), [(1, "<"), (0, ">")])
def test_nifti_is_where_nibabel_says_or_else_where_vtk_shows_it(kind, matrix, sform, order, tmp_path):
    image = kind(RAMP.T / 7, None, kind.header_class(endianness=order))
    image.set_qform(affine(matrix), 1), image.set_sform(affine(matrix), sform), image.set_data_dtype("i2")
    image.to_filename(path := tmp_path / "a.nii.gz")
    dataset, loaded = read(path), nibabel.load(path)
    indices = nibabel.affines.apply_affine(np.linalg.inv(loaded.affine), dataset.coordinates())
    assert indices == pytest.approx(indices.round(), abs=1e-3)
    assert dataset.arrays["NIFTI"] == pytest.approx(loaded.get_fdata()[tuple(indices.round().astype(int).T)])
    shown = vtk_grid(vtk.vtkNIFTIImageReader(), path)
    assert dataset.in_frame("grid").coordinates() == pytest.approx(shown.points, abs=1e-5)
    assert np.corrcoef(shown["NIFTI"], dataset.arrays["NIFTI"])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("slope", [np.nan, 0, np.inf])
def test_a_nifti_slope_that_is_no_number_means_no_scaling(slope, tmp_path):
    content = bytearray(nibabel.Nifti1Image(RAMP.T, np.eye(4)).to_bytes())
    struct.pack_into("<2f", content, 112, slope, np.nan)
    (tmp_path / "a.nii").write_bytes(content)
    assert np.array_equal(read(tmp_path / "a.nii").arrays["NIFTI"], RAMP.ravel())


def test_the_axes_of_an_nrrd_are_what_its_header_says(tmp_path):
    path, four = str(tmp_path / "a.nrrd"), np.stack([RAMP, RAMP + 1000])
    nrrd.write(path, four, {"kinds": ["space"] * 3 + ["time"], "spacings": [1, 1, 1, 0.25]}, index_order="C")
    assert np.array_equal(read(path, time=0.25).arrays["ImageFile"], RAMP.ravel() + 1000)
    nrrd.write(path, four, {"space dimension": 3, "space directions": [*np.eye(3), [np.nan] * 3]}, index_order="C")
    assert np.array_equal(read(path).arrays["ImageFile"], four.reshape(2, -1).T)


def write_netcdf(path, form="NETCDF4", heights=None):
    with netCDF4.Dataset(path, "w", format=form) as file:
        axes = {
            "time": [0, 6],
            "level": heights or np.arange(6) * 3,
            "lat": 50 - np.arange(5) * 0.1,
            "lon": np.arange(4),
        }
        for name, values in axes.items():
            file.createDimension(name, None if name == "time" else len(values))
            file.createVariable(name, "f4", (name,))[:] = values
        file["time"].units = "hours since 2000-01-01"
        packed = file.createVariable("temperature", "i2", tuple(axes), fill_value=-999)
        packed.scale_factor, packed.add_offset = 0.5, 100.0
        packed[:] = np.ma.masked_equal([RAMP, RAMP + 1000], 1345)
        file.createVariable("turned", "f8", ("lon", "lat", "level"))[:] = RAMP.T
        file.createVariable("surface", "f8", ("lat", "lon"))[:] = RAMP[0]


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_netcdf_is_unpacked_masked_and_placed(form, tmp_path):
    write_netcdf(tmp_path / "a.nc", form)
    dataset = read(tmp_path / "a.nc", time=6)
    assert np.array_equal(dataset.arrays["temperature"], np.append(RAMP.ravel()[:-1] + 1000, np.nan), equal_nan=True)
    assert np.array_equal(dataset.arrays["turned"], RAMP.ravel()) and len(dataset.arrays) == 2
    assert dataset.points is None and dataset.coordinates()[-1] == pytest.approx([3, 49.6, 15])


def test_uneven_levels_and_xarray_objects(tmp_path):
    write_netcdf(tmp_path / "a.nc", heights=[1, 2, 4, 8, 16, 32])
    with xarray.open_dataset(tmp_path / "a.nc") as opened:
        for source in (tmp_path / "a.nc", opened):
            data = data_of(source, ("turned", "z"), time=1)
            assert np.array_equal(data.a, RAMP.ravel()) and np.array_equal(data.b[::20], 2 ** np.arange(6))
    assert np.array_equal(data_of(xarray.DataArray(RAMP.T, dims=tuple("xyz")), ("value", "x")).a, RAMP.ravel())


def test_tiff_stacks(tmp_path):
    values = RAMP.astype("u2")
    tifffile.imwrite(tmp_path / "plain.tif", values, compression="zlib", photometric="minisblack")
    sitk.WriteImage(sitk.GetImageFromArray(values), tmp_path / "itk.tif")
    (tmp_path / "slices").mkdir()
    for k, page in enumerate(values):
        tifffile.imwrite(tmp_path / f"slices/s{5 * k}.tif", page)
        tifffile.imwrite(tmp_path / "appended.tiff", page, append=True)
    for name in ("plain.tif", "itk.tif", "slices", "appended.tiff"):
        dataset = read(tmp_path / name)
        assert dataset.shape == (4, 5, 6) and np.array_equal(dataset.arrays["value"], RAMP.ravel()), name
    stack = np.stack([np.stack([values, 2 * values], axis=1) + 1000 * step for step in range(2)])
    about = {
        "axes": "TZCYX",
        "spacing": 3,
        "unit": "um",
        "PhysicalSizeX": 0.5,
        "PhysicalSizeY": 0.25,
        "PhysicalSizeZ": 3,
    }
    for kind in ("imagej", "ome"):
        tifffile.imwrite(
            tmp_path / "a.tif", stack, resolution=(2, 4), metadata=dict(about), photometric="minisblack", **{kind: True}
        )
        dataset = read(tmp_path / "a.tif", time=1)
        assert np.array_equal(dataset.arrays["channel_1"], 2 * RAMP.ravel() + 1000)
        assert dataset.spacing.tolist() == [0.5, 0.25, 3]


def write_dicom(folder, series="1.2.3", names="fbadce"):
    image, writer = scan(RAMP.astype("i2") * 2 - 1000), sitk.ImageFileWriter()
    writer.KeepOriginalImageUIDOn(), writer.SetImageIO("GDCMImageIO"), folder.mkdir(exist_ok=True)
    for k, name in enumerate(names):
        piece = image[:, :, k]
        tags = {"0008|0060": "CT", "0020|000e": series, "0020|000d": "1.2", "0028|1052": "-1000", "0028|1053": "2"}
        tags["0020|0032"] = "\\".join(f"{value:.6f}" for value in image.TransformIndexToPhysicalPoint((0, 0, k)))
        tags["0020|0037"] = "\\".join(f"{value:.8f}" for value in TURN.T[:2].ravel())
        for tag, value in tags.items():
            piece.SetMetaData(tag, value)
        writer.SetFileName(str(folder / name)), writer.Execute(piece)
    return image


def test_a_dicom_series_is_ordered_by_position(tmp_path):
    image = write_dicom(tmp_path / "ct")
    assert_is_image(read(tmp_path / "ct"), image)
    write_dicom(tmp_path / "ct", "1.2.4", ["x.dcm", "y.dcm"])
    assert_is_image(read(tmp_path / "ct/a"), image)
    with pytest.raises(reebspace.InputError, match="2 DICOM series"):
        read(tmp_path / "ct")
    (tmp_path / "ct/a").unlink()
    gapped = read(tmp_path / "ct/b")
    assert "uneven" in gapped.warnings[0] and gapped.points[40] == pytest.approx(
        image.TransformIndexToPhysicalPoint((0, 0, 3))
    )


def test_a_dicom_file_of_many_frames(tmp_path):
    sitk.WriteImage(scan(RAMP.astype("u2")), tmp_path / "a.dcm")
    assert_is_image(read(tmp_path / "a.dcm"), sitk.ReadImage(tmp_path / "a.dcm"))


@pytest.mark.parametrize("name", ["a.nc", "classic.nc", "a.tif", "imagej.tif", "ct/c.dcm"])
def test_a_truncated_file_is_refused(name, tmp_path):
    write_netcdf(tmp_path / "a.nc"), write_netcdf(tmp_path / "classic.nc", "NETCDF3_CLASSIC")
    sitk.WriteImage(sitk.GetImageFromArray(RAMP.astype("u2")), tmp_path / "a.tif")
    tifffile.imwrite(
        tmp_path / "imagej.tif", np.tile(RAMP, (1, 9, 9)).astype("f4"), imagej=True, metadata={"axes": "ZYX"}
    )
    write_dicom(tmp_path / "ct", names=[f"{letter}.dcm" for letter in "abcdef"])
    assert_cuts_are_refused(tmp_path / name)


def test_absurd_headers_are_refused(tmp_path, run):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createVariable("v", "f4", [file.createDimension(name, 99_999) for name in "zyx"])
    tifffile.imwrite("a.tif", RAMP[0])
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        file.pages[0].tags["ImageWidth"].overwrite(2_000_000_000)
    sitk.WriteImage(scan(RAMP.astype("u2")), "a.dcm")
    image = pydicom.dcmread("a.dcm")
    image.Rows = image.Columns = 60_000
    image.save_as("a.dcm")
    for name in ("a.nc", "a.tif", "a.dcm"):
        assert run("info", name).refused(name)


def test_a_missing_extra_gives_the_pip_command(tmp_path, run, monkeypatch):
    write_netcdf(tmp_path / "a.nc")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert run("info", "a.nc").refused("pip install '.[formats]'")
