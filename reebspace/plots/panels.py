"""A figure for print: for each sheet its shape in the range over the Jacobi set, beside its solid. All is vectors."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Atoms
from reebspace.plots.overview import DEFINITE, INDEFINITE
from reebspace.plots.raster import Canvas, canvas_around
from reebspace.plots.scene import camera_for
from reebspace.plots.vector_scene import SIZE, draw_scene, frame_points
from reebspace.preimages.shells import Shell

#: Across a panel. Points are rounded to these, which no print shows, so that a file stays small. The Jacobi set is
#: rounded further until it has few enough lines.
_OUTLINE_STEPS, _JACOBI_STEPS, _MOST_LINES = 4096, 1024, 6000
_MARGIN = 0.06
#: Of one panel with its solid, in inches.
_WIDTH, _HEIGHT = 4.2, 2.1


class Item(NamedTuple):
    title: str
    colour: Array
    #: The (n, 2) points of all its rings, and where each ring starts.
    points: Array
    starts: Array
    #: The sheets of a group would draw a web of outlines.
    is_outlined: bool
    solid: Shell


class Setting(NamedTuple):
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


def draw_panels(items: list[Item], setting: Setting, axes: Array) -> None:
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
