"""DICOM series, by pydicom: a folder of slices, one slice that stands for its series, or one file of many frames."""

import contextlib
import re
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.dataset import Array, Dataset, placement_of
from reebspace.io.limits import is_dicom
from reebspace.io.readers.arrays import from_arrays
from reebspace.io.readers.dicom_frames import DicomFrame, frames_of
from reebspace.io.readers.dicom_pixels import PIXEL_KEYWORDS
from reebspace.io.remarks import Remarks, format_labels
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError, optional_module
from reebspace.run.options import InputOptions

#: In the names of the storage classes that have pixels.
_WITH_PIXELS = re.compile("Image|Dose Storage|^Segmentation|Map Storage|Volume Storage")
#: Slices lie in one place if they are closer than this share of a pixel, which covers the digits of a header.
_SAME_PLACE = 1e-3
#: For each place along the normal, in order, the slices there.
_Places = list[list[DicomFrame]]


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
        remarks.notes.append(f"Left out {format_labels(others)}: no images.")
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
        f"{format_labels(described)}"
    )


def _is_named_dicom(path: Path) -> bool:
    return path.suffix.lower() == ".dcm" and not path.name.startswith(".")


def volume_of(frames: list[DicomFrame], time: float | None, remarks: Remarks) -> Dataset:
    frames = _one_stack(_without_copies(frames, remarks), remarks)
    normal = np.cross(*frames[0].steps.T)
    normal /= np.linalg.norm(normal)
    arrays = _by_traits(_places(frames, normal))
    counts = {len(place) for places in arrays.values() for place in places}
    if len(counts) > 1:
        raise InputError(
            "some places have more slices than others, as if echoes or time steps were incomplete; export one volume"
        )
    step = choose_step(list(map(float, range(counts.pop()))), time)
    slices = {
        name: [sorted(place, key=lambda own: own.clock)[step.index] for place in places]
        for name, places in arrays.items()
    }
    dataset = from_arrays({name: np.stack([own.values for own in stack]) for name, stack in slices.items()})
    first = next(iter(slices))
    if len(slices) > 1:
        dataset.aliases["value"] = first
        remarks.notes.append(f"Its slices in one place are the arrays {', '.join(slices)}; `value` is {first}.")
    _place(dataset, slices[first], normal, remarks)
    return step.note_on(dataset) if len(step.times) > 1 else dataset


def _without_copies(frames: list[DicomFrame], remarks: Remarks) -> list[DicomFrame]:
    seen: dict[object, list[DicomFrame]] = defaultdict(list)
    for frame in frames:
        alike = seen[frame.identity]
        if not any(own.traits == frame.traits and np.array_equal(own.values, frame.values) for own in alike):
            alike.append(frame)
    kept = [frame for alike in seen.values() for frame in alike]
    if len(kept) < len(frames):
        remarks.notes.append(f"Left out {len(frames) - len(kept)} of the slices, as copies of others.")
    return kept


def _one_stack(frames: list[DicomFrame], remarks: Remarks) -> list[DicomFrame]:
    """Slices of one size and orientation; by default the most, which leaves out scout images."""
    stacks: list[list[DicomFrame]] = []
    for frame in frames:
        fitting = (own for own in stacks if own[0].values.shape == frame.values.shape)
        stack = next((own for own in fitting if np.allclose(own[0].steps, frame.steps, atol=1e-4)), None)
        if stack is None:
            stacks.append([frame])
        else:
            stack.append(frame)
    stacks.sort(key=len, reverse=True)
    if len(stacks) > 1:
        sizes = ", ".join(str(len(stack)) for stack in stacks[:12])
        remarks.warnings.append(
            f"Its slices differ in size or orientation: it has stacks of {sizes} (see --pick stack)."
        )
    return stacks[remarks.pick("stack", list(map(str, range(len(stacks)))))]


def _places(frames: list[DicomFrame], normal: Array) -> _Places:
    least = _SAME_PLACE * np.linalg.norm(frames[0].steps, axis=0).min()
    places: _Places = []
    for frame in sorted(frames, key=lambda own: float(own.position @ normal)):
        if places and (frame.position - places[-1][0].position) @ normal <= least:
            places[-1].append(frame)
        else:
            places.append([frame])
    if any(np.linalg.norm(own.position - place[0].position) > 100 * least for place in places for own in place):
        raise InputError("some slices lie side by side in one plane, as tiles do; export one volume")
    return places


def _by_traits(places: _Places) -> dict[str, _Places]:
    """Named by the traits that part every place alike."""
    arrays = {"": places}
    for trait in places[0][0].traits:
        tallies = [Counter(own.traits[trait] for own in place) for place in places]
        if len(tallies[0]) == 1 or any(tally != tallies[0] for tally in tallies):
            continue
        parted = {
            f"{name}_{_label(trait, rank, value)}": [
                [own for own in place if own.traits[trait] == value] for place in old
            ]
            for name, old in arrays.items()
            for rank, value in enumerate(sorted(tallies[0]))
        }
        arrays = {name: own for name, own in parted.items() if any(own)}
    return {name[1:] or "value": own for name, own in arrays.items()}


def _label(trait: str, rank: int, value: float | str) -> str:
    if isinstance(value, str):
        return value or "other"
    return f"echo_{rank + 1}" if trait == "echo" else f"{trait}_{value:g}"


def _place(dataset: Dataset, slices: list[DicomFrame], normal: Array, remarks: Remarks) -> None:
    positions = np.array([own.position for own in slices])
    step = (positions[-1] - positions[0]) / (len(slices) - 1) if len(slices) > 1 else normal
    dataset.place(placement_of(positions[0], np.column_stack([slices[0].steps, step])))
    dataset.anatomy, dataset.unit, dataset.placed_by = "LPS", "mm", slices[0].source
    shifts = positions - np.linspace(positions[0], positions[-1], len(slices))
    if np.abs(shifts).max() > 0.01 * np.linalg.norm(step):
        dataset.points = (dataset.coordinates().reshape(len(slices), -1, 3) + shifts[:, None]).reshape(-1, 3)
        remarks.warnings.append("The slices are unevenly spaced, so some may be missing. Each keeps its own place.")
