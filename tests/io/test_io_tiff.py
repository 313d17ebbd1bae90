"""TIFF as microscopes, ImageJ and reconstruction programs write it."""

import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
from samples import COLUMN, LAYER, RAMP, ROW, assert_is_grid, data_of, read, said

import reebspace

pytestmark = pytest.mark.usefixtures("quick_reading")
STACK = RAMP.astype("u2")


def write(path, values=STACK, **options):
    path.parent.mkdir(exist_ok=True)
    tifffile.imwrite(path, values, photometric="minisblack", **options)
    return path


def imagej(path, resolution=(1, 1), values=STACK, **metadata):
    return write(path, values, imagej=True, resolution=resolution, metadata={"axes": "ZYX"} | metadata)


def test_each_axis_of_ome_has_its_unit(tmp_path):
    sizes = {"PhysicalSizeX": 0.3, "PhysicalSizeY": 300, "PhysicalSizeYUnit": "nm", "PhysicalSizeZ": 1e-5}
    dataset = read(write(tmp_path / "a.ome.tif", metadata={"axes": "ZYX", "PhysicalSizeZUnit": "dm"} | sizes))
    assert dataset.spacing == pytest.approx([0.3, 0.3, 1]) and "converted" in said(dataset)
    dataset = read(write(tmp_path / "a.ome.tif", metadata={"axes": "ZYX", "PhysicalSizeX": 2, "PhysicalSizeY": 2}))
    assert dataset.spacing.tolist() == [2, 2, 1] and "no PhysicalSizeZ" in said(dataset)


def test_imagej_has_units_an_origin_and_a_calibration(tmp_path):
    path = imagej(tmp_path / "a.tif", (0.02, 0.02), unit="nm", zunit="\\u00B5m", spacing=0.2, xorigin=2)
    assert_is_grid(read(path), "value", RAMP, 50 * (COLUMN - 2), 50 * ROW, 200 * LAYER)
    dataset = read(imagej(path, values=STACK + 32010, cf=0, c0=-32768.0, c1=1.0))
    assert_is_grid(dataset, "value", RAMP - 758, COLUMN, ROW, LAYER)
    assert_is_grid(
        read(imagej(path, cf=1, c0=1, c1=2, c2=0.5)), "value", 1 + 2 * RAMP + RAMP**2 / 2, COLUMN, ROW, LAYER
    )
    assert "calibration (function 8) is not applied" in said(read(imagej(path, cf=8, c0=1.0)))


def test_a_resolution_of_zero_and_those_of_plain_files(tmp_path):
    dataset = read(imagej(tmp_path / "a.tif", ((0, 1), (0, 1)), unit="um"))
    assert dataset.spacing.tolist() == [1, 1, 1] and "resolution is 0" in said(dataset)
    dataset = read(write(tmp_path / "a.tif", resolution=(72, 72), resolutionunit="INCH"))
    assert dataset.spacing.tolist() == [1, 1, 1] and "screen" in said(dataset)
    dataset = read(write(tmp_path / "a.tif", resolution=(20, 40), resolutionunit="CENTIMETER"))
    assert dataset.spacing[:2] == pytest.approx(sitk.ReadImage(tmp_path / "a.tif").GetSpacing()[:2])
    assert dataset.spacing[2] == 0.5 and "no distance between slices" in said(dataset)


@pytest.mark.parametrize("cuts", [[2, 4], [1, 4], [5]])
def test_a_stack_that_was_appended_in_pieces(cuts, tmp_path):
    for piece in np.split(STACK, cuts):
        write(tmp_path / "a.tif", piece.squeeze(), append=True)
    assert_is_grid(read(tmp_path / "a.tif"), "value", RAMP, COLUMN, ROW, LAYER)
    assert read(tmp_path / "a.tif", pick={"series": 0}).shape[2] == cuts[0]


