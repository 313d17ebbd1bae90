"""Which reader takes which file."""

import importlib
import os
import re
import struct
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from reebspace.io.dataset import Dataset
from reebspace.io.limits import failed, head, is_dicom
from reebspace.io.times import choose_step, series_steps
from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.options import InputOptions
from reebspace.run.revisions import revision_of

#: For each kind of file: its extensions, and the module and function of its reader, which is imported when needed.
_KINDS = {
    "xml": (".vti .vtu .vtr .vts .vtp .pvti .pvtu .pvtr .pvts .pvtp .vtm .vtmb .vtpc .vtpd", "vtk_xml.read"),
    "series": (".pvd .series", ""),
    "legacy": (".vtk", "vtk_files.read_legacy"),
    "hdf": (".vtkhdf .hdf", "vtk_files.read_hdf"),
    "exodus": (".e .ex2 .exo .exii .g", "vtk_files.read_exodus"),
    "nrrd": (".nrrd .nhdr", "nrrd.read"),
    "meta": (".mha .mhd", "metaimage.read"),
    "nifti": (".nii .nii.gz", "nifti.read"),
    "cube": (".cube .cub .cube.gz .cub.gz", "cube.read"),
    "npy": (".npy", "arrays.read_npy"),
    "npz": (".npz", "arrays.read_npz"),
    "raw": (".raw", "arrays.read_raw"),
    "netcdf": (".nc .nc4 .cdf", "netcdf.read_netcdf"),
    "tiff": (".tif .tiff", "tiff.read"),
    "dicom": (".dcm", "dicom.read"),
    "vasp": (".chgcar .elfcar", "vasp.read"),
    "xsf": (".xsf .xsf.gz", "xsf.read"),
    "xdmf": (".xdmf .xmf", "solvers.read_xdmf"),
    "ensight": (".case", "solvers.read_ensight"),
    "cgns": (".cgns", "solvers.read_cgns"),
    "openfoam": (".foam", "openfoam.read"),
    "plot3d": (".xyz .x .p3d", "solvers.read_plot3d"),
    "gmsh": (".msh", "gmsh.read"),
    "published": (".txt", "published.read"),
}
FORMATS = {suffix: kind for kind, (suffixes, _) in _KINDS.items() for suffix in suffixes.split()}
#: VASP's files have names in place of extensions.
_VASP_NAME = re.compile(r"(?<![A-Za-z])(CHGCAR|CHG|PARCHG|AECCAR\d|ELFCAR|LOCPOT)(?![A-Za-z])")
_UNREADABLE = (
    *(ValueError, LookupError, EOFError, StopIteration, OverflowError, SyntaxError),
    *(struct.error, zlib.error, zipfile.BadZipFile),
)
#: What gives the positions, where the reader does not say.
_PLACED_BY = {
    "nrrd": "the header's space directions and origin, or its spacings",
    "meta": "the header's offset, spacing and matrix",
    "nifti": "the sform, or else the qform, or else the voxel sizes",
    "cube": "the header's origin and axes",
    "vasp": "the cell's vectors",
    "xsf": "the grid's origin and spanning vectors",
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
#: Files of these kinds have one time step at most. A series is a list of files.
_STEPLESS = ("series", "legacy", "cube", "npy", "npz", "raw", "xsf", "plot3d", "published")


def split_name(path: Path) -> tuple[str, str | None]:
    """A file's name without its extension, and its kind if it has a known one."""
    name = path.name.lower()
    suffix = Path(name[:-3]).suffix + ".gz" if name.endswith(".gz") else Path(name).suffix
    if suffix not in FORMATS and _VASP_NAME.search(path.name):
        return path.name.removesuffix(".gz"), "vasp"
    stem = path.name[: len(name) - len(suffix)]
    # ParaView names a series after its files, as in flow.vtu.series.
    has_inner_suffix = suffix == ".series" and Path(stem).suffix.lower() in FORMATS
    return Path(stem).stem if has_inner_suffix else stem, FORMATS.get(suffix)


def kind_by_content(path: Path) -> str | None:
    """For the formats whose writers often give no extension, or one of their own."""
    if is_dicom(path):
        return "dicom"
    start = head(path) if path.is_file() else b""
    if re.match(rb"CDF[\1\2\5]", start) or (start.startswith(_HDF5) and re.search(rb"_NCProperties|_Netcdf4", start)):
        return "exodus" if b"num_nodes" in start else "netcdf"
    return None


def may_have_steps(path: Path) -> bool:
    """False if a file surely has only one, as far as can be told without reading it."""
    kind = split_name(path)[1]
    return b"TimeValues" in head(path) if kind == "xml" and os.access(path, os.R_OK) else kind not in _STEPLESS


def read_file(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Read a file in this process. Every way of failing that can be caught is an InputError."""
    try:
        return _read(path, options, memory)
    except InputError as error:
        kind = MemoryLimitError if isinstance(error, MemoryLimitError) else InputError
        raise kind(f"cannot read {path}: {error}") from None
    except FileNotFoundError as error:
        if error.filename is None or Path(error.filename) == path:
            cause = "no such file; check the path"
        else:
            cause = f"it needs {Path(error.filename).name}, which is missing; put it back"
    except MemoryError:
        cause = "it does not fit in memory; cut it down in the program that wrote it"
    except (OSError, *_UNREADABLE) as error:
        system = isinstance(error, OSError) and error.strerror
        cause = f"{system}; check the path and its permissions" if system else failed(str(error) or "it ends early")
    raise InputError(f"cannot read {path}: {cause}")


def _read(path: Path, options: InputOptions, memory: int) -> Dataset:
    kind = _kind_of_folder(path) if path.is_dir() else _kind_of_file(path, options)
    if kind == "series":
        dataset = _read_step(path, options, memory)
    else:
        module, _, function = _KINDS[kind][1].partition(".")
        dataset = getattr(importlib.import_module(f"reebspace.io.readers.{module}"), function)(path, options, memory)
    if options.time is not None and not dataset.times:
        raise InputError("it has no time steps; drop --time")
    dataset.placed_by = dataset.placed_by or _placed_by(dataset, kind)
    dataset.revisions |= revision_of(f"{kind} reader")
    own = [] if path.is_dir() else [str(path)]
    dataset.files = list(dict.fromkeys(os.path.abspath(file) for file in [*own, *dataset.files]))
    return dataset


def _placed_by(dataset: Dataset, kind: str) -> str:
    if not dataset.is_placed:
        return "indices, since the file has no positions"
    return _PLACED_BY.get(kind, "the file's origin and spacing" if dataset.points is None else "the file's points")


def _kind_of_file(path: Path, options: InputOptions) -> str:
    size, kind = path.stat().st_size, split_name(path)[1]
    if options.dims and kind in (None, "published", "plot3d", "vasp"):
        kind = "raw"
    kind = kind or kind_by_content(path)
    if kind is None:
        raise InputError(
            f"its extension is none of {' '.join(FORMATS)}; convert it, or add --dims and --dtype if it is raw"
        )
    if not size and kind != "openfoam":
        raise InputError("it is empty; copy or export it again")
    return kind


def _kind_of_folder(path: Path) -> str:
    files = list(path.iterdir())
    if any(map(is_dicom, files)):
        return "dicom"
    if any(split_name(file)[1] == "tiff" for file in files):
        return "tiff"
    raise InputError("it is a folder with no DICOM or TIFF slices; name a file in it, or use `reebspace batch`")


def _read_step(path: Path, options: InputOptions, memory: int) -> Dataset:
    steps = series_steps(path)
    step = choose_step(sorted({time for time, _ in steps}), options.time)
    parts = [file for time, file in steps if time == step.times[step.index]]
    kinds = {split_name(part)[1] for part in parts}
    if "series" in kinds or (len(parts) > 1 and kinds != {"xml"}):
        raise InputError("a step of it is neither one dataset nor parts in VTK XML; save the series as .vtm files")
    if len(parts) == 1:
        return step.note_on(read_file(parts[0], replace(options, time=None), memory))
    from reebspace.io.readers.vtk_xml import read_parts

    return step.note_on(read_parts(parts, options, memory))
