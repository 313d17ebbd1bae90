"""The answers to the page. Each public method takes a request's JSON as keywords; `tab` says which page asks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.explore.editing import beside, features_of, former_rows, with_edit, with_grouping, with_listed_seeds
from reebspace.explore.exporting import Shown, export
from reebspace.explore.opening import open_saved
from reebspace.explore.packets import in_page_words, near_origin, shape_of
from reebspace.explore.scenes import Scene, features_scene
from reebspace.explore.tabs import OUT_OF_DATE, PageStep, Tabs, View
from reebspace.io.contents import FEATURES
from reebspace.materials.folders import FolderChangedError, save_over
from reebspace.materials.record import FeaturesRecord
from reebspace.preimages.record import selected
from reebspace.preimages.regions import checked_point, checked_region
from reebspace.run.errors import InputError
from reebspace.views.colours import warm_colours
from reebspace.views.pictures import png_of
from reebspace.views.range_images import DEFINITE, INDEFINITE, paint_jacobi, shades_of
from reebspace.views.raster import Canvas, scatterplot
from reebspace.views.staging import atom_shells

Answer = dict[str, Any]
_PIXELS, _PARTS_LISTED = 384, 8


class Session:
    def __init__(self, steps: list[PageStep], output: Path) -> None:
        """Exports go to `output`."""
        self._tabs, self._output = Tabs(steps), output

    def scene(
        self,
        tab: str = "",
        step: int | None = None,
        grouping: Any = None,
        edit: Any = None,
        serial: Any = None,
        load: Any = False,
    ) -> Answer:
        """What the table and the footprints show, after a move to another step, another grouping, or an edit.

        An edit names features by the ids of the view with that `serial`. With `load`, the folder is read again.
        """
        former: list[int] = []

        def make(view: View) -> View:
            scene = view.scene
            if load:
                return View(view.step, *open_saved(view.seen.folder, FEATURES, scene.probe.origin.pool))
            if serial not in (None, view.serial):
                raise InputError("the features changed before that edit was made; pick the feature again")
            if grouping is not None:
                scene = features_scene(with_grouping(features_of(scene), grouping))
            if edit is not None:
                scene = features_scene(with_edit(features_of(scene), edit))
                former.extend(former_rows(view.scene, scene))
            return view._replace(scene=scene)

        return self._describe(self._tabs.change(tab, step, make)) | {"former": former}

    def _describe(self, view: View) -> Answer:
        scene, features = view.scene, view.scene.features
        claims = scene.footprints.claims
        return {
            "steps": [step.name for step in self._tabs.steps],
            "step": view.step,
            "serial": view.serial,
            "fields": scene.probe.data.names,
            "kind": scene.kind,
            "ids": scene.ids.tolist(),
            "colours": scene.palette.tolist(),
            "opacities": scene.opacities,
            "columns": {name: list(map(_cell_text, values.tolist())) for name, values in scene.columns.items()},
            "box": scene.footprints.lattice[:4],
            "size": scene.footprints.lattice.size,
            # Bytes of a logarithm keep the order of the claims.
            "claims": np.where(claims > 0, (128 + 8 * np.log2(claims + 1e-9)).clip(1, 255), 0).astype(np.uint8),
            "slices": scene.slicer.counts.tolist(),
            "telling": scene.slicer.telling_indices(scene.rows, np.array(scene.opacities) > 0),
            "heading": scene.heading,
            "notes": list(map(in_page_words, scene.notes)),
            "grouping": features and _controls_of(features),
            "is_seeded": bool(features and features.options.seeds),
            "seeds": _seeds_of(scene),
            "edits": [str(edit) for edit in features.edits] if features else [],
        }

    def shapes(self, tab: str = "") -> Answer:
        scene = self._tabs.view(tab).scene
        balls, palette = atom_shells(scene.probe.data.atoms)
        return {
            "items": [shape_of(shell, scene.box) for shell in scene.shells],
            "atoms": [
                shape_of(ball, scene.box) | {"colour": colour.tolist()}
                for ball, colour in zip(balls, palette, strict=True)
            ],
            "box": near_origin(scene.box, scene.box),
        }

    def scatterplot(self, tab: str = "", box: Any = None) -> Answer:
        scene = self._tabs.view(tab).scene
        canvas = _canvas(scene, box, _PIXELS)
        if box is None and scene.features is not None:
            density = scene.features.source.density
        else:
            density = scatterplot(scene.probe.data, canvas, scene.probe.origin.pool)
        return _image(255 * shades_of(density), canvas)

    def curves(self, tab: str = "", box: Any = None) -> Answer:
        """The Jacobi edges in the range."""
        scene = self._tabs.view(tab).scene
        canvas = _canvas(scene, box, _PIXELS + _PIXELS // 2)
        image = np.full((canvas.height * canvas.width, 3), 255, np.float32)
        paint_jacobi(image, scene.probe.data, *scene.jacobi_edges[:2], canvas, is_bold=True)
        return _image(image.reshape(canvas.height, canvas.width, 3), canvas)

    def edges(self, tab: str = "") -> Answer:
        """The Jacobi edges in the domain."""
        scene = self._tabs.view(tab).scene
        ends, definite, count = scene.jacobi_edges
        segments = near_origin(scene.probe.data.domain.cell_positions(ends), scene.box)
        kinds = ((definite, DEFINITE), (~definite, INDEFINITE))
        return {"kinds": [{"segments": segments[own], "colour": colour} for own, colour in kinds], "count": count}

    def slice(self, axis: Any, index: Any, field: Any = 0, tab: str = "") -> Answer:
        """The shade of each pixel, and one more than the row of its item."""
        scene = self._tabs.view(tab).scene
        vertices, data = _slice_of(scene, axis, index), scene.probe.data
        return {
            "size": vertices.shape[::-1],
            "aspect": scene.slicer.aspect(axis),
            "name": scene.slicer.name_of(axis, index),
            "shades": scene.shades[bool(field)].of(data.b if field else data.a, vertices),
            "rows": np.where(vertices < 0, 0, scene.rows[vertices] + 1).astype(np.uint32),
        }

    def spot(self, axis: Any, index: Any, at: Any, tab: str = "") -> Answer:
        """What is at two shares of a slice's width and height."""
        scene = self._tabs.view(tab).scene
        vertices, data = _slice_of(scene, axis, index), scene.probe.data
        column, row = (
            np.multiply(checked_point(at), size := vertices.shape[::-1]).clip(0, np.subtract(size, 1))
        ).astype(int)
        if (vertex := vertices[row, column]) < 0:
            return {"position": None}
        values = [float(data.a[vertex]), float(data.b[vertex])]
        return {
            "position": data.domain.positions(np.array([vertex]))[0].tolist(),
            "values": values,
            "row": int(scene.rows[vertex]),
            "place": scene.slicer.indices_of(np.array([vertex]))[0].tolist(),
        }

    def middle(self, row: Any, tab: str = "") -> Answer:
        """The indices of three slices through an item, or none if it has no vertex."""
        scene = self._tabs.view(tab).scene
        if not isinstance(row, int):
            raise InputError(OUT_OF_DATE)
        return {"place": scene.slicer.middle_of(np.flatnonzero(scene.rows == row))}

    def fiber(self, at: Any, tab: str = "") -> Answer:
        """As segments, each with two points of its own."""
        scene = self._tabs.view(tab).scene
        points, starts = scene.probe.fiber_points(at)
        # A line's ends are in one segment each, and its other points in two.
        uses = np.full(len(points), 2)
        uses[starts[:-1]] = uses[starts[1:] - 1] = 1
        return {"segments": near_origin(points, scene.box).repeat(uses, axis=0), "components": len(starts) - 1}

    def parts(self, polygon: Any, min_volume: Any = 0.0, tab: str = "") -> Answer:
        scene = self._tabs.view(tab).scene
        parts = selected(scene.probe, None, polygon, min_volume)
        owners = np.empty(len(parts.selection.points), np.int32)
        owners[parts.selection.triangles] = parts.selection.owners[:, None]
        volumes = [_cell_text(volume) for volume in parts.volumes[:_PARTS_LISTED].tolist()]
        return shape_of(parts.shell, scene.box) | {
            "colours": warm_colours(owners),
            "count": parts.count,
            "volumes": volumes,
        }

    def _as_on_page(self, tab: str, serial: Any) -> View:
        if serial not in (None, (view := self._tabs.view(tab)).serial):
            raise InputError(OUT_OF_DATE)
        return view

    def export(
        self,
        opacities: list[float],
        at: Any = None,
        polygon: Any = None,
        min_volume: Any = 0.0,
        tab: str = "",
        serial: Any = None,
    ) -> Answer:
        view = self._as_on_page(tab, serial)
        if len(opacities) != len(view.scene.ids) or not all(0 <= opacity <= 1 for opacity in opacities):
            raise InputError(OUT_OF_DATE)
        parts = None if polygon is None else selected(view.scene.probe, None, polygon, min_volume)
        shown = Shown(view.scene, opacities, None if at is None else checked_point(at), parts)
        return {"folder": str(self._output), "commands": export(shown, self._tabs.steps[view.step], self._output)}

    def save(self, tab: str = "", serial: Any = None, seeds: Any = None, elsewhere: Any = False) -> Answer:
        """The features with their seeds and edits, unless the folder has changed since this tab saw it."""
        view = self._as_on_page(tab, serial)
        features = with_listed_seeds(features_of(view.scene), seeds)
        seen = beside(view.seen) if elsewhere else view.seen
        try:
            seen = seen._replace(revision=save_over(features, seen.folder, seen.revision))
        except FolderChangedError as error:
            return {"refused": str(error)}
        self._tabs.note_saved(tab, view._replace(scene=replace(view.scene, features=features), seen=seen))
        return {"folder": str(seen.folder)}


