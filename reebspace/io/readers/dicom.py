"""DICOM series, by pydicom: a folder of slices, one slice that stands for its series, or one file of many frames."""

import contextlib
import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

from reebspace.io.dataset import Dataset
from reebspace.io.readers.dicom_frames import frames_of
from reebspace.io.readers.dicom_marks import is_dicom
from reebspace.io.readers.dicom_pixels import PIXEL_KEYWORDS
from reebspace.io.readers.dicom_volumes import volume_of
from reebspace.io.remarks import Remarks, spell_labels
from reebspace.run.errors import InputError
from reebspace.run.extras import optional_module
from reebspace.run.options import InputOptions

#: In the names of the storage classes that have pixels.
_WITH_PIXELS = re.compile("Image|Dose Storage|^Segmentation|Map Storage|Volume Storage")


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Slices are ordered by their positions, whatever their names."""
    errors, remarks = optional_module("pydicom.errors", "DICOM"), Remarks(options.picked)
    try:
        # pydicom warns of each attribute that is spelt against the standard.
        with warnings.catch_warnings(action="ignore"):
            files = _series_files(path, remarks)
            frames = [own for file in files for own in frames_of(_image(file), remarks, memory // len(files))]
    except (errors.InvalidDicomError, errors.BytesLengthException, AttributeError, TypeError) as error:
        raise ValueError(error) from None
    dataset = volume_of(frames, options.time, remarks)
    dataset.files = list(map(str, files))
    return remarks.onto(dataset)


def one_of_each_dataset(files: list[Path]) -> list[Path]:
    """For a study: the first slice of each series in each folder, and each file that is a volume."""
    firsts: dict[Any, Path] = {}
    for file in sorted(files):
        key: Any = file.parent
        # What cannot be read fails later, with its cause.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            header = _header(file)
            if _is_no_image(header):
                continue
            key = file if _stands_alone(header) else (file.parent, header.get("SeriesInstanceUID"))
        firsts.setdefault(key, file)
    return list(firsts.values())


def _header(path: Path) -> Any:
    return optional_module("pydicom", "DICOM").dcmread(path, stop_before_pixels=True, force=True)


def _image(path: Path) -> Any:
    library = optional_module("pydicom", "DICOM")
    image = library.dcmread(path, force=True)
    if not any(keyword in image for keyword in PIXEL_KEYWORDS):
        raise InputError(f"{path.name} has no pixels, so it is truncated or no image; copy it again, or remove it")
    if "TransferSyntaxUID" not in image.file_meta:
        is_implicit, is_little = image.original_encoding
        explicit = library.uid.ExplicitVRLittleEndian if is_little else library.uid.ExplicitVRBigEndian
        image.file_meta.TransferSyntaxUID = library.uid.ImplicitVRLittleEndian if is_implicit else explicit
    return image


def _is_no_image(header: Any) -> bool:
    """Such as a report or a set of contours. An image that is cut short has no rows either, but another class."""
    kind = header.get("SOPClassUID")
    if "Rows" in header or not kind or "SeriesInstanceUID" not in header:
        return False
    return not _WITH_PIXELS.search(kind.name)


def _stands_alone(header: Any) -> bool:
    return int(header.get("NumberOfFrames") or 1) > 1 and "ConcatenationUID" not in header


def _series_files(path: Path, remarks: Remarks) -> list[Path]:
    if path.is_file() and _is_no_image(header := _header(path)):
        raise InputError(f"it is no image, but of the class {header.SOPClassUID.name}; name a slice or a dose")
    if path.is_file() and _stands_alone(header):
        return [path]
    folder = path if path.is_dir() else path.parent
    # A slice that is cut short before its mark must not pass for another kind of file.
    headers = {file: _header(file) for file in sorted(folder.iterdir()) if is_dicom(file) or _is_named_dicom(file)}
    if others := [file.name for file, header in headers.items() if _is_no_image(header)]:
        remarks.notes.append(f"Left out {spell_labels(others)}: no images.")
    series = defaultdict(list)
    for file, header in headers.items():
        if file.name not in others:
            series[header.get("SeriesInstanceUID")].append(file)
    # Those may be slices of any series that are cut short.
    nameless = series.pop(None, [])
    if not series and not nameless:
        raise InputError("its DICOM files hold no images; name a folder of slices")
    found = list(series.values())
    if len(found) < 2 or path in nameless:
        return nameless if path in nameless else [*nameless, *(file for files in found for file in files)]
    if path.is_file():
        return nameless + next(files for files in found if path in files)
    return nameless + found[_chosen_series([headers[files[0]] for files in found], remarks)]


def _chosen_series(headers: list[Any], remarks: Remarks) -> int:
    numbers = [str(header.get("SeriesNumber")) for header in headers]
    labels = numbers if len(set(numbers) - {"None"}) == len(numbers) else list(map(str, range(len(headers))))
    if (asked := remarks.asked("series", labels)) is not None:
        return asked
    described = [
        f"{label} ({header.get('SeriesDescription') or header.get('Modality')})"
        for label, header in zip(labels, headers, strict=True)
    ]
    raise InputError(
        f"it has {len(headers)} DICOM series; name a slice of one, or add --pick series= one of "
        f"{spell_labels(described)}"
    )


def _is_named_dicom(path: Path) -> bool:
    return path.suffix.lower() == ".dcm" and not path.name.startswith(".")
