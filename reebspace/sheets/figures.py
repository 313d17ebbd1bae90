"""A figure for print, all in vectors: for each sheet its shape in the range over the Jacobi set, beside its solid."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Atoms
from reebspace.io.folder import replacing
from reebspace.mesh.shells import NO_SHELL, Shell, split_shell
from reebspace.results.exporting import protect
from reebspace.run.errors import InputError, printable, shown
from reebspace.sheets.columns import group_columns
from reebspace.sheets.measure import true_points
from reebspace.sheets.pictures import item_names, telling_groups
from reebspace.sheets.record import SpaceRecord
from reebspace.sheets.solids.files import chosen_ids, find_solids
from reebspace.views.pictures import save_figure
from reebspace.views.range_images import DEFINITE, INDEFINITE
from reebspace.views.raster import Canvas, canvas_around
from reebspace.views.scene import TOWARDS_VIEWER, camera_for
from reebspace.views.vector_scene import SIZE, draw_scene, frame_points

MOST_PANELS = 64
#: Without a date, the same result gives the same file.
_METADATA = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}, ".png": {}}
#: Across a panel. Points are rounded to these, which no print shows, so that a file stays small. The Jacobi set is
#: rounded further until it has few enough lines.
_OUTLINE_STEPS, _JACOBI_STEPS, _MOST_LINES = 4096, 1024, 6000
_MARGIN = 0.06
#: Of one panel with its solid, in inches.
_WIDTH, _HEIGHT = 4.2, 2.1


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
    draw_panels(items, PanelStyle(names, segments, space.jacobi.definite, data.atoms, towards), panels)
    if given is None:
        add_legend(panels[0, 0].figure)
        panels[0, 0].figure.suptitle(space.title(len(ids)), fontsize=9)
    return panels[0, 0].figure


class Item(NamedTuple):
    title: str
    colour: Array
    #: The (n, 2) points of all its rings, and where each ring starts.
    points: Array
    starts: Array
    #: The sheets of a group would draw a web of outlines.
    is_outlined: bool
    solid: Shell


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
        title = f"{titles[place]}, area {area:,g}" + (f", {nuclei}" if 0 < len(nuclei) < 20 else "")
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


class PanelStyle(NamedTuple):
    """What all panels share."""

    names: tuple[str, str]
    #: (n, 2, 2) the Jacobi edges in the range, and which are definite.
    segments: Array
    definite: Array
    atoms: Atoms | None
    towards_viewer: Sequence[float]


def figure_for(count: int, make_figure: Any) -> Array:
    """(count, 2) axes in a new figure, which is about as wide as it is high."""
    columns = min(math.ceil(math.sqrt(count / 2)), 4)
    rows = math.ceil(count / columns)
    figure = make_figure(figsize=(_WIDTH * columns, _HEIGHT * rows + 0.5), layout="constrained")
    axes = figure.subplots(rows, 2 * columns, squeeze=False).reshape(-1, 2)
    for spare in axes[count:].ravel():
        spare.remove()
    for pair in axes[:count]:
        pair[0].tick_params(labelsize=7, length=2)
    return axes[:count]


def draw_panels(items: list[Item], setting: PanelStyle, axes: Array) -> None:
    """All panels have the same limits and the same camera."""
    canvas = _canvas_around(np.concatenate([item.points for item in items]))
    frame = frame_points([item.solid for item in items], setting.atoms)
    camera = camera_for([frame], SIZE, setting.towards_viewer)
    lines = [_lines(setting.segments[chosen], canvas) for chosen in (setting.definite, ~setting.definite)]
    for item, (in_range, in_space) in zip(items, axes, strict=True):
        _draw_range(in_range, item, lines, canvas, setting.names)
        draw_scene(in_space, item.solid, item.colour, camera, frame, setting.atoms)


def add_legend(figure: Any) -> None:
    from matplotlib.lines import Line2D

    kinds = {"definite Jacobi edges": DEFINITE, "indefinite Jacobi edges": INDEFINITE}
    handles = [Line2D([], [], color="#" + bytes(colour).hex(), alpha=0.6, label=text) for text, colour in kinds.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False, fontsize=8)


def _canvas_around(points: Array) -> Canvas:
    """It has one pixel, so places on it are shares of its sides."""
    low, high = points.min(axis=0), points.max(axis=0)
    room = _MARGIN * high - _MARGIN * low
    return canvas_around(tuple(np.column_stack([low - room, high + room]).ravel().tolist()), 1, 1)


def _draw_range(axes: Any, item: Item, lines: list[Any], canvas: Canvas, names: tuple[str, str]) -> None:
    from matplotlib.patches import PathPatch

    for path, kind in zip(lines, (DEFINITE, INDEFINITE), strict=True):
        # The more there are, the fainter each is.
        weight = min(1.0, 30 / math.sqrt(len(path.vertices) + 1))
        style = {"color": np.divide(kind, 255), "alpha": 0.1 + 0.5 * weight, "linewidth": 0.15 + 0.5 * weight}
        axes.add_artist(PathPatch(path, fill=False, **style))
    colour, width = item.colour / 255, 0.5 * item.is_outlined
    shape = _shape(item, canvas)
    axes.add_artist(
        PathPatch(shape, facecolor=(*colour, 0.8), edgecolor=0.6 * colour, linewidth=width, joinstyle="round")
    )
    axes.set(xlim=canvas[:2], ylim=canvas[2:4])
    axes.set_title(item.title, fontsize=9, loc="left", parse_math=False)
    axes.set_xlabel(names[0], fontsize=7, labelpad=1, parse_math=False)
    axes.set_ylabel(names[1], fontsize=7, labelpad=1, parse_math=False)


def _from_shares(shares: Array, canvas: Canvas) -> Array:
    return (1 - shares) * (canvas.a0, canvas.b0) + shares * (canvas.a1, canvas.b1)


def _shape(item: Item, canvas: Canvas) -> Any:
    """One path, so that what is covered several times is painted once."""
    from matplotlib.path import Path

    rounded = np.round(canvas.pixels(item.points) * _OUTLINE_STEPS) / _OUTLINE_STEPS
    is_first = np.zeros(len(rounded), np.bool_)
    is_first[item.starts] = True
    is_kept = is_first | np.diff(rounded, axis=0, prepend=0).any(axis=1)
    points, starts = _from_shares(rounded[is_kept], canvas), np.flatnonzero(is_first[is_kept])
    codes, stops = np.where(is_first[is_kept], Path.MOVETO, Path.LINETO), np.append(starts[1:], len(points))
    return Path(np.insert(points, stops, points[starts], axis=0), np.insert(codes, stops, Path.CLOSEPOLY))


def _lines(segments: Array, canvas: Canvas) -> Any:
    """The parts of (n, 2, 2) segments that are on a canvas, as one path."""
    from matplotlib.path import Path

    shares, steps = _clipped(canvas.pixels(segments)), _JACOBI_STEPS
    while (
        len(lines := _distinct(np.round(shares * steps).astype(np.int64))) > _MOST_LINES and steps > _JACOBI_STEPS // 8
    ):
        steps //= 2
    lines = lines[:: len(lines) // (_MOST_LINES + 1) + 1] / steps
    return Path(_from_shares(lines, canvas).reshape(-1, 2), np.tile([Path.MOVETO, Path.LINETO], len(lines)))


def _distinct(lines: Array) -> Array:
    """Of (n, 2, 2) whole numbers, those with a length, each once."""
    ends: Array = np.sort(lines @ np.array([_JACOBI_STEPS + 1, 1]), axis=1)
    _, firsts = np.unique(ends[:, 0] << 32 | ends[:, 1], return_index=True)
    return lines[np.sort(firsts[ends[firsts, 0] != ends[firsts, 1]])]


def _clipped(segments: Array) -> Array:
    """To the unit square."""
    start, way = segments[:, 0], segments[:, 1] - segments[:, 0]
    with np.errstate(all="ignore"):
        sides = np.stack([-start / way, (1 - start) / way])
        enters, leaves = sides.min(axis=0).max(axis=1).clip(0), sides.max(axis=0).min(axis=1).clip(max=1)
        ends = start[:, None] + np.column_stack([enters, leaves])[..., None] * way[:, None]
    return ends[enters < leaves].clip(0, 1)
