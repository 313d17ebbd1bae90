"""DICOM as scanners and planning systems write it."""

import shutil

import imagecodecs
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from pydicom import uid
from samples import COLUMN, LAYER, RAMP, ROW, assert_is_grid, read, said
from scipy.spatial.transform import Rotation

import reebspace
from reebspace.study.discovery import discover

pytestmark = pytest.mark.usefixtures("quick_reading")
STACK = RAMP.astype("u2")
FLAT = {"ImageOrientationPatient": [1, 0, 0, 0, 1, 0], "PixelSpacing": [3, 2]}
PLACED = FLAT | {"ImagePositionPatient": [-20, -10, -100]}
X, Y = 2 * COLUMN - 20, 3 * ROW - 10


def item(**attributes):
    """A dictionary among the values is a sequence of one item."""
    dataset = pydicom.Dataset()
    for keyword, value in attributes.items():
        setattr(dataset, keyword, [item(**value)] if isinstance(value, dict) else value)
    return dataset


def image_of(values, kind=uid.CTImageStorage, **attributes):
    image = item(SOPClassUID=kind, SOPInstanceUID=uid.generate_uid(), SeriesInstanceUID="1.2.3", Modality="CT")
    image.file_meta = pydicom.FileMetaDataset()
    image.set_pixel_data(values, "MONOCHROME2", 8 * values.itemsize)
    image.update(item(**attributes))
    return image


def save(path, image):
    path.parent.mkdir(exist_ok=True)
    image.save_as(path, enforce_file_format=True)
    return path


def write_series(folder, prefix="s", values=STACK, **attributes):
    for z, page in enumerate(values):
        position = {"ImagePositionPatient": [-20, -10, 4 * z]}
        save(folder / f"{prefix}{z}.dcm", image_of(page, **FLAT | position | attributes))
    return folder


@pytest.mark.parametrize("first", [0, -100])
def test_a_dose_is_scaled_and_its_offsets_are_relative_or_absolute(first, tmp_path):
    heights = np.array([0, 3, 6, 9, 15, 21])
    dose = {"Modality": "RTDOSE", "DoseGridScaling": 0.0005, "GridFrameOffsetVector": (first + heights).tolist()}
    path = save(tmp_path / "a.dcm", image_of(STACK, uid.RTDoseStorage, **PLACED, **dose))
    assert_is_grid(read(path), "value", 0.0005 * RAMP, X, Y, heights[:, None, None] - 100)


def test_nuclear_medicine_has_its_place_with_the_detector(tmp_path):
    about = {
        "Modality": "NM",
        "SpacingBetweenSlices": -4,
        "PixelSpacing": [3, 2],
        "DetectorInformationSequence": PLACED,
    }
    kinds = ["ORIGINAL", "PRIMARY", "RECON GATED TOMO", "EMISSION"]
    vectors = {"SliceVector": [1, 2, 3, 4, 5, 6] * 2, "TimeSlotVector": [2] * 6 + [1] * 6}
    image = image_of(np.concatenate([STACK + 7, STACK]), ImageType=kinds, **about, **vectors)
    assert_is_grid(read(save(tmp_path / "a.dcm", image)), "value", RAMP, X, Y, -100 - 4 * LAYER)
    image.ImageType[2] = "TOMO"
    with pytest.raises(reebspace.InputError, match="projections"):
        read(save(tmp_path / "a.dcm", image))


SHARED = {
    "PlanePositionSequence": {"ImagePositionPatient": [-20, -10, 3]},
    "PlaneOrientationSequence": {"ImageOrientationPatient": [1, 0, 0, 0, 1, 0]},
    "PixelMeasuresSequence": {"PixelSpacing": [3, 2], "SpacingBetweenSlices": 0.25},
}


def test_frames_without_positions_take_the_shared_spacing(tmp_path):
    dataset = read(save(tmp_path / "a.dcm", image_of(STACK, SharedFunctionalGroupsSequence=SHARED)))
    assert_is_grid(dataset, "value", RAMP, X, Y, 3 + LAYER / 4)
    assert "spacing of 0.25" in said(dataset)


