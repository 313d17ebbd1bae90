"""DICOM series, by pydicom: a folder of slices, one slice that stands for its series, or one file of many frames."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.dataset import Array, Dataset, placement_of
from reebspace.io.limits import check_claim
from reebspace.io.readers.arrays import from_arrays
from reebspace.run.errors import InputError
from reebspace.run.extras import optional_module
from reebspace.run.options import InputOptions


class _Slice(NamedTuple):
    #: Indexed [row, column], in the units of the modality, such as Hounsfield's.
    values: Array
    #: Its first pixel, in the patient's coordinates.
    position: Array
    #: As columns, the steps to the next column and to the next row.
    steps: Array


def is_dicom(path: Path) -> bool:
    """By its mark: scanners often give their files no extension."""
    if not path.is_file() or path.name.upper() == "DICOMDIR":
        return False
    with path.open("rb") as file:
        return file.read(132)[128:] == b"DICM"


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Slices are ordered by their positions, whatever their names."""
    library = optional_module("pydicom", "DICOM")
    try:
        files = _series_files(library, path)
        slices = [part for file in files for part in _read_slices(library.dcmread(file), file, memory // len(files))]
    except (library.errors.InvalidDicomError, library.errors.BytesLengthException, AttributeError, TypeError) as error:
        raise ValueError(error) from None
    first = slices[0]
    if any(
        part.values.shape != first.values.shape or not np.allclose(part.steps, first.steps, atol=1e-4)
        for part in slices
    ):
        raise InputError("its slices differ in size or orientation; move the scout images out of the folder")
    normal = np.cross(*first.steps.T)
    slices.sort(key=lambda part: float(part.position @ normal))
    dataset = from_arrays({"value": np.stack([part.values for part in slices])})
    _place(dataset, slices, normal / np.linalg.norm(normal))
    dataset.files = list(map(str, files))
    return dataset


def _series_files(library: Any, path: Path) -> list[Path]:
    def series_of(file: Path) -> str:
        return str(library.dcmread(file, stop_before_pixels=True).get("SeriesInstanceUID"))

    if path.is_file() and int(library.dcmread(path, stop_before_pixels=True).get("NumberOfFrames") or 1) > 1:
        return [path]
    folder = path if path.is_dir() else path.parent
    # A slice that is cut short before its mark must not pass for another kind of file.
    found = {file: series_of(file) for file in sorted(folder.iterdir()) if is_dicom(file) or _is_named_dicom(file)}
    if path.is_dir() and len(set(found.values())) > 1:
        raise InputError(f"it has {len(set(found.values()))} DICOM series; name a slice of the one that you want")
    return [file for file, series in found.items() if path.is_dir() or series in (found.get(path), "None")]


def _is_named_dicom(path: Path) -> bool:
    return path.suffix.lower() == ".dcm" and not path.name.startswith(".")


def _read_slices(image: Any, path: Path, memory: int) -> list[_Slice]:
    if "PixelData" not in image:
        raise ValueError(f"{path.name} has no pixels")
    frames = int(image.get("NumberOfFrames") or 1)
    is_plain = not image.file_meta.TransferSyntaxUID.is_compressed
    size = frames * image.Rows * image.Columns * image.BitsAllocated // 8
    check_claim(size, len(image.PixelData) if is_plain else np.inf, memory)
    try:
        pixels = image.pixel_array
    except (RuntimeError, NotImplementedError):
        raise InputError("its compression needs another package; run: pip install python-gdcm") from None
    return [_frame(image, index, values) for index, values in enumerate(pixels if frames > 1 else [pixels])]


def _frame(image: Any, index: int, values: Array) -> _Slice:
    def attribute(group: str, name: str, default: Any) -> Any:
        """A file of many frames keeps attributes in groups, for each frame or for all."""
        holders = [*image.get("PerFrameFunctionalGroupsSequence", [])[index : index + 1]]
        holders += image.get("SharedFunctionalGroupsSequence", [])
        given = [item.get(name) for holder in holders for item in holder.get(group, [])] + [image.get(name)]
        return np.array(next((value for value in given if value is not None), default), float)

    slope = attribute("PixelValueTransformationSequence", "RescaleSlope", 1)
    intercept = attribute("PixelValueTransformationSequence", "RescaleIntercept", 0)
    directions = attribute("PlaneOrientationSequence", "ImageOrientationPatient", (1, 0, 0, 0, 1, 0)).reshape(2, 3)
    # The header gives the distance between rows first.
    spacing = attribute("PixelMeasuresSequence", "PixelSpacing", (1, 1))[::-1]
    position = attribute("PlanePositionSequence", "ImagePositionPatient", ())
    if not position.size or ("PerFrameFunctionalGroupsSequence" not in image and index):
        gap = float(image.get("SpacingBetweenSlices") or image.get("SliceThickness") or 1)
        number = index if position.size else index + int(image.get("InstanceNumber") or 0)
        offset = image.GridFrameOffsetVector[index] if "GridFrameOffsetVector" in image else number * gap
        position = (position if position.size else 0) + np.cross(*directions) * float(offset)
    return _Slice(
        values if (slope, intercept) == (1, 0) else values * slope + intercept, position, directions.T * spacing
    )


def _place(dataset: Dataset, slices: list[_Slice], normal: Array) -> None:
    positions = np.array([part.position for part in slices])
    if (np.diff(positions @ normal) <= 0).any():
        raise InputError("several slices lie in one place, as the steps of a time series do; export one volume")
    step = (positions[-1] - positions[0]) / (len(slices) - 1) if len(slices) > 1 else normal
    dataset.place(placement_of(positions[0], np.column_stack([slices[0].steps, step])))
    dataset.anatomy, dataset.unit = "LPS", "mm"
    shifts = positions - np.linspace(positions[0], positions[-1], len(slices))
    if np.abs(shifts).max() > 0.01 * np.linalg.norm(step):
        dataset.points = (dataset.coordinates().reshape(len(slices), -1, 3) + shifts[:, None]).reshape(-1, 3)
        dataset.warnings.append("The slices are unevenly spaced, so some may be missing. Each keeps its own place.")