def _controls_of(features: FeaturesRecord) -> Answer:
    options = features.options
    return {"scale": options.scale, "by": options.by, "materials": options.materials, "count": features.count}


def _seeds_of(scene: Scene) -> list[Answer]:
    """Each with the indices of the slices that it lies on."""
    seeds = scene.features.seeds if scene.features else {}
    return [
        {"name": name, "position": position, "place": place}
        for name, positions in seeds.items()
        for position, place in zip(positions, scene.slicer.places_of(np.array(positions, float)), strict=True)
    ]


def _slice_of(scene: Scene, axis: Any, index: Any) -> Array:
    if not (
        isinstance(axis, int) and isinstance(index, int) and 0 <= axis < 3 and 0 <= index < scene.slicer.counts[axis]
    ):
        raise InputError(f"there is no slice {index!r} on the axis {axis!r}; load the page again")
    return scene.slicer.vertices(axis, index)


def _canvas(scene: Scene, box: Any, pixels: int) -> Canvas:
    sides = scene.footprints.lattice[:4] if box is None else checked_region(box, None).box
    if not np.isfinite(sides).all():  # type: ignore[arg-type]
        raise InputError("the view must be finite; press Reset view")
    return Canvas(*map(float, sides), pixels, pixels)  # type: ignore[arg-type, call-arg]


def _cell_text(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _image(pixels: Array, canvas: Canvas) -> Answer:
    coloured = np.broadcast_to(np.atleast_3d(pixels[::-1]), (canvas.height, canvas.width, 3)).astype(np.uint8)
    return {"png": np.frombuffer(png_of(coloured), np.uint8), "box": canvas[:4]}
