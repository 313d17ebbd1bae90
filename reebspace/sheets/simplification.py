"""Merges small sheets into attached larger ones. A *group* is a sheet with all that it has absorbed.

In public names and in files, a group is called a feature.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.mesh.union_find import find
from reebspace.sheets.attachments import contacts_among
from reebspace.sheets.solution import Solution

#: `first` and `last` are the ends of its list of half contacts. `shared` is scratch.
_GROUP = record(size=np.float64, shared=np.float64, first=np.int32, last=np.int32, heap_place=np.int32, flat=np.bool_)
#: A contact as one of its sheets sees it.
_HALF = record(length=np.float32, sheet=np.int32, next=np.int32)
_NONE = -1
#: Lengths are whole multiples of this. So their sums are exact in any order, and what is only rounding counts as none.
_LENGTH_UNIT = 2.0**-40


class Simplification(NamedTuple):
    """For each held sheet its group, named by the sheet that absorbed the others; and the edges that bound one."""

    groups: Array
    bounding: Array


class _State(NamedTuple):
    groups: Array
    halves: Array
    parents: Array
    heap: Array


def groups_of(sheets: Array, merged: Array | None) -> Array:
    """The groups of sheets; -1 stays."""
    return sheets if merged is None else np.append(merged, np.int32(-1))[sheets]


def simplify(solution: Solution, sizes: Array, threshold: float) -> Simplification:
    """Merge, smallest first, each group that is below `threshold` or has no area, if anything is attached to it.

    It goes to the neighbour with which it shares the longest Jacobi curve, measured in the frame.
    """
    fences = solution.fences
    table = solution.table
    count = len(solution.table.areas)
    contacts = contacts_among(solution, count)
    p, q = (solution.data.plane.points[fences.edges[end]] for end in "pq")
    scale_a, scale_b = solution.frame[:2]
    with np.errstate(all="ignore"):
        lengths = np.nan_to_num(np.hypot(p["a"] * scale_a - q["a"] * scale_a, p["b"] * scale_b - q["b"] * scale_b))
    groups = np.zeros(count, _GROUP)
    groups["size"] = sizes
    groups["flat"] = table.areas == 0
    groups["first"] = groups["shared"] = _NONE
    # Sorted, the sheets are already a heap.
    heap = np.lexsort((-np.arange(count), sizes, table.areas != 0)).astype(np.int32)
    groups["heap_place"][heap] = np.arange(count)
    state = _State(groups, np.empty(2 * len(contacts), _HALF), np.arange(count, dtype=np.int32), heap)
    _merge_all(state, contacts, lengths, float(threshold))
    merged = state.parents
    bounding = np.zeros(len(fences.edges), np.bool_)
    bounding[contacts["edge"][merged[contacts["first"]] != merged[contacts["second"]]]] = True
    # A definite edge has one sheet and no contacts. It bounds a group unless that sheet was absorbed.
    definite = np.flatnonzero((fences.edges["ends"] == 0) & (np.diff(table.first_arc) > 0))
    sheets = table.arcs["sheet"][table.first_arc[definite]]
    bounding[definite] = merged[sheets] == sheets
    return Simplification(merged, bounding[: fences.jacobi_count])


@inline
def _is_smaller(groups: Array, first: int, second: int) -> bool:
    one, other = groups[first], groups[second]
    if one.flat != other.flat:
        return one.flat
    return one.size < other.size or (one.size == other.size and first > second)


@helper
def _sink(state: _State, place: int, sheet: int, size: int) -> None:
    heap = state.heap
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and _is_smaller(state.groups, heap[child + 1], heap[child])
        if not _is_smaller(state.groups, heap[child], sheet):
            break
        heap[place] = heap[child]
        state.groups[heap[child]].heap_place = place
        place = child
    heap[place], state.groups[sheet].heap_place = sheet, place


@inline
def _append(state: _State, sheet: int, first: int, last: int) -> None:
    group = state.groups[sheet]
    if group.first == _NONE:
        group.first = first
    else:
        state.halves[group.last].next = first
    group.last, state.halves[last].next = last, _NONE


@inline
def _best_neighbour(state: _State, sheet: int) -> int:
    """Rewrite a group's list with one entry for each neighbour, and choose among them."""
    groups, halves = state.groups, state.halves
    half = groups[sheet].first
    groups[sheet].first = _NONE
    while half != _NONE:
        following = halves[half].next
        neighbour = find(state.parents, halves[half].sheet)
        if neighbour != sheet:
            if groups[neighbour].shared < 0:
                halves[half].sheet = neighbour
                groups[neighbour].shared = 0.0
                _append(state, sheet, half, half)
            groups[neighbour].shared += halves[half].length
        half = following
    half = groups[sheet].first
    best = _NONE
    longest = 0.0
    while half != _NONE:
        neighbour = halves[half].sheet
        length = halves[half].length = groups[neighbour].shared
        groups[neighbour].shared = _NONE
        tied = best != _NONE and (length == longest or groups[best].flat != groups[neighbour].flat)
        if best == _NONE or (_is_smaller(groups, best, neighbour) if tied else length > longest):
            best, longest = neighbour, length
        half = halves[half].next
    return best


@kernel
def _merge_all(state: _State, contacts: Array, lengths: Array, threshold: float) -> None:
    groups = state.groups
    size = len(state.heap)
    for index in range(2 * len(contacts)):
        contact, half = contacts[index >> 1], state.halves[index]
        owner, half.sheet = (contact.first, contact.second) if index & 1 else (contact.second, contact.first)
        half.length = np.rint(contact.share * lengths[contact.edge] / _LENGTH_UNIT) * _LENGTH_UNIT
        _append(state, owner, index, index)
    while size and (groups[state.heap[0]].flat or groups[state.heap[0]].size < threshold):
        sheet, size = state.heap[0], size - 1
        _sink(state, 0, state.heap[size], size)
        target = _best_neighbour(state, sheet)
        if target != _NONE:
            state.parents[sheet] = target
            groups[target].size += groups[sheet].size
            _append(state, target, groups[sheet].first, groups[sheet].last)
            _sink(state, groups[target].heap_place, target, size)
    for sheet in range(len(groups)):
        state.parents[sheet] = find(state.parents, sheet)