def test_a_thumbnail_and_a_second_image_are_named(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        file.write(STACK[0, :2], metadata={"PhysicalSizeX": 9})
        file.write(STACK, photometric="minisblack", metadata={"axes": "ZYX", "PhysicalSizeX": 2})
    dataset = read(tmp_path / "a.ome.tif")
    assert_is_grid(dataset, "value", RAMP, 2 * COLUMN, ROW, LAYER)
    assert "--pick series" in said(dataset) and read(tmp_path / "a.ome.tif", pick={"series": 0}).spacing[0] == 9


def test_pages_that_are_called_channels_can_be_slices(tmp_path):
    path = write(tmp_path / "a.tif", imagej=True)
    assert len(read(path).arrays) == 6 and "--pick slices=channels" in said(read(path))
    assert_is_grid(read(path, pick={"slices": "channels"}), "value", RAMP, COLUMN, ROW, LAYER)


@pytest.mark.parametrize("name", ["cell_z{z:02}_ch{c:02}_t{t}.tif", "T{t}-C{c}-{z}.TIF", "s1_w{c}_t{t:03}_z{z}.tif"])
def test_names_in_a_folder_tell_channels_and_times(name, tmp_path):
    for t, c, z in np.ndindex(2, 2, 6):
        write(tmp_path / name.format(t=t, c=c, z=z), STACK[z] + 1000 * c + 2000 * t)
    assert_is_grid(read(tmp_path), "channel_0", RAMP, COLUMN, ROW, LAYER)
    assert_is_grid(read(tmp_path, time=1), "channel_1", RAMP + 3000, COLUMN, ROW, LAYER)
    (tmp_path / name.format(t=0, c=1, z=3)).unlink()
    with pytest.raises(reebspace.InputError, match="missing"):
        read(tmp_path)


def test_a_missing_slice_leaves_a_gap_and_a_preview_is_none(tmp_path):
    there = [0, 1, 3, 4, 5]
    for z in there:
        write(tmp_path / f"rec{z:04}.tif", STACK[z])
    write(tmp_path / "rec_spr.tif", STACK[0, :2])
    dataset = read(tmp_path)
    assert_is_grid(dataset, "value", RAMP[there], COLUMN, ROW, LAYER[there])
    assert "numbered 2 are missing" in dataset.warnings[0] and "rec_spr" in said(dataset)


def write_ome_set(folder, companion):
    def uuid(z):
        return f"urn:uuid:00000000-0000-4000-8000-00000000000{z}"

    def document(own, body):
        schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
        return f'<?xml version="1.0"?><OME xmlns="{schema}" UUID="{own}">{body}</OME>'

    plane = '<TiffData FirstZ="{0}" IFD="0" PlaneCount="1"><UUID FileName="z{0}.ome.tif">{1}</UUID></TiffData>'
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="40" SizeY="50" '
        'SizeZ="6" SizeC="1" SizeT="1" PhysicalSizeX="0.5" PhysicalSizeY="0.5" PhysicalSizeZ="2">'
        '<Channel ID="Channel:0:0" SamplesPerPixel="1"/>'
    )
    image += "".join(plane.format(z, uuid(z)) for z in range(6)) + "</Pixels></Image>"
    (folder / "a.companion.ome").write_text(document(uuid(9), image))
    body = f'<BinaryOnly MetadataFile="a.companion.ome" UUID="{uuid(9)}"/>' if companion else image
    for z in range(6):
        write(folder / f"z{z}.ome.tif", np.tile(STACK[z], (10, 10)), description=document(uuid(z), body), metadata=None)


@pytest.mark.parametrize("companion", [False, True])
def test_ome_with_a_file_for_each_plane(companion, tmp_path):
    write_ome_set(tmp_path, companion)
    for path in (tmp_path / "z2.ome.tif", tmp_path):
        dataset = read(path)
        assert np.array_equal(dataset.arrays["value"], np.tile(STACK, (1, 10, 10)).ravel())
        assert dataset.spacing.tolist() == [0.5, 0.5, 2] and len(dataset.files) == 6
    (tmp_path / "z4.ome.tif").unlink()
    with pytest.raises(reebspace.InputError, match=r"needs z4\.ome\.tif, which is missing"):
        read(tmp_path / "z2.ome.tif")


def test_a_channel_goes_by_its_name_too(tmp_path):
    metadata = {"axes": "CZYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    path = write(tmp_path / "a.ome.tif", np.stack([STACK, 2 * STACK]), metadata=metadata)
    assert np.array_equal(data_of(path, ("GFP", "channel_0")).a, 2 * RAMP.ravel())


@pytest.mark.parametrize("seed", range(40))
def test_random_files_are_what_tifffile_finds(seed, tmp_path):
    rng = np.random.default_rng(seed)
    kind, spacing = rng.choice(["ome", "imagej"]), rng.integers(1, 40, 3) / 8
    axes = "".join(rng.permutation(list("TZC"))) + "YX" if kind == "ome" else "TZCYX"
    dtype = rng.choice(["u1", "u2", "f4"] + ["i2", "i4", "f8"] * (kind == "ome"))
    units = {"µm": 1, "nm": 1e3, "mm": 1e-3} if kind == "ome" else {"um": 1, "micron": 1, "nm": 1e3}
    unit = str(rng.choice(list(units)))
    depth = float(spacing[2] * units[unit])
    metadata = {"axes": axes, "unit": "um", "zunit": unit, "spacing": depth}
    if kind == "ome":
        metadata = {"axes": axes, "PhysicalSizeX": spacing[0], "PhysicalSizeY": spacing[1]}
        metadata |= {"PhysicalSizeZ": depth, "PhysicalSizeZUnit": unit}
    path = write(
        tmp_path / "a.tif",
        rng.uniform(0, 120, rng.integers(2, 6, 5)).astype(dtype),
        compression=rng.choice([None, "lzw", "zlib", "packbits", "zstd", "lzma"]),
        byteorder=str(rng.choice(["<", ">"])),
        tile=(16, 16) if rng.random() < 0.3 else None,
        resolution=tuple(1 / spacing[:2]),
        metadata=metadata,
        **{kind: True},
    )
    with tifffile.TiffFile(path) as file:
        values = file.asarray().transpose([file.series[0].axes.index(axis) for axis in "TCZYX"])[1, 1]
    places = np.indices(values.shape)[::-1] * spacing[:, None, None, None]
    assert_is_grid(read(path, time=1), "channel_1", values, *places)
