"""The region adjacency graph of some labels, as a list of *contacts*: the pairs that touch, and by how much."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, join_records, record
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.mesh.graph import OUTSIDE, Graph, Offsets, edges_of, for_each, is_inside

#: Two labels, first < second. Of the edges between them: the number, the greatest depth, and the area in quanta.
CONTACT = record(first=np.int32, second=np.int32, edges=np.uint32, depth=np.float32, area=np.int64)
#: So many contacts are remembered while they are listed. One that is forgotten is listed again, and summed later.
_REMEMBERED = 1 << 16
_NO_DEPTHS, _NO_AREAS = np.zeros(0, np.float32), np.zeros(0, np.int64)


def list_contacts(
    graph: Graph, start: int, stop: int, labels: Array, depths: Array = _NO_DEPTHS, areas: Array = _NO_AREAS
) -> Array:
    """Of the edges from some vertices to later ones; a pair may come twice. OUTSIDE touches nothing.

    An edge is as deep as its shallower end, and `areas` has a number for each of the graph's offsets.
    """

    def attempt(contacts: Array) -> Array:
        listing = _Listing(graph, labels, depths, areas, np.zeros(_REMEMBERED, np.int32), contacts, np.zeros(1, int))
        _list_contacts(listing, start, stop)
        return contacts[: listing.listed[0]]

    return Scratch(lambda scale: np.empty(scale * ((stop - start) // 8 + 1), CONTACT)).run(attempt)


def summed(lists: list[Array], numbers: Array) -> Array:
    """Each pair once, after the labels have got new numbers. A contact within one number, or with OUTSIDE, goes."""
    count, numbers = int(numbers.max(initial=0)) + 1, numbers.astype(np.int32, copy=False)
    places = np.zeros(count + 1, np.int64)
    for contacts in lists:
        _count_by_first(contacts, numbers, places)
    ordered = np.empty(np.cumsum(places, out=places)[-1], CONTACT)
    for contacts in lists:
        _deal_by_first(contacts, numbers, places, ordered)
    kept = _add_up_pairs(ordered, np.full(count, -1, np.int64))
    return join_records([ordered[:kept]], CONTACT) if 2 * kept < len(ordered) else ordered[:kept]


def touching(graph: Graph, labels: Array) -> Array:
    """The contacts of labels that are held whole."""
    contacts = list_contacts(graph, 0, graph.size, labels.astype(np.int32, copy=False))
    return summed([contacts], np.arange(labels.max(initial=0) + 1))


class _Listing(NamedTuple):
    graph: Graph
    labels: Array
    depths: Array
    areas: Array
    #: By a hash of its labels, a contact's place in the list.
    recent: Array
    contacts: Array
    #: One number: how many contacts there are.
    listed: Array


@kernel
def _list_contacts(listing: _Listing, start: int, stop: int) -> None:
    for_each(listing.graph, start, stop, _list_at, listing)


@inline
def _list_at(vertex: int, offsets: Offsets, listing: _Listing) -> None:
    labels, depths = listing.labels, listing.depths
    if is_inside(vertex, offsets, labels) or labels[vertex] == OUTSIDE:
        return
    for edge in edges_of(listing.graph, vertex):
        other = vertex + listing.graph.offsets[edge]
        if other > vertex and labels[other] != labels[vertex] and labels[other] != OUTSIDE:
            contact = _contact_of(listing, min(labels[vertex], labels[other]), max(labels[vertex], labels[other]))
            contact.edges += 1
            if len(depths):
                contact.depth = max(contact.depth, min(depths[vertex], depths[other]))
                contact.area += listing.areas[edge]


@inline
def _contact_of(listing: _Listing, first: int, second: int) -> Record:
    """A recent one, or else a new one."""
    slot, count = scramble(first << 32 | second) & _REMEMBERED - 1, listing.listed[0]
    contact = listing.contacts[listing.recent[slot]]
    if count and contact.first == first and contact.second == second:
        return contact
    if count == len(listing.contacts):
        raise Full
    contact, listing.recent[slot], listing.listed[0] = listing.contacts[count], count, count + 1
    contact.first, contact.second, contact.edges, contact.depth, contact.area = first, second, 0, 0.0, 0
    return contact


@inline
def _renumbered(contact: Record, numbers: Array) -> tuple[int, int, bool]:
    """Its ends, and whether it stays."""
    one, other = numbers[contact.first], numbers[contact.second]
    return min(one, other), max(one, other), one != other and min(one, other) != OUTSIDE


@kernel
def _count_by_first(contacts: Array, numbers: Array, counts: Array) -> None:
    for index in range(len(contacts)):
        first, _, stays = _renumbered(contacts[index], numbers)
        counts[first + 1] += stays


@kernel
def _deal_by_first(contacts: Array, numbers: Array, places: Array, ordered: Array) -> None:
    for index in range(len(contacts)):
        first, second, stays = _renumbered(contacts[index], numbers)
        if stays:
            ordered[places[first]] = contacts[index]
            ordered[places[first]].first, ordered[places[first]].second = first, second
            places[first] += 1


@kernel
def _add_up_pairs(contacts: Array, last_with: Array) -> int:
    """They are in the order of their first labels. `last_with` gets the last contact that has each second label."""
    count = 0
    for index in range(len(contacts)):
        contact, place = contacts[index], last_with[contacts[index].second]
        if place >= 0 and contacts[place].first == contact.first:
            contacts[place].edges += contact.edges
            contacts[place].depth = max(contacts[place].depth, contact.depth)
            contacts[place].area += contact.area
        else:
            last_with[contact.second] = count
            if count < index:
                contacts[count] = contact
            count += 1
    return count
