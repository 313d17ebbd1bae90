"""The sheets under construction, and the retiring of those that are finished.

A *patch* is a part of a sheet; patches merge by union-find. Patches and arcs are only ever appended. When room runs
out, `Archive.collect` counts the sheets that nothing refers to any more, keeps the largest and drops the rest, so
memory follows the sheets that are open at once and not all of them.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.stock import Allocate
from reebspace.run.threads import ThreadPool
from reebspace.sheets.measure import NO_KEY, QUANTUM, TALLY, add_tally, area_of, clear_tally
from reebspace.sheets.table import ARC, SheetTable, group_arcs, rank_sheets

_USED = record(patches=np.int64, arcs=np.int64)
#: Of the dropped sheets: how many, how many without area, and their area as in `TALLY`.
TOTALS = record(sheets=np.int64, zero_area=np.int64, high=np.int64, low=np.int64)
NO_PATCH = -1
#: Memory for one patch, with its share of a collection, and for one arc.
PATCH_BYTES, ARC_BYTES = 4 + TALLY.itemsize + 24, ARC.itemsize
#: What a ledger needs on noisy volumes. It grows if that is too little.
PATCHES_PER_SHEET, ARCS_PER_SHEET = 1.6, 4.3


class Ledger(NamedTuple):
    """Patches and arcs, with one record of how many are in use."""

    used: Array
    #: Union-find over the patches.
    parents: Array
    #: For each patch, the area and the key of its arcs so far.
    tallies: Array
    #: The closed arcs. Until `Archive.close`, their `sheet` is a patch.
    arcs: Array


@inline
def new_patch(ledger: Ledger) -> int:
    """A patch of its own, with no arcs yet."""
    patch = ledger.used[0].patches
    ledger.used[0].patches += 1
    ledger.parents[patch] = patch
    clear_tally(ledger.tallies[patch])
    return patch


class Archive:
    """Owns the ledger, and the totals of the sheets that have been dropped from it."""

    def __init__(self, patches: int, arcs: int, hold: int | None, allocate: Allocate = np.empty) -> None:
        """`hold` is how many finished sheets to keep; None keeps all."""
        self.hold = hold
        self.ledger = Ledger(
            np.zeros(1, _USED), allocate(patches, np.int32), allocate(patches, TALLY), allocate(arcs, ARC)
        )
        self._dropped = np.zeros(1, TOTALS)
        #: The least area among the held sheets, once there are `hold` of them. It only rises.
        self._least_area = -np.inf
        # Where all sheets are kept, copying their arcs into the ledger would only cost time and memory.
        self._set_aside: list[Array] = []

    def collect(self, references: list[Array]) -> None:
        """Drop what is finished and not held. `references` are the patches still in use; they are renumbered."""
        assert not self._set_aside, "arcs outside the ledger would not be renumbered"
        ledger = self.ledger
        _settle(ledger)
        is_kept = np.zeros(ledger.used["patches"][0], np.bool_)
        for patches in references:
            _mark_open(ledger, patches, is_kept)
        is_kept[self._choose_held(is_kept)] = True
        _compact(ledger, is_kept, self._dropped)
        for patches in references:
            _renumber(ledger, patches)
        _restart(ledger)

    def _choose_held(self, is_open: Array) -> Array:
        """The patches of the finished sheets that are to stay."""
        patches, areas = np.empty(len(is_open), np.int32), np.empty(len(is_open))
        count = _list_finished(self.ledger, is_open, self._least_area, patches, areas)
        patches, areas = patches[:count], areas[:count]
        if self.hold is None or count <= self.hold:
            return patches
        self._least_area = float(np.partition(areas, -self.hold)[-self.hold]) if self.hold else np.inf
        is_large = areas >= self._least_area
        patches, areas = patches[is_large], areas[is_large]
        # Several may have the least area.
        return patches[rank_sheets(areas, self.ledger.tallies["key"][patches])[: self.hold]]

    def contents(self) -> tuple[Array, Array, Array]:
        """After `collect`: the totals of what has been dropped, the tallies and the arcs."""
        patches, arcs = self.ledger.used.tolist()[0]
        tallies, table = self.ledger.tallies[:patches], self.ledger.arcs[:arcs]
        # Where most was dropped, copies let the rest of the memory go.
        return (self._dropped, tallies, table) if self.hold is None else (self._dropped, tallies.copy(), table.copy())

    def count_dropped(self, totals: Array) -> None:
        """Add sheets that another archive has dropped."""
        self._dropped.view(np.int64)[:] += totals.view(np.int64)

    def has_room(self, patches: int, arcs: int) -> bool:
        in_use, arcs_in_use = self.ledger.used.tolist()[0]
        return in_use + patches <= len(self.ledger.parents) and arcs_in_use + arcs <= len(self.ledger.arcs)

    def make_room(self, patches: int, arcs: int) -> None:
        """Grow, if need be, so that a third of the ledger and at least the given numbers are free."""
        used, parents, tallies, table = self.ledger
        in_use, arcs_in_use = used.tolist()[0]
        patches, arcs = max(in_use + patches, in_use * 3 // 2), max(arcs_in_use + arcs, arcs_in_use * 3 // 2)
        if patches >= 2**31:
            raise MemoryError("over 2^31 sheets are open or held at once")
        self.ledger = Ledger(
            used, _grown(parents, in_use, patches), _grown(tallies, in_use, patches), _grown(table, arcs_in_use, arcs)
        )

    def add_arcs(self, arcs: Array) -> None:
        """Take over closed arcs of patches in the ledger. If any are to be dropped, it must have room for them."""
        if self.hold is None:
            self._set_aside.append(arcs)
        else:
            start = self.ledger.used["arcs"][0]
            self.ledger.arcs[start : start + len(arcs)].view(np.uint8)[:] = arcs.view(np.uint8)
            self.ledger.used["arcs"] += len(arcs)

    def close(self, edge_count: int, pool: ThreadPool) -> SheetTable:
        """The result, once no patch is in use."""
        if self.hold is not None:
            self.collect([])
        areas, sheet_of_patch = self._ranked()
        lists = [self.ledger.arcs[: self.ledger.used["arcs"][0]], *self._set_aside]
        # Grouping is the peak of a run's memory, and fresh memory is slow. So all else goes first.
        del self.ledger, self._set_aside
        sheets, zero_area, high, low = self._dropped.tolist()[0]
        grouped = group_arcs(lists, sheet_of_patch, edge_count, pool)
        return SheetTable(sheets, zero_area, ((high << 31) + low) * QUANTUM, areas, *grouped)

    def _ranked(self) -> tuple[Array, Array]:
        """The areas of the sheets, largest first, and the sheet of each patch. They are added to the totals."""
        patches = self.ledger.used["patches"][0]
        _settle(self.ledger)
        areas = np.empty(patches)
        count = _measure_sheets(self.ledger, areas)
        order = rank_sheets(areas, self.ledger.tallies["key"][:patches])[:count]
        sheet_of_patch = np.empty(patches, np.int32)
        _number_sheets(self.ledger, order, sheet_of_patch, self._dropped)
        return areas.take(order), sheet_of_patch


def _grown(array: Array, used: int, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.empty(size, array.dtype)
    larger[:used].view(np.uint8)[:] = array[:used].view(np.uint8)
    return larger


@kernel
def _settle(ledger: Ledger) -> None:
    """Point each patch at its root, which is earlier, and move its tally there."""
    parents, tallies = ledger.parents, ledger.tallies
    for patch in range(ledger.used[0].patches):
        root = parents[patch] = parents[parents[patch]]
        if root != patch:
            add_tally(tallies[root], tallies[patch])


@inline
def _is_sheet(ledger: Ledger, patch: int) -> bool:
    """After `_settle`: whether it is a root, and has arcs."""
    return ledger.parents[patch] == patch and ledger.tallies[patch].key != NO_KEY


@kernel
def _measure_sheets(ledger: Ledger, areas: Array) -> int:
    """Returns how many there are. Other patches get an area that ranks them last."""
    count = 0
    for patch in range(len(areas)):
        areas[patch] = -np.inf
        if _is_sheet(ledger, patch):
            areas[patch] = area_of(ledger.tallies[patch])
            count += 1
    return count


@kernel
def _list_finished(ledger: Ledger, is_open: Array, least_area: float, patches: Array, areas: Array) -> int:
    """List the finished sheets that have at least some area. Returns how many there are."""
    count = 0
    for patch in range(len(is_open)):
        area = area_of(ledger.tallies[patch])
        # The test that nearly all fail comes first, so that the branch is predictable.
        if area >= least_area and _is_sheet(ledger, patch) and not is_open[patch]:
            patches[count], areas[count] = patch, area
            count += 1
    return count


@kernel
def _mark_open(ledger: Ledger, patches: Array, is_open: Array) -> None:
    for index in range(len(patches)):
        if patches[index] != NO_PATCH:
            is_open[ledger.parents[patches[index]]] = True


@inline
def _count_sheet(total: Record, tally: Record) -> None:
    if area_of(tally) != 0:
        total.low += tally.low
        total.high += tally.high + (total.low >> 31)
        total.low &= (1 << 31) - 1
    elif tally.key != NO_KEY:
        total.zero_area += 1
    total.sheets += tally.key != NO_KEY


@kernel
def _number_sheets(ledger: Ledger, order: Array, sheet_of_patch: Array, totals: Array) -> None:
    """After `_settle`: give each patch the place of its root in `order`, and add the roots to the totals."""
    for sheet in range(len(order)):
        sheet_of_patch[order[sheet]] = sheet
    for patch in range(len(sheet_of_patch)):
        sheet_of_patch[patch] = sheet_of_patch[ledger.parents[patch]]
        if ledger.parents[patch] == patch:
            _count_sheet(totals[0], ledger.tallies[patch])


@kernel
def _compact(ledger: Ledger, is_kept: Array, totals: Array) -> None:
    """Move the kept roots and their arcs to the front. `parents` is left holding each patch's new number."""
    parents = ledger.parents
    tallies = ledger.tallies
    kept = 0
    for patch in range(len(is_kept)):
        if parents[patch] != patch:
            parents[patch] = parents[parents[patch]]
        elif is_kept[patch]:
            tallies[kept] = tallies[patch]
            parents[patch] = kept
            kept = kept + 1
        else:
            parents[patch] = NO_PATCH
            _count_sheet(totals[0], tallies[patch])
    ledger.used[0].patches = kept
    kept = 0
    for index in range(ledger.used[0].arcs):
        patch = parents[ledger.arcs[index].sheet]
        ledger.arcs[kept] = ledger.arcs[index]
        ledger.arcs[kept].sheet = patch
        kept += patch != NO_PATCH
    ledger.used[0].arcs = kept


@kernel
def _renumber(ledger: Ledger, patches: Array) -> None:
    for index in range(len(patches)):
        if patches[index] != NO_PATCH:
            patches[index] = ledger.parents[patches[index]]


def _restart(ledger: Ledger) -> None:
    count = ledger.used["patches"][0]
    ledger.parents[:count] = np.arange(count, dtype=np.int32)
