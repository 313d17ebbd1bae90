"""One explorer's state, and its answers to the page. Each public method takes a request's JSON as keywords."""

import io
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from predicates.runtime.buffers import Array
from reebspace.explore.exporting import Shown, export
from reebspace.explore.packets import near_origin, shape_of
from reebspace.explore.scenes import Scene, features_scene
from reebspace.pipeline.features import regrouped
from reebspace.pipeline.queries import ready, selected
from reebspace.plots.colours import colours
from reebspace.plots.features import atom_shells
from reebspace.plots.overview import paint_jacobi, shades_of
from reebspace.plots.raster import Canvas, scatterplot
from reebspace.preimages.regions import checked_point, checked_region
from reebspace.run.errors import InputError

Answer = dict[str, Any]
_PIXELS, _PARTS_LISTED = 384, 8


class Step(NamedTuple):
    """A dataset that the page can show."""

    name: str
    open: Callable[[], Scene]
    #: How a command names its data.
    words: list[str]


class Session:
    def __init__(self, steps: list[Step], output: Path) -> None:
        self._steps, self._output = steps, output
        self._step = 0
        self._scene: Scene | None = None
        #: Held while the scene is made or replaced. Queries go on meanwhile, with the one before.
        self._changing = threading.Lock()

    def _current(self) -> Scene:
        if self._scene is None:
            self.scene()
        assert self._scene is not None
        return self._scene

    def scene(self, step: int | None = None, grouping: dict[str, Any] | None = None) -> Answer:
        """What the table and the footprints show, after a move to another step or another grouping."""
        if step is not None and step not in range(len(self._steps)):
            raise InputError(f"there is no step {step!r}; choose one from 0 to {len(self._steps) - 1}")
        with self._changing:
            step = self._step if step is None else step
            scene = self._scene if self._scene and step == self._step else self._steps[step].open()
            if grouping is not None:
                scene = self._regrouped(scene, grouping)
            ready(scene.probe)
            scene.box  # noqa: B018 (this builds the index, before two queries both would)
            self._step, self._scene = step, scene
        return self._describe(scene)

    def _regrouped(self, scene: Scene, grouping: dict[str, Any]) -> Scene:
        if scene.features is None or not set(grouping) <= {"scale", "by", "count", "materials"}:
            raise InputError("only features can be grouped again, by scale, by, materials and count")
        return features_scene(regrouped(scene.features, grouping))

    def _describe(self, scene: Scene) -> Answer:
        claims, features = scene.footprints.claims, scene.features
        cells = {name: [_cell_text(value) for value in values.tolist()] for name, values in scene.columns.items()}
        return {
            "steps": [step.name for step in self._steps],
            "step": self._step,
            "fields": scene.probe.data.names,
            "kind": scene.kind,
            "ids": scene.ids.tolist(),
            "colours": scene.palette.tolist(),
            "opacities": scene.opacities,
            "columns": cells,
            "box": scene.footprints.lattice[:4],
            "size": scene.footprints.lattice.size,
            # Bytes of a logarithm keep the order of the claims.
            "claims": np.where(claims > 0, (128 + 8 * np.log2(claims + 1e-9)).clip(1, 255), 0).astype(np.uint8),
            "grouping": features
            and {
                "scale": features.options.scale,
                "by": features.options.by,
                "count": features.count,
                "materials": features.options.materials,
            },
            "warnings": features.grouping.warnings if features else [],
        }

    def shapes(self) -> Answer:
        scene = self._current()
        balls, palette = atom_shells(scene.probe.data.atoms)
        return {
            "items": [shape_of(shell, scene.box) for shell in scene.shells],
            "atoms": [
                shape_of(ball, scene.box) | {"colour": colour.tolist()}
                for ball, colour in zip(balls, palette, strict=True)
            ],
            "box": near_origin(scene.box, scene.box),
        }

    def _canvas(self, box: Any, pixels: int) -> Canvas:
        sides = self._current().footprints.lattice[:4] if box is None else checked_region(box, None).box
        if not np.isfinite(sides).all():  # type: ignore[arg-type]
            raise InputError("the view must be finite; press Reset view")
        return Canvas(*map(float, sides), pixels, pixels)  # type: ignore[arg-type, call-arg]

    def scatterplot(self, box: Any = None) -> Answer:
        scene, canvas = self._current(), self._canvas(box, _PIXELS)
        if box is None and scene.features is not None:
            density = scene.features.source.density
        else:
            density = scatterplot(scene.probe.data, canvas, scene.probe.origin.crew)
        return _image(255 * shades_of(density), canvas)

    def curves(self, box: Any = None) -> Answer:
        scene, canvas = self._current(), self._canvas(box, 2 * _PIXELS)
        image = np.full((canvas.height * canvas.width, 3), 255, np.float32)
        paint_jacobi(image, scene.probe.data, *scene.jacobi_edges, canvas)
        return _image(image.reshape(canvas.height, canvas.width, 3), canvas)

    def fiber(self, at: Any) -> Answer:
        """As segments, each with two points of its own."""
        scene = self._current()
        points, starts = scene.probe.fiber_points(at)
        # A line's ends are in one segment each, and its other points in two.
        uses = np.full(len(points), 2)
        uses[starts[:-1]] = uses[starts[1:] - 1] = 1
        return {"segments": near_origin(points, scene.box).repeat(uses, axis=0), "components": len(starts) - 1}

    def parts(self, polygon: Any, min_volume: Any = 0.0) -> Answer:
        scene = self._current()
        parts = selected(scene.probe, None, polygon, min_volume)
        owners = np.empty(len(parts.selection.points), np.int32)
        owners[parts.selection.triangles] = parts.selection.owners[:, None]
        volumes = [_cell_text(volume) for volume in parts.table["volume"][:_PARTS_LISTED].tolist()]
        return shape_of(parts.shell, scene.box) | {"colours": colours(owners), "count": parts.count, "volumes": volumes}

    def export(self, opacities: list[float], at: Any = None, polygon: Any = None, min_volume: Any = 0.0) -> Answer:
        scene = self._current()
        if len(opacities) != len(scene.ids) or not all(0 <= opacity <= 1 for opacity in opacities):
            raise InputError("the page is out of date; load it again")
        parts = None if polygon is None else selected(scene.probe, None, polygon, min_volume)
        shown = Shown(scene, opacities, None if at is None else checked_point(at), parts)
        commands = export(shown, self._steps[self._step].words, self._output)
        return {"folder": str(self._output), "commands": commands}


def _cell_text(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _image(pixels: Array, canvas: Canvas) -> Answer:
    Image.fromarray(pixels[::-1].astype(np.uint8)).save(file := io.BytesIO(), "PNG", compress_level=1)
    return {"png": np.frombuffer(file.getvalue(), np.uint8), "box": canvas[:4]}
