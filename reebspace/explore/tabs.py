"""What each open page shows. Two tabs of one explorer do not change each other."""

import itertools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from reebspace.explore.scenes import Scene
from reebspace.pipeline.queries import ready
from reebspace.run.errors import InputError

#: A tab may hold a whole dataset, and one that is closed says nothing. So only those last used are kept.
_MOST_TABS = 8
OUT_OF_DATE = "the page is out of date; load it again"


class Step(NamedTuple):
    """A dataset that the page can show."""

    name: str
    open: Callable[[], Scene]
    #: How a command names its data.
    words: list[str]
    #: The folder that it is read from, if any.
    folder: Path | None = None


class View(NamedTuple):
    step: int
    scene: Scene
    #: No other view has it.
    serial: int


class Tabs:
    def __init__(self, steps: list[Step]) -> None:
        self.steps = steps
        self._views: dict[str, View] = {}
        #: The step that was opened last, as it is saved.
        self._opened: tuple[int, Scene] | None = None
        self._serials = itertools.count()
        #: Held while a scene is made or replaced. Queries go on meanwhile, with the one before.
        self._changing = threading.Lock()

    def view(self, tab: str) -> View:
        """A script that names no tab need not ask for the scene first."""
        if tab and str(tab) not in self._views:
            raise InputError(OUT_OF_DATE)
        return self._views.get(str(tab)) or self.change(tab)

    def change(self, tab: str, step: int | None = None, make: Callable[[Scene], Scene] | None = None) -> View:
        """Move a tab to a step, or replace its scene by what `make` gives for it. If that fails, the tab stays."""
        if step is not None and step not in range(len(self.steps)):
            raise InputError(f"there is no step {step!r}; choose one from 0 to {len(self.steps) - 1}")
        with self._changing:
            before = self._views.get(tab := str(tab))
            step = int(step if step is not None else before.step if before else 0)
            scene = before.scene if before and before.step == step else self._open(step)
            scene = make(scene) if make else scene
            ready(scene.probe)
            scene.box  # noqa: B018 (this builds the index, before two queries both would)
            others = [(name, view) for name, view in self._views.items() if name != tab]
            self._views = dict([*others[1 - _MOST_TABS :], (tab, View(step, scene, next(self._serials)))])
            return self._views[tab]

    def note_saved(self, view: View) -> None:
        """A tab that opens from now on shows it."""
        self._opened = view.step, view.scene

    def _open(self, step: int) -> Scene:
        if self._opened is None or self._opened[0] != step:
            self._opened = step, self.steps[step].open()
        return self._opened[1]
