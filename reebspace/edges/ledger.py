"""The sheets under construction, and the retiring of those that are finished.

A *label* is a part of a sheet; labels merge by union-find. Labels and arcs are only ever appended. When room runs
out, `Archive.collect` counts the sheets that nothing refers to any more, keeps the largest and drops the rest, so
memory follows the sheets that are open at once and not all of them.
"""

from typing import NamedTuple

import numpy as np

from predicates.buffers import Array, record
from predicates.jit import inline, kernel
from reebspace.sheets.measure import NO_KEY, QUANTUM, TALLY, add_tally, area_of, clear_tally
from reebspace.sheets.table import ARC, SheetTable, group_arcs, rank_sheets

_USED = record(labels=np.int64, arcs=np.int64)
_TOTALS = record(sheets=np.int64, zero_area=np.int64, high=np.int64, low=np.int64)
NO_LABEL = -1
_DROPPED, _OPEN, _FINISHED = range(3)
#: Memory for one label, with its share of a collection, and for one arc.
LABEL_BYTES, ARC_BYTES = 4 + TALLY.itemsize + 24, ARC.itemsize


class Ledger(NamedTuple):
    """Labels and arcs, with one record of how many are in use."""

    used: Array
    parents: Array
    tallies: Array
    arcs: Array


@inline
def new_label(ledger: Ledger) -> int:
    label = ledger.used[0].labels
    ledger.used[0].labels += 1
    ledger.parents[label] = label
    clear_tally(ledger.tallies[label])
    return label


class Archive:
    """Owns the ledger, and the totals of the sheets that have been dropped from it."""

    def __init__(self, labels: int, arcs: int, hold: int | None) -> None:
        """`hold` is how many finished sheets to keep; None keeps all."""
        self.hold = hold
        self.ledger = Ledger(
            np.zeros(1, _USED), np.empty(labels, np.int32), np.empty(labels, TALLY), np.empty(arcs, ARC)
        )
        self._dropped = np.zeros(1, _TOTALS)
        self._areas = np.zeros(0)

    def collect(self, references: list[Array]) -> None:
        """Drop what is finished and not held. `references` are the labels still in use; they are renumbered."""
        ledger = self.ledger
        count = int(ledger.used["labels"][0])
        states, areas = np.zeros(count, np.uint8), np.zeros(count)
        _settle(ledger, states, areas)
        for labels in references:
            _mark_open(ledger, labels, states)
        if self.hold is not None:
            finished = np.flatnonzero(states == _FINISHED)
            states[finished] = _DROPPED
            states[self._largest(finished, areas, self.hold)] = _FINISHED
        self._areas = areas[states != _DROPPED]
        _compact(ledger, states, self._dropped)
        for labels in references:
            _renumber(ledger, labels)
        _restart(ledger)

    def _largest(self, labels: Array, areas: Array, count: int) -> Array:
        if len(labels) > count > 0:
            labels = labels[areas[labels] >= np.partition(areas[labels], -count)[-count]]
        return labels[rank_sheets(areas[labels], self.ledger.tallies["key"][labels])[:count]]

    def make_room(self, labels: int, arcs: int) -> None:
        """Grow, if need be, so that a third of the ledger and at least the given numbers are free."""
        used, parents, tallies, table = self.ledger
        in_use, arcs_in_use = used.tolist()[0]
        labels, arcs = max(in_use + labels, in_use * 3 // 2), max(arcs_in_use + arcs, arcs_in_use * 3 // 2)
        if labels >= 2**31:
            raise MemoryError("over 2^31 sheets are open or held at once")
        self.ledger = Ledger(
            used, _grown(parents, in_use, labels), _grown(tallies, in_use, labels), _grown(table, arcs_in_use, arcs)
        )

    def close(self, edge_count: int) -> SheetTable:
        """The result, once no label is in use."""
        self.collect([])
        labels, arcs = self.ledger.used.tolist()[0]
        order = rank_sheets(self._areas, self.ledger.tallies["key"][:labels])
        sheet_of_label = np.empty(labels, np.int32)
        sheet_of_label[order] = np.arange(labels)
        # With every label dropped and no arc in use, compacting adds the held sheets to the totals.
        self.ledger.used["arcs"] = 0
        _compact(self.ledger, np.zeros(labels, np.uint8), self._dropped)
        sheets, zero_area, high, low = self._dropped.tolist()[0]
        grouped = group_arcs(self.ledger.arcs[:arcs], sheet_of_label, edge_count)
        return SheetTable(sheets, zero_area, ((high << 31) + low) * QUANTUM, self._areas[order], *grouped)


def _grown(array: Array, used: int, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.empty(size, array.dtype)
    larger[:used].view(np.uint8)[:] = array[:used].view(np.uint8)
    return larger


@kernel
def _settle(ledger: Ledger, states: Array, areas: Array) -> None:
    """Point each label at its root, which is earlier, and move its tally there."""
    parents, tallies = ledger.parents, ledger.tallies
    for label in range(len(states)):
        root = parents[label] = parents[parents[label]]
        if root != label:
            add_tally(tallies[root], tallies[label])
    for label in range(len(states)):
        if parents[label] == label and tallies[label].key != NO_KEY:
            states[label], areas[label] = _FINISHED, area_of(tallies[label])


@kernel
def _mark_open(ledger: Ledger, labels: Array, states: Array) -> None:
    for index in range(len(labels)):
        if labels[index] != NO_LABEL:
            states[ledger.parents[labels[index]]] = _OPEN


@kernel
def _compact(ledger: Ledger, states: Array, totals: Array) -> None:
    """Move the kept roots and their arcs to the front. `parents` is left holding each label's new number."""
    parents, tallies, total, kept = ledger.parents, ledger.tallies, totals[0], 0
    for label in range(len(states)):
        if parents[label] != label:
            parents[label] = parents[parents[label]]
        elif states[label] != _DROPPED:
            tallies[kept] = tallies[label]
            parents[label], kept = kept, kept + 1
        else:
            parents[label] = NO_LABEL
            if area_of(tallies[label]) != 0:
                total.low += tallies[label].low
                total.high += tallies[label].high + (total.low >> 31)
                total.low &= (1 << 31) - 1
            elif tallies[label].key != NO_KEY:
                total.zero_area += 1
            total.sheets += tallies[label].key != NO_KEY
    ledger.used[0].labels, kept = kept, 0
    for index in range(ledger.used[0].arcs):
        label = parents[ledger.arcs[index].sheet]
        ledger.arcs[kept] = ledger.arcs[index]
        ledger.arcs[kept].sheet = label
        kept += label != NO_LABEL
    ledger.used[0].arcs = kept


@kernel
def _renumber(ledger: Ledger, labels: Array) -> None:
    for index in range(len(labels)):
        if labels[index] != NO_LABEL:
            labels[index] = ledger.parents[labels[index]]


def _restart(ledger: Ledger) -> None:
    count = ledger.used["labels"][0]
    ledger.parents[:count] = np.arange(count, dtype=np.int32)
