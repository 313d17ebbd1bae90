"""Writes a volume of labels that lies on an input grid, by the libraries of NIfTI, NRRD and TIFF."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.origin import Origin
from reebspace.io.seals import BLANK_SEAL, compress, seal
from reebspace.run.errors import optional_module

SUFFIXES = (".nii.gz", ".nii", ".nrrd", ".tif", ".tiff")
_SPACES = {"RAS": "right-anterior-superior", "LAS": "left-anterior-superior", "LPS": "left-posterior-superior"}
_NIFTI_UNITS = {"m": "meter", "mm": "mm", "um": "micron", "µm": "micron", "micron": "micron"}


class InputGrid(NamedTuple):
    """A grid as its file stores it. The names of the fields are stored."""

    shape: list[int]
    #: The 4 by 4 matrix from indices to the true place; None for a NIfTI file that gives none.
    affine: list[list[float]] | None
    spacing: list[float]
    #: As in `Dataset`.
    anatomy: str | None
    unit: str | None


def input_grid_of(dataset: Dataset) -> InputGrid | None:
    """None for a mesh. The slices of a scan that are unevenly spaced get their mean step, as in other programs."""
    if dataset.shape is None or (dataset.points is not None and not dataset.anatomy):
        return None
    affine = np.eye(4)
    affine[:3, :3], affine[:3, 3] = dataset.placement.steps, dataset.origin
    if dataset.is_reversed:
        affine[:, 3] += (dataset.shape[2] - 1) * affine[:, 2]
        affine[:, 2] *= -1
    anatomy = dataset.anatomy or _anatomy_in_itk(dataset.revisions)
    is_unplaced = "nifti reader" in dataset.revisions and not anatomy
    shape, spacing = list(dataset.stored_shape or dataset.shape), np.abs(dataset.spacing).astype(float).tolist()
    return InputGrid(
        list(map(int, shape)), None if is_unplaced else (affine + 0.0).tolist(), spacing, anatomy, dataset.unit
    )


def _anatomy_in_itk(revisions: Mapping[str, int]) -> str | None:
    """ITK, and so Slicer, takes a file that names no sides for LPS. A NIfTI file must be turned to lie on it."""
    return "LPS" if any(f"{kind} reader" in revisions for kind in ("nrrd", "meta", "tiff", "legacy")) else None


def anatomy_of(origin: Origin, frame: str | None = None) -> str | None:
    """The sides of the patient that a result's x, y and z point to; by default in its own frame."""
    if (frame or origin.options.frame) == "grid" and origin.facts.get("grid_frame", True):
        return None
    return (origin.facts.get("input_grid") or {}).get("anatomy") or _anatomy_in_itk(origin.revisions)


def write_label_map(path: Path, labels: Array, grid: InputGrid, table: int) -> None:
    """`labels` is indexed [z, y, x]. The file is sealed, with the checksum of its `table`."""
    name = path.name.lower()
    if name.endswith(".gz"):
        with tempfile.TemporaryDirectory(prefix=".reebspace-", dir=path.parent) as folder:
            write_label_map(Path(folder, "labels.nii"), labels, grid, table)
            compress(Path(folder, "labels.nii"), path)
        return
    write = _write_nrrd if name.endswith(".nrrd") else _write_tiff if name.endswith((".tif", ".tiff")) else _write_nifti
    write(path, labels, grid)
    seal(path, table)


def _write_nifti(path: Path, labels: Array, grid: InputGrid) -> None:
    import nibabel

    image = (nibabel.Nifti1Image if max(labels.shape) < 2**15 else nibabel.Nifti2Image)(labels.T, None)
    image.header.set_zooms(grid.spacing)
    if grid.affine is not None:
        signs = [1 if own == side else -1 for own, side in zip(grid.anatomy or "RAS", "RAS", strict=True)]
        affine = np.diag([*signs, 1]) @ grid.affine
        image.set_qform(affine, "scanner")
        image.set_sform(affine, "scanner")
    image.header.set_xyzt_units(_NIFTI_UNITS.get(grid.unit or ""))
    image.header.set_intent("label")
    image.header["descrip"] = BLANK_SEAL
    image.to_filename(path)


def _write_nrrd(path: Path, labels: Array, grid: InputGrid) -> None:
    import nrrd

    affine = np.diag([*grid.spacing, 1]) if grid.affine is None else np.array(grid.affine)
    header = {
        "space": _SPACES[grid.anatomy or "LPS"],
        "space directions": affine[:3, :3].T,
        "space origin": affine[:3, 3],
        "written by": BLANK_SEAL,
    }
    header |= {"kinds": ["domain"] * 3} | (
        {"space units": [grid.unit] * 3} if grid.unit and grid.unit.isascii() else {}
    )
    nrrd.write(str(path), labels, header, compression_level=1, index_order="C")


def _write_tiff(path: Path, labels: Array, grid: InputGrid) -> None:
    """As ImageJ's stack, which has a spacing but no origin or axes. Its widest type of whole numbers has 16 bits."""
    unit = (grid.unit or "pixel").replace("µ", "u").encode("ascii", "replace").decode()
    optional_module("tifffile", "TIFF output").imwrite(
        path,
        labels if labels.itemsize <= 2 else labels.astype(np.float32),
        imagej=True,
        resolution=(1 / grid.spacing[0], 1 / grid.spacing[1]),
        metadata={"axes": "ZYX", "spacing": grid.spacing[2], "unit": unit},
        software=BLANK_SEAL,
        compression="zlib",
    )
