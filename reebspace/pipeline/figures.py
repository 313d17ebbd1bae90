"""From the sheets that a user names to their figure, and into a file."""

from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.folder import replacing
from reebspace.pipeline.overwriting import protect
from reebspace.pipeline.solids import chosen_ids, find_solids
from reebspace.plots.panels import Item, Setting, add_legend, draw_panels, figure_for
from reebspace.plots.saving import save_figure
from reebspace.plots.scene import TOWARDS_VIEWER
from reebspace.preimages.shells import NO_SHELL, split_shell
from reebspace.results.outputs import item_names, telling_groups
from reebspace.results.records import SpaceRecord
from reebspace.results.sheet_tables import group_columns
from reebspace.run.errors import InputError, printable, shown
from reebspace.sheets.measure import true_points

MOST_PANELS = 64
#: Without a date, the same result gives the same file.
_METADATA = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}, ".png": {}}


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"{path} must end in {', '.join(_METADATA)}")


def write_figure(space: SpaceRecord, sheets: Any, view: Any, max_memory: Any, path: Path) -> Array:
    """Returns the ids that it shows."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    protect(path, space.origin)
    ids = figure_ids(space, sheets)
    figure = draw_figure(space, ids, view, max_memory, None, Figure)
    # Journals refuse the fonts that Matplotlib embeds by default.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "reebspace"}), replacing(path) as new:
        save_figure(figure, new, dpi=200, metadata=_METADATA[path.suffix.lower()])
    return ids


def figure_ids(space: SpaceRecord, sheets: Any) -> Array:
    is_all = isinstance(sheets, str) and sheets == "all"
    ids = telling_groups(space) if sheets is None else space.largest_groups if is_all else chosen_ids(space, sheets)
    if not len(ids):
        raise InputError("there is no sheet with an area to draw; name some with --sheets, or widen the window")
    if len(ids) > MOST_PANELS:
        raise InputError(f"a figure has at most {MOST_PANELS} panels, not {len(ids):,}; name fewer with --sheets")
    return ids


def draw_figure(space: SpaceRecord, ids: Array, view: Any, max_memory: Any, axes: Any, make_figure: Any) -> Any:
    """Into the user's axes, or else into a new figure. Returns the figure."""
    towards, given = _towards_viewer(view), None if axes is None else _checked_axes(axes, len(ids))
    items, data, ends = _items(space, ids, max_memory), space.solution.data, space.jacobi.vertices
    segments = np.stack([data.a[ends], data.b[ends]], axis=-1).astype(float)
    # SVG is XML, which cannot hold a control character.
    names = printable(data.names[0]), printable(data.names[1])
    panels = figure_for(len(ids), make_figure) if given is None else given
    draw_panels(items, Setting(names, segments, space.jacobi.definite, data.atoms, towards), panels)
    if given is None:
        add_legend(panels[0, 0].figure)
        panels[0, 0].figure.suptitle(space.describe(len(ids)), fontsize=9)
    return panels[0, 0].figure


def _items(space: SpaceRecord, ids: Array, max_memory: Any) -> list[Item]:
    surfaces = find_solids(space, ids, max_memory).surfaces
    solids = split_shell(surfaces.shell, surfaces.owners, len(ids)) + [NO_SHELL] * len(ids)
    columns, titles = group_columns(space, ids), item_names(space, ids)
    rings, items = space.rings_of(space.count_with(ids)), []
    groups, numbers, colours = space.groups[rings.owners], rings.numbers, space.colours(ids)
    for place, own in enumerate(ids.tolist()):
        is_own = groups == own
        starts = np.flatnonzero(np.diff(numbers[is_own], prepend=-1))
        nuclei = columns["nuclei"][place] if "nuclei" in columns else ""
        area = float(f"{columns['area'][place]:.3g}")
        title = f"{titles[place]}, area {area:,g}" + f", {nuclei}" * (0 < len(nuclei) < 20)
        points = true_points(space.solution.frame, rings.points[is_own])
        items.append(Item(title, colours[place], points, starts, columns["sheets"][place] == 1, solids[place]))
    return items


def _towards_viewer(view: Any) -> tuple[float, ...]:
    if view is None:
        return TOWARDS_VIEWER
    try:
        azimuth, elevation = np.radians(np.array(view, float).reshape(2))
    except (TypeError, ValueError):
        azimuth = elevation = np.nan
    if not (np.isfinite(azimuth) and abs(elevation) <= np.pi / 2):
        raise InputError(f"--view takes an azimuth, and an elevation from -90 to 90, in degrees; not {shown(view)}")
    return np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)


def _checked_axes(axes: Any, count: int) -> Array:
    from matplotlib.axes import Axes

    flat = np.array(axes, object).ravel()
    if len(flat) != 2 * count or not all(isinstance(own, Axes) and own.name == "rectilinear" for own in flat):
        raise InputError(f"give two plain Matplotlib axes for each sheet: {2 * count} in all, not {len(flat)}")
    return flat.reshape(count, 2)
