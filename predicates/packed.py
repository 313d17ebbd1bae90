"""The generated tables as the constant arrays that compiled code reads.

A coordinate of a predicate's arguments is numbered 2 * slot + axis, where the slot is the argument's position.
Every polynomial is affine in each slot, so a term or an ε-product holds at most one coordinate of a slot.
"""

import itertools
import re

import numpy as np

from predicates._generated import EXPANSIONS, ORIENTATION
from predicates.runtime.buffers import Array, record
from predicates.schemes import GENERIC_SCHEMES

ORIENT, SLANT, ORDER, CROSSING_AFTER_POINT, CROSSING_AFTER_CROSSING = range(5)
_NAMES = ("orient", "slant", "order", "crossing_after_point", "crossing_after_crossing")
TABLE_COUNT = len(_NAMES)

MAX_SLOTS = 8
MAX_DEGREE = 5
#: The coordinate that always holds 1, and pads terms of a lower degree.
ONE = 2 * MAX_SLOTS
#: A packed term: five factors of 5 bits, a sign bit, and from bit 32 the set of its coordinates.
FACTOR_BITS, NEGATIVE_BIT, SET_SHIFT = 5, 25, 32


def _coordinates(text: str) -> list[int]:
    return [2 * int(text[i + 1]) + (text[i] == "b") for i in range(0, len(text), 2)]


def _pack_terms(terms: list[str]) -> Array:
    """A term is a sign and then an axis and a slot for each factor, as "-a0b2". All at once, since every run waits."""
    width = 1 + 2 * MAX_DEGREE
    letters = np.array(terms, f"S{width}").view(np.uint8).reshape(-1, width).astype(np.int64)
    axes, slots = letters[:, 1::2], letters[:, 2::2] - ord("0")
    factors = np.where(axes == 0, ONE, 2 * slots + (axes == ord("b")))
    fields = factors << FACTOR_BITS * np.arange(MAX_DEGREE) | (1 << factors & ~(1 << ONE)) << SET_SHIFT
    return np.bitwise_or.reduce(fields, axis=1) | (letters[:, 0] == ord("-")).astype(np.int64) << NEGATIVE_BIT


def _pack_expansions() -> tuple[Array, ...]:
    rows = [(table, *row) for table, name in enumerate(_NAMES) for row in EXPANSIONS[name].items()]
    tables, products, sums = zip(*rows, strict=True)
    epsilons = _pack_terms(["+" + product.replace(" ", "") for product in products]) >> SET_SHIFT
    groups = np.array(tables) << MAX_SLOTS | sum(_has_slot(epsilons, slot) << slot for slot in range(MAX_SLOTS))
    order = np.lexsort((epsilons, groups))
    group_starts = np.searchsorted(groups[order], np.arange((len(_NAMES) << MAX_SLOTS) + 1))
    terms, starts, translated_ends = _pack_sums([sums[row] for row in order])
    return *(column.astype(np.int32) for column in (group_starts, epsilons[order], starts, translated_ends)), terms


def _pack_sums(sums: list[str]) -> tuple[Array, Array, Array]:
    """The terms of all, with those of slot 0 last in each; where each sum starts, and where those terms do."""
    terms = _pack_terms(" ".join(sums).split())
    owners = np.repeat(np.arange(len(sums)), [own.count(" ") + 1 for own in sums])
    halves = 2 * owners + _has_slot(terms >> SET_SHIFT, 0)
    order = np.argsort(halves, kind="stable")
    starts = np.searchsorted(halves[order], np.arange(2 * len(sums) + 1))
    return terms[order], starts[::2], starts[1::2]


def _has_slot(coordinate_sets: Array, slot: int) -> Array:
    return (coordinate_sets >> 2 * slot & 3 != 0).astype(np.int64)


# GROUP_START: the rows of a table whose ε-product has a given set of slots, at table << MAX_SLOTS | slots.
# ROW_EPSILONS: the set of coordinates in a row's ε-product. ROW_START: its terms.
# ROW_TRANSLATED_END: where its terms without slot 0 end; the rest vanish once slot 0 is moved to the origin.
GROUP_START, ROW_EPSILONS, ROW_START, ROW_TRANSLATED_END, TERMS = _pack_expansions()
ROW_COUNT = len(ROW_EPSILONS)

#: The row that decides an orientation whose determinant is zero, by argument. It is coordinate `plus` less coordinate
#: `minus`; or if that is -1, the constant `plus`. `first` and `second` are those in its ε-product, -1 for none.
_DECIDING_ROW = record(plus=np.int8, minus=np.int8, first=np.int8, second=np.int8)
#: Of three arguments, these are compared. A comparison is one bit of an index, in this order.
_PAIRS = ((0, 1), (1, 2), (0, 2))
#: DECIDING_ROWS is indexed by the scheme, then by three bits of which id is greater, three of which b are equal, and
#: three of which a are.
SCHEME_SHIFT, ORDER_SHIFT, EQUAL_B_SHIFT = 9, 6, 3


def _pack_deciding_rows() -> Array:
    packed = np.zeros((len(GENERIC_SCHEMES), 1 << len(_PAIRS), 1 << ORDER_SHIFT), _DECIDING_ROW)
    equalities = np.arange(1 << ORDER_SHIFT)
    for number, scheme in enumerate(GENERIC_SCHEMES):
        for ranks in itertools.permutations(range(3)):
            order = sum((ranks[one] > ranks[other]) << bit for bit, (one, other) in enumerate(_PAIRS))
            # From the last row back, so that the first that is not zero stays.
            for product, terms in reversed(ORIENTATION[scheme].items()):
                row = _by_argument(product, terms, ranks, is_odd=order.bit_count() % 2 == 1)
                packed[number, order, equalities & _vanishing_bit(*row[:2]) == 0] = row
    return packed.ravel()


def _by_argument(product: str, terms: str, ranks: tuple[int, ...], is_odd: bool) -> tuple[int, ...]:
    """A `_DECIDING_ROW`, from a row that is spelled for rising ids."""

    def coordinates(text: str) -> list[int]:
        return [2 * ranks.index(own >> 1) + (own & 1) for own in _coordinates(re.sub("[-+ ]", "", text))]

    first, second = (*coordinates(product), -1)[:2]
    if len(terms) == 1:
        return int(terms + "1") * (-1 if is_odd else 1), -1, first, second
    return *coordinates(terms)[:: -1 if is_odd else 1], first, second


def _vanishing_bit(plus: int, minus: int) -> int:
    """The bit of the equality that makes a row zero."""
    if minus < 0:
        return 0
    return 1 << EQUAL_B_SHIFT * (plus & 1) + _PAIRS.index((min(plus, minus) >> 1, max(plus, minus) >> 1))


DECIDING_ROWS = _pack_deciding_rows()
