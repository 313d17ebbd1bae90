"""The values of a DICOM image: decoded, and then in the units of its modality (PS3.3, C.11.1 and C.8.8.3)."""

from typing import Any

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.limits import check_claim
from reebspace.io.remarks import Remarks
from reebspace.run.errors import InputError, optional_module

PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")


class Attributes:
    """Those of one frame. A file of many keeps them in groups, for each frame or for all, or with its detector."""

    def __init__(self, image: Any, index: int) -> None:
        self.image, self.index = image, index
        own = image.get("PerFrameFunctionalGroupsSequence", [])[index : index + 1]
        self._own = _items_of(own)
        shared = _items_of(image.get("SharedFunctionalGroupsSequence", []))
        self._holders = [*self._own, *shared, image, *image.get("DetectorInformationSequence", [])]

    def get(self, *keywords: str, default: Any = None) -> Any:
        """The first of these that has a value."""
        found = (holder.get(keyword) for keyword in keywords for holder in self._holders if _has(holder, keyword))
        return next(found, default)

    def holder(self, keyword: str) -> Any:
        return next((holder for holder in self._holders if _has(holder, keyword)), None)

    def is_own(self, keyword: str) -> bool:
        """Whether it is given for this frame alone."""
        return any(_has(holder, keyword) for holder in self._own)

    def entry(self, keyword: str) -> Any:
        """This frame's, of a vector over the frames."""
        return np.ravel(self.image.get(keyword))[self.index] if _has(self.image, keyword) else None


def _items_of(groups: Any) -> list[Any]:
    """Each group is a set of sequences with one item. Vendors' private ones repeat attributes with other meanings."""
    sequences = [element for group in groups for element in group if element.VR == "SQ" and not element.is_private]
    return [item for sequence in sequences for item in sequence.value[:1]]


def _has(holder: Any, keyword: str) -> bool:
    return keyword in holder and not holder[keyword].is_empty


def stored_values(image: Any, memory: int) -> Array:
    """Indexed [frame, row, column], and by sample if there are colours."""
    count, samples = int(image.get("NumberOfFrames") or 1), image.get("SamplesPerPixel", 1)
    syntax = image.file_meta.TransferSyntaxUID
    data = next(image.get(keyword) for keyword in PIXEL_KEYWORDS if keyword in image)
    size = count * image.Rows * image.Columns * image.BitsAllocated // 8
    check_claim(size, np.inf if not syntax.is_transfer_syntax or syntax.is_compressed else len(data), memory)
    try:
        pixels = image.pixel_array
    except (RuntimeError, NotImplementedError):
        pixels = _decoded(image, count)
    if image.get("PhotometricInterpretation") == "PALETTE COLOR":
        pixels, samples = optional_module("pydicom.pixels", "DICOM").apply_color_lut(pixels, image)[..., :3], 3
    # Bytes that are left over can pass for more frames.
    return pixels.reshape(-1, image.Rows, image.Columns, *([samples] if samples > 1 else []))[:count]


def _decoded(image: Any, count: int) -> Array:
    """By imagecodecs, which has all kinds of JPEG. pydicom's own plugins for them are three more packages, one GPL."""
    uid, syntax = optional_module("pydicom.uid", "DICOM"), image.file_meta.TransferSyntaxUID
    codecs = optional_module("imagecodecs", "its compression")
    decoders = {
        **dict.fromkeys(uid.JPEGTransferSyntaxes, codecs.jpeg_decode),
        **dict.fromkeys(uid.JPEGLSTransferSyntaxes, codecs.jpegls_decode),
        **dict.fromkeys(uid.JPEG2000TransferSyntaxes, codecs.jpeg2k_decode),
    }
    if syntax not in decoders:
        raise InputError(
            f"its pixels are stored as {syntax.name}, which cannot be decoded here; export it uncompressed"
        )
    frames = optional_module("pydicom.encaps", "DICOM").generate_frames(image.PixelData, number_of_frames=count)
    try:
        pixels = np.stack([decoders[syntax](frame) for frame in frames])
    except RuntimeError as error:
        raise ValueError(error) from None
    # JPEG knows no signs, and bits above those that are stored mean nothing.
    unused = image.BitsAllocated - image.BitsStored
    pixels = pixels.astype(f"{'i' if image.PixelRepresentation else 'u'}{image.BitsAllocated // 8}")
    return (pixels << unused) >> unused


def true_values(stored: Array, frame: Attributes, remarks: Remarks) -> Array:
    """Such as Hounsfield units, or a dose in gray."""
    _note_display(frame, remarks)
    values = _by_modality(stored, frame)
    if (mapping := _real_world_mapping(frame)) is not None:
        if values is stored:
            remarks.notes.append("Applied its real world value mapping.")
            return _mapped(stored, mapping)
        if not np.allclose(values, _mapped(stored, mapping), rtol=1e-4):
            remarks.notes.append("Applied its rescaling, and not its real world value mapping, which differs.")
    return values


def _by_modality(stored: Array, frame: Attributes) -> Array:
    if (holder := frame.holder("ModalityLUTSequence")) is not None:
        # As int32, since pydicom would subtract the table's first value in the pixels' own type.
        return np.asarray(
            optional_module("pydicom.pixels", "DICOM").apply_modality_lut(stored.astype(np.int32), holder)
        )
    slope = float(frame.get("DoseGridScaling", "RescaleSlope", default=1))
    intercept = 0.0 if frame.get("DoseGridScaling") else float(frame.get("RescaleIntercept", default=0))
    return stored if (slope, intercept) == (1, 0) else stored * np.float64(slope) + intercept


def _real_world_mapping(frame: Attributes) -> Any:
    holders = (frame.holder("RealWorldValueSlope"), frame.holder("RealWorldValueLUTData"))
    mappings = [
        *(holder for holder in holders if holder is not None),
        *frame.image.get("RealWorldValueMappingSequence", []),
    ]
    return next(iter(mappings), None)


def _mapped(stored: Array, mapping: Any) -> Array:
    if "RealWorldValueLUTData" not in mapping:
        return stored * np.float64(mapping.RealWorldValueSlope) + mapping.get("RealWorldValueIntercept", 0)
    indices = stored.astype(np.int64) - mapping.RealWorldValueFirstValueMapped
    return np.array(mapping.RealWorldValueLUTData, float).take(indices, mode="clip")


def _note_display(frame: Attributes, remarks: Remarks) -> None:
    if frame.get("PhotometricInterpretation") == "MONOCHROME1":
        remarks.notes.append("It is MONOCHROME1, shown with low values bright; the values are not inverted.")
    if (padding := frame.get("PixelPaddingValue")) is not None:
        remarks.notes.append(f"Pixels that store the padding value {padding} are kept as values.")
