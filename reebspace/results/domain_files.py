"""Files that any result can have in the domain: its mesh with labels, its surfaces, and its atoms."""

from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import ATOMS
from reebspace.io.elements import element_colours, radii
from reebspace.io.vtkxml import Arrays, Texts, write_image, write_polydata, write_tets
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Volume
from reebspace.mesh.tets import signed_volumes, turned_inside_out
from reebspace.preimages.shells import Shell, join_shells


def beside(own: dict[str, Array], others: list[tuple[str, Array]]) -> dict[str, Array]:
    """Our arrays followed by the user's, of which one whose name is taken gets underscores."""
    arrays = dict(own)
    for name, values in others:
        while name in arrays:
            name += "_"
        arrays[name] = values
    return arrays


def id_arrays(data: Bivariate, vertices: Array) -> dict[str, Array]:
    """The point arrays that lead back to the input. `input_id` is left out where it equals `vertex_id`."""
    ids = data.domain.vertex_ids(vertices)
    return {"vertex_id": ids} | ({} if data.has_input_order else {"input_id": data.input_ids(ids)})


def write_labelled_mesh(
    data: Bivariate, own: dict[str, Array], folder: Path, stem: str, texts: Texts | None = None
) -> str:
    """Write the mesh with our point arrays and the input's: a .vti for a uniform grid, else a .vtu.

    Returns its name.
    """
    domain, others = data.domain, list((data.extras | dict(zip(data.names, (data.a, data.b), strict=True))).items())
    # The points of a whole grid are in the order of their ids.
    if not (isinstance(domain, Grid) and data.has_input_order):
        others += id_arrays(data, np.arange(domain.vertex_count, dtype=np.int32)).items()
    arrays = beside(own, others)
    if isinstance(domain, Grid) and domain.points is None:
        write_image(
            folder / f"{stem}.vti", domain.shape, domain.origin, domain.spacing, domain.direction, arrays, texts
        )
        return f"{stem}.vti"
    points, tets = domain.positions(np.arange(domain.vertex_count)), domain.list_tets()
    tets = turned_inside_out(tets, signed_volumes(points, tets) < 0)
    write_tets(folder / f"{stem}.vtu", points, tets, arrays, texts)
    return f"{stem}.vtu"


def write_atoms(data: Volume, folder: Path) -> None:
    """Write a point for each atom, if there are any."""
    if data.atoms is not None:
        numbers, positions, angstrom = data.atoms
        arrays = {"atomic_number": numbers, "radius": radii(numbers) * angstrom, "color": element_colours(numbers)}
        write_polydata(folder / ATOMS, positions, "Verts", np.arange(len(numbers))[:, None], arrays, {})


def write_shells(
    path: Path,
    shells: list[Shell],
    ids: Array,
    palette: Array,
    columns: Arrays | None = None,
    texts: Texts | None = None,
) -> None:
    """Write surfaces with their normals, and with their ids in the cell array `feature`, and more `columns`."""
    whole, owners = join_shells(shells)
    arrays = {"feature": ids.astype(np.int32)[owners], "color": palette[owners]}
    arrays |= {name: values[owners] for name, values in (columns or {}).items()}
    write_polydata(
        path,
        whole.points,
        "Polys",
        whole.triangles,
        {"Normals": whole.normals().astype(np.float32)},
        arrays,
        texts=texts,
    )