def test_a_parametric_map_of_floats(tmp_path):
    mapping = {"RealWorldValueMappingSequence": {"RealWorldValueSlope": 2.0, "RealWorldValueIntercept": 1.0}}
    image = image_of(STACK, uid.ParametricMapStorage, SharedFunctionalGroupsSequence=SHARED | mapping)
    del image.PixelData, image.BitsStored, image.HighBit, image.PixelRepresentation
    image.BitsAllocated, image.FloatPixelData = 32, (RAMP / 8).astype("<f4").tobytes()
    assert_is_grid(read(save(tmp_path / "a.dcm", image)), "value", RAMP / 4 + 1, X, Y, 3 + LAYER / 4)


def test_a_modality_lookup_table(tmp_path):
    table = item(LUTDescriptor=[200, 10, 16])
    table.add_new("LUTData", "US", (np.arange(200) ** 2).tolist())
    dataset = read(write_series(tmp_path, ModalityLUTSequence=[table]))
    assert_is_grid(dataset, "value", (RAMP.clip(10, 209) - 10) ** 2, X, Y, 4 * LAYER)


def test_echoes_are_arrays_and_repeats_are_time_steps(tmp_path):
    for echo, step in np.ndindex(2, 2):
        values = STACK + 1000 * echo + 2000 * step
        write_series(tmp_path, f"{1 - step}{echo}", values, EchoTime=2.4 * (echo + 1), AcquisitionNumber=step + 1)
    assert_is_grid(read(tmp_path / "000.dcm"), "echo_1", RAMP, X, Y, 4 * LAYER)
    assert_is_grid(read(tmp_path, time=1), "echo_2", RAMP + 3000, X, Y, 4 * LAYER)
    assert read(tmp_path).aliases == {"value": "echo_1"}
    (tmp_path / "003.dcm").unlink()
    with pytest.raises(reebspace.InputError, match="more slices than others"):
        read(tmp_path)


def test_copies_contours_and_scouts_are_left_out_by_name(tmp_path):
    write_series(tmp_path)
    shutil.copy(tmp_path / "s3.dcm", tmp_path / "s3(1).dcm")
    save(tmp_path / "scout.dcm", image_of(STACK[0], **PLACED | {"ImageOrientationPatient": [0, 1, 0, 0, 0, -1]}))
    contours = item(SOPClassUID=uid.RTStructureSetStorage, SOPInstanceUID="1.5", SeriesInstanceUID="1.6")
    contours.save_as(tmp_path / "rs.dcm", implicit_vr=True, enforce_file_format=True)
    dataset = read(tmp_path)
    assert_is_grid(dataset, "value", RAMP, X, Y, 4 * LAYER)
    assert all(word in said(dataset) for word in ("copies", "rs.dcm", "--pick stack"))
    with pytest.raises(reebspace.InputError, match="no image"):
        read(tmp_path / "rs.dcm")


def test_a_series_is_picked_and_a_study_takes_each(tmp_path):
    write_series(tmp_path, "a", SeriesNumber=4)
    write_series(tmp_path, "b", STACK + 1, SeriesNumber=7, SeriesInstanceUID="1.2.4")
    assert_is_grid(read(tmp_path, pick={"series": 7}), "value", RAMP + 1, X, Y, 4 * LAYER)
    assert [step.path.name for step in discover([tmp_path], False)] == ["a0.dcm", "b0.dcm"]


@pytest.mark.parametrize("is_implicit", [True, False])
def test_slices_without_a_preamble_or_an_extension(is_implicit, tmp_path):
    for z, page in enumerate(STACK):
        image = image_of(page, **FLAT, ImagePositionPatient=[-20, -10, 4 * z])
        del image.file_meta
        image.save_as(tmp_path / f"IM{z}", implicit_vr=is_implicit, little_endian=True)
    for path in (tmp_path, tmp_path / "IM2"):
        assert_is_grid(read(path), "value", RAMP, X, Y, 4 * LAYER)


