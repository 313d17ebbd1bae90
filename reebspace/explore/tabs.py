"""What each open page shows. Two tabs of one explorer do not change each other."""

import itertools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from reebspace.explore.scenes import Scene
from reebspace.preimages.record import ready
from reebspace.run.errors import InputError

#: A tab may hold a whole dataset, and one that is closed says nothing. So only those last used are kept, and all that
#: show features: those share their dataset, and may have edits.
_MOST_TABS = 8
OUT_OF_DATE = "the page is out of date; load it again"


class Seen(NamedTuple):
    """A folder that features are saved to, and its revision when a tab last read or wrote it."""

    folder: Path
    revision: str | None


class PageStep(NamedTuple):
    """A dataset that the page can show."""

    name: str
    open: Callable[[], tuple[Scene, Seen]]
    #: How a command names its data.
    words: list[str]
    #: The folder that it is read from, if any.
    folder: Path | None = None


class View(NamedTuple):
    step: int
    scene: Scene
    seen: Seen
    #: No other view has it.
    serial: int = 0


class Tabs:
    def __init__(self, steps: list[PageStep]) -> None:
        self.steps = steps
        self._views: dict[str, View] = {}
        #: What a new tab shows: the step that was opened last, as it is saved.
        self._opened: View | None = None
        self._serials = itertools.count()
        #: Held while a scene is made or replaced. Queries go on meanwhile, with the one before.
        self._changing = threading.Lock()

    def view(self, tab: str) -> View:
        """A script that names no tab need not ask for the scene first."""
        if tab and str(tab) not in self._views:
            raise InputError(OUT_OF_DATE)
        return self._views.get(str(tab)) or self.change(tab)

    def change(self, tab: str, step: int | None = None, make: Callable[[View], View] | None = None) -> View:
        """Move a tab to a step, or replace its view by what `make` gives for it. If that fails, the tab stays."""
        if step is not None and step not in range(len(self.steps)):
            raise InputError(f"there is no step {step!r}; choose one from 0 to {len(self.steps) - 1}")
        with self._changing:
            before = self._views.get(tab := str(tab))
            step = int(step if step is not None else before.step if before else 0)
            view = before if before and before.step == step else self._open(step)
            view = make(view) if make else view
            ready(view.scene.probe)
            view.scene.box  # noqa: B018 (this builds the index, before two queries both would)
            others = [name for name, own in self._views.items() if name != tab and own.scene.features is None]
            leaving = {tab, *others[: 1 - _MOST_TABS]}
            staying = {name: own for name, own in self._views.items() if name not in leaving}
            self._views = staying | {tab: view._replace(serial=next(self._serials))}
            return self._views[tab]

    def note_saved(self, tab: str, view: View) -> None:
        """A tab that opens from now on shows it."""
        with self._changing:
            self._opened = view
            self._views[str(tab)] = self._views[str(tab)]._replace(seen=view.seen)

    def _open(self, step: int) -> View:
        if self._opened is None or self._opened.step != step:
            self._opened = View(step, *self.steps[step].open())
        return self._opened
