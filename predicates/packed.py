"""The generated tables as the constant arrays that compiled code reads.

A coordinate of a predicate's arguments is numbered 2 * slot + axis, where the slot is the argument's position.
Every polynomial is affine in each slot, so a term or an ε-product holds at most one coordinate of a slot.
"""

import itertools
import re

import numpy as np

from predicates._generated import ORIENTATION, POLYNOMIALS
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


def _factors_of(terms: list[str]) -> Array:
    """(terms, MAX_DEGREE) coordinates. A term is a sign and then an axis and a slot for each factor, as "-a0b2"."""
    return np.array([[*_coordinates(term[1:]), *[ONE] * MAX_DEGREE][:MAX_DEGREE] for term in terms])


def _as_sets(factors: Array) -> Array:
    return np.bitwise_or.reduce(1 << factors & ~(1 << ONE), axis=-1)


def _perturbed_terms(table: int) -> tuple[Array, Array]:
    """For each term of the perturbed polynomial, the set of its εs and the packed rest. Any factor can be an ε."""
    terms = POLYNOMIALS[_NAMES[table]].split()
    factors = _factors_of(terms)
    choices = np.array(list(itertools.product((False, True), repeat=MAX_DEGREE)))
    term, choice = np.nonzero(~(choices & (factors[:, None] == ONE)).any(axis=2))
    rest = np.sort(np.where(choices[choice], ONE, factors[term]), axis=1)
    is_negative = np.array([own[0] == "-" for own in terms], np.int64)[term]
    packed = (rest << FACTOR_BITS * np.arange(MAX_DEGREE)).sum(axis=1) | is_negative << NEGATIVE_BIT
    return _as_sets(factors[term]) ^ _as_sets(rest), packed | _as_sets(rest) << SET_SHIFT


def _pack_expansions() -> tuple[Array, ...]:
    """A row has the terms of one ε-product, with those of slot 0 last."""
    of_tables = list(map(_perturbed_terms, range(TABLE_COUNT)))
    tables = np.repeat(np.arange(TABLE_COUNT), [len(own) for own, _ in of_tables])
    epsilons, terms = map(np.concatenate, zip(*of_tables, strict=True))
    groups = tables << MAX_SLOTS | sum(_has_slot(epsilons, slot) << slot for slot in range(MAX_SLOTS))
    keys = (groups << ONE | epsilons) << 1 | _has_slot(terms >> SET_SHIFT, 0)
    order = np.argsort(keys, kind="stable")
    rows, starts = np.unique(keys[order] >> 1, return_index=True)
    group_starts = np.searchsorted(rows >> ONE, np.arange((TABLE_COUNT << MAX_SLOTS) + 1))
    columns = (
        group_starts,
        rows & (1 << ONE) - 1,
        np.r_[starts, len(terms)],
        np.searchsorted(keys[order], rows << 1 | 1),
    )
    return *(column.astype(np.int32) for column in columns), terms[order]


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
