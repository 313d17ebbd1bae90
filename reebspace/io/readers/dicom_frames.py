"""The slices in one DICOM file, each with its place (PS3.3, C.7.6.2, C.7.6.16, C.8.4 and C.8.8.3)."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.readers.dicom_pixels import Attributes, stored_values, true_values
from reebspace.io.remarks import Remarks
from reebspace.run.errors import InputError

#: FrameTime and FrameTimeVector, which say that frames follow each other in time.
_TIME_TAGS = {0x00181063, 0x00181065}
#: Of nuclear medicine's images, those whose frames are views and no slices.
_PROJECTIONS = {"TOMO", "GATED TOMO", "STATIC", "DYNAMIC", "GATED", "WHOLE BODY"}
#: What orders slices in one place, the most telling first.
_CLOCKS = (
    *("TemporalPositionIndex", "TemporalPositionIdentifier", "NominalCardiacTriggerDelayTime", "TriggerTime"),
    *("FrameReferenceTime", "AcquisitionDate", "AcquisitionTime", "AcquisitionNumber", "InstanceNumber"),
)


class DicomFrame(NamedTuple):
    #: Indexed [row, column], in the units of the modality.
    values: Array
    #: Its first pixel, in the patient's coordinates.
    position: Array
    #: As columns, the steps to the next column and to the next row.
    steps: Array
    #: What gave the position.
    source: str
    #: What can tell it from others in its place, such as its echo; and what orders those that are alike in that.
    traits: dict[str, Any]
    clock: tuple[float, ...]
    #: The same for a copy of it.
    identity: tuple[Any, ...]


def frames_of(image: Any, remarks: Remarks, memory: int) -> Iterator[DicomFrame]:
    pixels, kinds = stored_values(image, memory), list(np.ravel(image.get("ImageType", [])))
    if image.get("Modality") == "NM" and len(pixels) > 1 and _PROJECTIONS & set(kinds[2:3]):
        raise InputError(f"its frames are projections ({kinds[2]}) and no slices; name the reconstructed image")
    for index, stored in enumerate(pixels):
        own = Attributes(image, index)
        steps = _steps(own, remarks)
        position, source = _position(own, _normal(steps), len(pixels), remarks)
        clock = (*(_number(own.get(keyword)) for keyword in _CLOCKS), _number(own.entry("TimeSlotVector")), index)
        identity = (image.get("SOPInstanceUID"), *clock, *position)
        frame = DicomFrame(true_values(stored, own, remarks), position, steps, source, _traits(own), clock, identity)
        yield from _tiles(frame, own, remarks) if "MOSAIC" in kinds else [frame]


def _number(value: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        return float(value)
    return 0.0


def _normal(steps: Array) -> Array:
    normal = np.cross(*steps.T)
    if not np.linalg.norm(normal) > 0:
        raise InputError("its orientation or its pixel spacing is zero; correct the header")
    return normal / np.linalg.norm(normal)


def _steps(frame: Attributes, remarks: Remarks) -> Array:
    directions = frame.get("ImageOrientationPatient")
    spacing = frame.get("PixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
    if directions is None:
        remarks.notes.append("It has no orientation; rows are taken to run along x, and columns along y.")
    if spacing is None:
        remarks.notes.append("It has no pixel spacing; 1 mm between columns is assumed.")
        aspect = np.array(frame.get("PixelAspectRatio", default=(1, 1)), float)
        spacing = aspect / aspect[1]
    # The header gives the distance between rows first.
    return np.array(directions or (1, 0, 0, 0, 1, 0), float).reshape(2, 3).T * np.array(spacing, float)[::-1]


def _position(frame: Attributes, normal: Array, count: int, remarks: Remarks) -> tuple[Array, str]:
    given = frame.get("ImagePositionPatient")
    if given is not None and (count == 1 or frame.is_own("ImagePositionPatient")):
        return np.array(given, float), "the position of each slice"
    if given is None:
        remarks.notes.append("It has no position of its slices; they are stacked from the origin.")
    offset, source = _offset(frame, count, remarks) if count > 1 else _offset_of_file(frame, remarks)
    return np.array(given or (0, 0, 0), float) + offset * normal, source


def _offset(frame: Attributes, count: int, remarks: Remarks) -> tuple[float, str]:
    """How far along the normal a frame is from the first."""
    image = frame.image
    for keyword in ("GridFrameOffsetVector", "SliceLocationVector"):
        if (offset := frame.entry(keyword)) is not None:
            # A dose may list its frames' z in place of their offsets.
            return float(offset) - float(image.get(keyword)[0]), f"the first position and {keyword}"
    if (number := frame.entry("SliceVector")) is not None:
        return (int(number) - 1) * _gap(frame, remarks), "the detector's position and the spacing between slices"
    is_film = _TIME_TAGS & set(np.ravel(image.get("FrameIncrementPointer", [])).tolist())
    if is_film and frame.get("SpacingBetweenSlices", "SliceThickness") is None:
        return 0.0, "the position of the image"
    gap = _gap(frame, remarks)
    remarks.notes.append(f"Its {count} frames have no positions of their own; a spacing of {gap:g} mm is assumed.")
    return frame.index * gap, "the first position and the spacing between slices"


def _offset_of_file(frame: Attributes, remarks: Remarks) -> tuple[float, str]:
    if (location := frame.get("SliceLocation")) is not None:
        return float(location), "the slice locations"
    return _number(frame.get("InstanceNumber")) * _gap(frame, remarks), "the instance numbers and the spacing"


def _gap(frame: Attributes, remarks: Remarks) -> float:
    if gap := frame.get("SpacingBetweenSlices"):
        return float(gap)
    thickness = frame.get("SliceThickness")
    remarks.notes.append(f"It has no spacing between slices; {'their thickness' if thickness else '1 mm'} is assumed.")
    return float(thickness or 1)


def _traits(frame: Attributes) -> dict[str, Any]:
    kinds = list(np.ravel(frame.get("FrameType", "ImageType", default=[])))
    return {
        "echo": _number(frame.get("EffectiveEchoTime", "EchoTime")) or _number(frame.get("EchoNumbers")),
        "type": str(frame.get("ComplexImageComponent") or "_".join(kinds[2:])).lower().replace(" ", "_"),
        "b": _number(frame.get("DiffusionBValue")),
        "window": _number(frame.entry("EnergyWindowVector")),
        "segment": _number(frame.get("ReferencedSegmentNumber")),
    }


def _tiles(mosaic: DicomFrame, attributes: Attributes, remarks: Remarks) -> Iterator[DicomFrame]:
    """Siemens lays the slices of a volume side by side in a square, whose middle is that of the first slice."""
    count, normal = _mosaic_facts(attributes.image)
    if normal is None:
        normal = _normal(mosaic.steps)
        remarks.notes.append("The mosaic does not say which way its slices go; they are taken to follow its normal.")
    remarks.notes.append(f"Cut the Siemens mosaic into its {count} slices.")
    across = math.ceil(math.sqrt(count))
    whole = np.array(mosaic.values.shape[:2])
    rows, columns = whole // across
    first = mosaic.position + mosaic.steps @ ((whole - (rows, columns))[::-1] / 2)
    for index in range(count):
        row, column = divmod(index, across)
        yield mosaic._replace(
            values=mosaic.values[row * rows : (row + 1) * rows, column * columns : (column + 1) * columns],
            position=first + index * _gap(attributes, remarks) * normal,
            source="the mosaic's position and the spacing between slices",
            identity=(*mosaic.identity, index),
        )


def _mosaic_facts(image: Any) -> tuple[int, Array | None]:
    """The number of slices and their direction, from the private header that nibabel can read, or a private tag."""
    from nibabel.nicom import csareader as reader

    with contextlib.suppress(reader.CSAError):
        if (header := reader.get_csa_header(image)) and (count := reader.get_n_mosaic(header)):
            return count, reader.get_slice_normal(header)
    count = image[0x0019, 0x100A].value if (0x0019, 0x100A) in image else None
    # Without its type in the file, a private number comes as bytes.
    count = int.from_bytes(count[:2], "little") if isinstance(count, bytes) else count
    if not count:
        raise InputError("it is a Siemens mosaic that has lost its count of slices; export it with its private tags")
    return int(count), None