def test_a_siemens_mosaic(tmp_path):
    tiles = np.concatenate([STACK, np.zeros((3, 5, 4), "u2")]).reshape(3, 3, 5, 4).swapaxes(1, 2).reshape(15, 12)
    corner = {"ImagePositionPatient": [-20 - 2 * 4, -10 - 3 * 5, 1]}
    image = image_of(tiles, **FLAT, **corner, ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"], SpacingBetweenSlices=4)
    with pytest.raises(reebspace.InputError, match="mosaic"):
        read(save(tmp_path / "a.dcm", image))
    image.private_block(0x19, "SIEMENS MR HEADER", create=True).add_new(0x0A, "US", 6)
    assert_is_grid(read(save(tmp_path / "a.dcm", image)), "value", RAMP, X, Y, 1 + 4 * LAYER)


ENCODERS = {
    uid.JPEGLosslessSV1: lambda page: imagecodecs.jpeg8_encode(page, lossless=True, bitspersample=16),
    uid.JPEGLSLossless: imagecodecs.jpegls_encode,
    uid.JPEG2000Lossless: lambda page: imagecodecs.jpeg2k_encode(page, codecformat="j2k", reversible=True),
}


def compress(image, syntax, pages):
    if syntax == uid.RLELossless:
        image.compress(syntax)
    elif syntax in ENCODERS:
        # Only JPEG 2000 has signed samples.
        pages = pages if syntax == uid.JPEG2000Lossless else pages.view("u2")
        image.PixelData = pydicom.encaps.encapsulate([ENCODERS[syntax](page) for page in pages])
        image["PixelData"].VR = "OB"
    image.file_meta.TransferSyntaxUID = syntax
    return image


@pytest.mark.parametrize("seed", range(36))
def test_random_series_are_what_itk_finds(seed, tmp_path):
    """ITK gets a twin that is not compressed, since it fails on some valid RLE."""
    rng = np.random.default_rng(seed)
    syntax = [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.RLELossless, *ENCODERS][seed % 6]
    values = rng.integers(0, 900, rng.integers(3, 9, 3)).astype("u2")
    values = values.astype("i2") - 400 if rng.random() < 0.5 else values
    turn, spacing = Rotation.random(rng=rng).as_matrix(), rng.integers(2, 20, 3) / 4
    positions = (rng.uniform(-99, 99, 3) + np.outer(range(len(values)), turn[:, 2] * spacing[2])).round(6).tolist()
    orientation = {"ImageOrientationPatient": turn.T[:2].ravel().round(8).tolist()}
    measures = {"PixelSpacing": spacing[1::-1].tolist(), "SliceThickness": spacing[2]}
    rescale = {"RescaleSlope": rng.choice([1, 0.5, 2]), "RescaleIntercept": rng.choice([0.0, -1024])}
    if rng.random() < 0.5:
        files = [tmp_path / "plain" / f"{name}.dcm" for name in rng.permutation(len(values))]
        for file, page, position in zip(files, values, positions, strict=True):
            image = image_of(page, ImagePositionPatient=position, **orientation, **measures, **rescale)
            save(file, image), save(tmp_path / file.name, compress(image, syntax, page[None]))
        expected = sitk.ReadImage(list(map(str, files)), sitk.sitkFloat64)
    else:
        shared = {"PlaneOrientationSequence": orientation, "PixelMeasuresSequence": measures}
        groups = {
            "SharedFunctionalGroupsSequence": shared | {"PixelValueTransformationSequence": rescale},
            "PerFrameFunctionalGroupsSequence": [
                item(PlanePositionSequence={"ImagePositionPatient": own}) for own in positions
            ],
        }
        image = image_of(values, uid.EnhancedCTImageStorage, **groups)
        expected = sitk.ReadImage(save(tmp_path / "plain/a.dcm", image), sitk.sitkFloat64)
        save(tmp_path / "a.dcm", compress(image, syntax, values))
    points = [expected.TransformIndexToPhysicalPoint(index[::-1]) for index in np.ndindex(values.shape)]
    assert_is_grid(read(tmp_path), "value", sitk.GetArrayFromImage(expected).ravel(), *np.transpose(points))
