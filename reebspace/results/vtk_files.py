"""Files that any result can have: its mesh with labels, surfaces, atoms, scatterplot, and the settings of its view."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import ATOMS
from reebspace.io.elements import element_colours, radii
from reebspace.io.vtkxml import Arrays, Texts, write_image, write_polydata, write_tets
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Volume
from reebspace.mesh.shells import Shell, join_shells
from reebspace.mesh.tets import signed_volumes, turned_inside_out
from reebspace.views.pictures import ticks
from reebspace.views.raster import Canvas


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
    if domain.tet_count:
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


def write_scatterplot(density: Array, canvas: Canvas, folder: Path) -> None:
    """Write scatterplot.vti, with a point at the centre of each pixel."""
    run = canvas.a1 / canvas.width - canvas.a0 / canvas.width
    rise = canvas.b1 / canvas.height - canvas.b0 / canvas.height
    first = [canvas.a0 + run / 2, canvas.b0 + rise / 2, 0]
    shape = (canvas.width, canvas.height, 1)
    write_image(folder / "scatterplot.vti", shape, first, [run, rise, 1.0], np.eye(3), {"volume": density.ravel()})


def range_settings(fields: tuple[str, str], canvas: Canvas) -> dict[str, Any]:
    """The settings of the view script that describe the range."""
    labels = [float(text) for _, text in ticks(canvas.a0, canvas.a1)]
    return {"fields": list(fields), "range": list(canvas[:4]), "a_labels": labels}


def view_items(ids: Iterable[int], palette: Array, texts: list[str], opacities: list[float]) -> list[dict[str, Any]]:
    """The sheets, features or parts that the view script shows, as many as have an opacity."""
    rows = enumerate(zip(ids, (palette / 255).tolist(), texts, opacities, strict=False))
    return [
        {"id": int(number), "rank": rank, "colour": colour, "text": text, "opacity": opacity}
        for rank, (number, colour, text, opacity) in rows
    ]
