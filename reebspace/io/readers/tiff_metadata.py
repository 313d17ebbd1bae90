"""What OME's, ImageJ's and the plain tags of a TIFF file say about its lengths and values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from reebspace.io.dataset import Array, factors_to_first
from reebspace.io.remarks import Remarks
from reebspace.run.errors import optional_module

#: By the tag ResolutionUnit: an inch and a centimetre, and tifffile's millimetre and micrometre.
_MILLIMETRES = {2: 25.4, 3: 10.0, 4: 1.0, 5: 1e-3}
#: Dots an inch that programs write when they know none.
_SCREEN_RESOLUTIONS = (1, 72, 96)
_FLAGS_READ = {"ome", "imagej", "shaped", "uniform", "bigtiff", "mdgel", "volumetric", "virtual", "streak"}
_AS_STORED = {0: "Its 0 is white; the values are as stored.", 3: "It has a palette; the values are the stored indices."}
#: ImageJ's curves from stored values to true ones, by its number `cf`.
_CURVES: dict[int, Callable[..., Array]] = {
    **dict.fromkeys(range(4), lambda x, *terms: np.polynomial.polynomial.polyval(x, terms)),
    4: lambda x, a, b, *_: a * np.exp(b * x),
    5: lambda x, a, b, *_: a * x**b,
    7: lambda x, a, b, c, d, *_: d + (a - d) / (1 + (x / c) ** b),
    11: lambda x, a, b, c, *_: a * np.exp(-b * x) + c,
}
_NO_CURVE = 20


@dataclass
class Scale:
    source: str = "indices, since the file has no pixel size"
    spacing: Array = field(default_factory=lambda: np.ones(3))
    origin: Array = field(default_factory=lambda: np.zeros(3))
    unit: str | None = None
    #: Whether the metadata is meant for volumes. Only then must a second file lie in the same place.
    is_of_volume: bool = False
    #: A note, if the distance between slices is a guess.
    assumed_depth: str = ""
    channel_names: Sequence[str] = ()


def ome_companion(file: Any, path: Path) -> str | None:
    """The OME metadata of a file that leaves it to another."""
    pointer = ElementTree.fromstring(file.ome_metadata).find(".//{*}BinaryOnly") if file.is_ome else None
    if pointer is None:
        return None
    holder = path.parent / pointer.attrib["MetadataFile"]
    if holder.suffix.lower() in (".tif", ".tiff"):
        return str(optional_module("tifffile", "TIFF").tiffcomment(holder))
    return holder.read_text(encoding="utf-8")


def ome_files(file: Any, path: Path) -> list[Path]:
    """The file, and the others that hold planes of its images."""
    root = ElementTree.fromstring(file.ome_metadata if file.is_ome else "<none/>")
    # A file that was renamed still has its old name inside, with its own UUID.
    others = [own for own in root.iterfind(".//{*}TiffData/{*}UUID") if own.text != root.get("UUID")]
    return list(dict.fromkeys([path, *(path.parent / own.get("FileName", path.name) for own in others)]))


def scale_of(file: Any, series: Any, remarks: Remarks) -> Scale:
    _note_what_is_not_applied(file, series.keyframe, remarks)
    if series.kind == "ome":
        images = ElementTree.fromstring(file.ome_metadata).findall(".//{*}Image")
        named = [image for image in images if image.get("Name") == series.name]
        image = named[0] if len(named) == 1 else images[file.series.index(series)]
        return _ome_scale(next(image.iterfind("{*}Pixels")), remarks)
    if file.is_imagej and {"unit", "spacing", "xorigin", "yorigin", "zorigin"} & file.imagej_metadata.keys():
        return _imagej_scale(file.imagej_metadata, _pixel_size(series.keyframe, remarks), remarks)
    return _plain_scale(series.keyframe, remarks)


def _note_what_is_not_applied(file: Any, page: Any, remarks: Remarks) -> None:
    if others := sorted(file.flags - _FLAGS_READ):
        remarks.notes.append(
            f"Its {', '.join(others)} metadata is not read, which may hold a voxel size or a calibration; to use that, "
            "convert it to OME-TIFF."
        )
    if (orientation := page.tags.valueof("Orientation", 1)) != 1:
        remarks.notes.append(
            f"Its Orientation tag ({int(orientation)}) is not applied; rows and columns are as stored."
        )
    if "PhotometricInterpretation" in page.tags and page.photometric in _AS_STORED and not file.is_imagej:
        remarks.notes.append(_AS_STORED[page.photometric])


def _ome_scale(pixels: ElementTree.Element, remarks: Remarks) -> Scale:
    names = [channel.get("Name", "") for channel in pixels.iterfind("{*}Channel")]
    sizes = [float(pixels.get(f"PhysicalSize{axis}") or 0) for axis in "XYZ"]
    units = [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"]
    planes = list(pixels.iterfind("{*}Plane"))
    if any(float(plane.get(f"Position{axis}") or 0) for plane in planes for axis in "XYZ"):
        remarks.notes.append("The stage positions of its planes are not applied: the slices lie evenly, from 0.")
    if not any(size > 0 for size in sizes):
        return Scale(channel_names=names)
    unit = next(unit for size, unit in zip(sizes, units, strict=True) if size > 0)
    units = [own if size > 0 else unit for size, own in zip(sizes, units, strict=True)]
    spacing = _in_one_unit([size if size > 0 else 1 for size in sizes], units, remarks)
    lacking = [f"PhysicalSize{axis}" for axis, size in zip("XYZ", sizes, strict=True) if not size > 0]
    assumed = f"It has no {' or '.join(lacking)}; a spacing of 1 {unit} is assumed there." if lacking else ""
    shown = pixels.get("PhysicalSizeXUnit", unit.replace("µ", "u"))
    return Scale("OME's physical sizes", spacing, np.zeros(3), shown, True, assumed, names)


def _imagej_scale(metadata: dict[str, Any], pixel: list[float], remarks: Remarks) -> Scale:
    """ImageJ leaves out a spacing of 1, and the units of y and z if they are that of x."""
    unit = _unescaped(metadata.get("unit", ""))
    units = [unit, *(_unescaped(metadata.get(f"{axis}unit", unit)) for axis in "yz")]
    depth = abs(float(metadata.get("spacing", 0)))
    spacing = _in_one_unit([*pixel, depth or 1], units, remarks)
    # Its origin is the index of the point that is 0.
    origin = 0.0 - spacing * [float(metadata.get(f"{axis}origin", 0)) for axis in "xyz"]
    assumed = "" if depth else f"It has no spacing between slices; 1 {units[2]} is assumed, as in ImageJ."
    return Scale("ImageJ's resolution and spacing", spacing, origin, unit or None, True, assumed)


def _unescaped(unit: Any) -> str:
    return re.sub(r"\\u([0-9a-fA-F]{4})", lambda found: chr(int(found[1], 16)), str(unit))


def _plain_scale(page: Any, remarks: Remarks) -> Scale:
    pixel, unit = _pixel_size(page, remarks), page.tags.valueof("ResolutionUnit", 2)
    if pixel == [1, 1] and unit not in (3, 4, 5):
        return Scale()
    if unit == 2 and all(round(1 / size, 1) in _SCREEN_RESOLUTIONS for size in pixel):
        remarks.notes.append(f"Its resolution of {1 / pixel[0]:.0f} dots an inch is a screen's, and is not used.")
        return Scale()
    spacing = np.array([*pixel, pixel[0]]) * _MILLIMETRES.get(unit, 1)
    # ITK writes its spacing of 1 mm as a fraction that is only nearly 25.4.
    spacing = np.array([float(f"{size:.7g}") for size in spacing])
    assumed = f"Its resolution tags give no distance between slices; that between columns, {spacing[0]:g}, is assumed."
    return Scale("the resolution tags", spacing, unit="mm" if unit in _MILLIMETRES else None, assumed_depth=assumed)


def _pixel_size(page: Any, remarks: Remarks) -> list[float]:
    fractions = [page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY"]
    if not all(count and length for count, length in fractions):
        remarks.notes.append("Its resolution is 0 or no number; a spacing of 1 is assumed.")
    return [length / count if count and length else 1.0 for count, length in fractions]


def _in_one_unit(sizes: list[float], units: list[str], remarks: Remarks) -> Array:
    factors = factors_to_first(units)
    spelt = ", ".join(f"{axis} in {unit}" for axis, unit in zip("xyz", units, strict=True))
    if factors is None:
        remarks.warnings.append(f"It has {spelt}, units that cannot be converted; the sizes are used as they stand.")
    elif set(factors) != {1}:
        remarks.notes.append(f"It has {spelt}; all lengths were converted to {units[0]}.")
    return np.multiply(sizes, factors or 1.0)


def calibration(file: Any, kind: np.dtype[Any], remarks: Remarks) -> Callable[[Array], Array] | None:
    """What turns the stored numbers into the values that ImageJ shows, if those differ."""
    metadata = file.imagej_metadata if file.is_imagej else {}
    curve = int(metadata.get("cf", _NO_CURVE))
    if curve == _NO_CURVE:
        return None
    terms = [float(metadata[f"c{index}"]) for index in range(9) if f"c{index}" in metadata]
    # ImageJ calibrates only unsigned whole numbers.
    if curve not in _CURVES or not terms or kind.kind != "u" or kind.itemsize > 2:
        remarks.warnings.append(f"ImageJ's calibration (function {curve}) is not applied; the values are as stored.")
        return None
    remarks.notes.append(f"Applied ImageJ's calibration, to {_unescaped(metadata.get('vunit', 'its values'))}.")
    with np.errstate(all="ignore"):
        table = _CURVES[curve](np.arange(256**kind.itemsize, dtype=float), *terms)
    return (table.astype(np.float32) if np.array_equal(table.astype(np.float32), table) else table).take
