"""The shapes of sheets in the range: sheets.vtp, sheet_boundaries.vtp and arrangement.vtp."""

from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.derived.filling import fill
from reebspace.derived.rings import rings_of_faces
from reebspace.io.vtkxml import write_polydata
from reebspace.results.records import SpaceRecord
from reebspace.sheets.measure import true_points


def write_shapes(space: SpaceRecord, folder: Path) -> None:
    frame, rings = space.solution.frame, space.rings_of(space.exported_count)
    groups = space.groups[: space.exported_count]
    columns = {"area": space.areas, "feature": groups, "color": space.colours(groups)}

    def arrays(sheets: Array) -> dict[str, Array]:
        return {"sheet": sheets} | {name: values.take(sheets, axis=0) for name, values in columns.items()}

    with_area = int(np.count_nonzero(space.solution.table.areas[: space.exported_count]))
    filling = fill(rings.of_first(with_area))
    points = true_points(frame, filling.points)
    write_polydata(folder / "sheets.vtp", points, "Polys", filling.triangles, {}, arrays(filling.owners))
    segments, numbers = np.column_stack([np.arange(len(rings.points), dtype=np.int32), rings.following]), rings.numbers
    own = arrays(rings.owners) | {"ring": numbers, "hole": rings.is_hole.take(numbers), "jacobi_edge": rings.edges}
    write_polydata(folder / "sheet_boundaries.vtp", true_points(frame, rings.points), "Lines", segments, {}, own)


def write_arrangement(space: SpaceRecord, folder: Path) -> None:
    """If the result has one."""
    if space.faces is not None:
        points, triangles, faces = fill(rings_of_faces(space.faces))
        arrays = {"fiber_components": space.faces.components[faces], "face": faces}
        points = true_points(space.solution.frame, points)
        write_polydata(folder / "arrangement.vtp", points, "Polys", triangles, {}, arrays)
