"""The exact stage: the sign of a perturbed polynomial, for any order of ids, any shared vertices and any scheme.

The ids and the scheme only decide the order of the rows, and which rows merge. So one expansion serves in place of
a table for each pattern of ids (15 for segment order, thousands for two crossings), and its rows are put in order
here, a stage at a time, as far as they are needed.
"""

from typing import NamedTuple

import numpy as np

from predicates.packed import GROUP_START, MAX_SLOTS, ROW_COUNT, ROW_EPSILONS
from predicates.plane import DEPTHS, EMPTY_PLANE, Plane
from predicates.runtime.buffers import Array, part, stack
from predicates.runtime.intrinsics import bit_count, trailing_zeros
from predicates.runtime.jit import inline, linked
from predicates.schemes import SOS, YAP_TOTAL
from predicates.sums import COORDINATES, POWER_STEP, Operands, highest_power, load_operands, may_be_nonzero, sum_sign

# An ε-product is keyed by its exponents as digits of a number, the smallest variable in the highest place.
_EXPONENT_BITS = 3


class Deciding(NamedTuple):
    """The sign of a polynomial, and from where up to where in a list the rows of its leading term are."""

    sign: int
    start: int
    stop: int
    #: Of the δs in that term.
    power: int


@inline
def rank_slots(scheme: int, ids: Array, ranks: Array, slots_of_rank: Array) -> None:
    """Rank the slots from the most perturbed vertex down. Slots with the same vertex share a rank."""
    for slot in range(len(ids)):
        slots_of_rank[slot] = 0
    for slot in range(len(ids)):
        rank = 0
        for other in range(len(ids)):
            rank += ids[other] < ids[slot] if scheme == SOS else ids[other] > ids[slot]
        ranks[slot] = rank
        slots_of_rank[rank] |= 1 << slot


@inline
def key_of(ranks: Array, row: int) -> int:
    """Of two ε-products of one degree, that with the lower key is the larger."""
    key = 0
    epsilons = int(ROW_EPSILONS[row])
    while epsilons:
        coordinate = trailing_zeros(epsilons)
        key += 1 << _EXPONENT_BITS * (2 * ranks[coordinate >> 1] + 1 - (coordinate & 1))
        epsilons &= epsilons - 1
    return key


@inline
def _insert(keys: Array, rows: Array, count: int, key: int, row: int) -> None:
    while count and keys[count - 1] > key:
        keys[count], rows[count] = keys[count - 1], rows[count - 1]
        count -= 1
    keys[count], rows[count] = key, row


@inline
def _first_nonzero(operands: Operands, is_tilted: bool, keys: Array, rows: Array) -> tuple[Deciding, int]:
    """The first product of εs and δs with a sign among rows sorted by key, and how many came before it."""
    start, passed = 0, 0
    for stop in range(1, len(rows) + 1):
        if stop == len(rows) or keys[stop] != keys[start]:
            highest = highest_power(rows[start]) if is_tilted else 0
            for power in range(highest + 1):
                if power % POWER_STEP <= highest % POWER_STEP:
                    sign = sum_sign(operands, part(rows, start, stop), power)
                    if sign:
                        return Deciding(sign, start, stop, power), passed
                    passed += 1
            start = stop
    return Deciding(0, 0, 0, 0), passed


@linked(plane=EMPTY_PLANE, ids=np.zeros(0, np.int64))
def perturbed_sign(plane: Plane, table: int, ids: Array) -> int:
    """The sign of `table` at the points `ids`; zero only if the ids make the polynomial vanish identically."""
    operands = load_operands(plane, ids, stack(COORDINATES), stack(COORDINATES))
    return deciding_rows(plane, table, ids, operands, stack(ROW_COUNT)).sign


@inline
def deciding_rows(plane: Plane, table: int, ids: Array, operands: Operands, rows: Array) -> Deciding:
    """Find the leading term of `table`. `rows` needs room for ROW_COUNT."""
    ranks, slots_of_rank, keys = stack(MAX_SLOTS), stack(MAX_SLOTS), stack(ROW_COUNT)
    rank_slots(plane.scheme, ids, ranks, slots_of_rank)
    by_degree = plane.scheme == YAP_TOTAL
    counting = len(plane.depth_counts) > 0
    allowed, depth = 0, 0
    # Stage 0 is the unperturbed row. A later stage admits one more vertex or, by total degree, one more factor.
    for stage in range(len(ids) + 1):
        before = allowed
        if stage:
            allowed = (1 << len(ids)) - 1 if by_degree else allowed | slots_of_rank[stage - 1]
        count, slots = 0, 0
        while True:
            if bit_count(slots) == stage if by_degree else stage == 0 or slots & ~before != 0:
                group = table << MAX_SLOTS | slots
                for row in range(GROUP_START[group], GROUP_START[group + 1]):
                    if counting or may_be_nonzero(operands, row):
                        _insert(keys, rows, count, key_of(ranks, row), row)
                        count += 1
            if slots == allowed:
                break
            # The next subset of `allowed`, counting up.
            slots = (slots - allowed) & allowed
        found, passed = _first_nonzero(operands, len(plane.tilts) > 0, keys, part(rows, 0, count))
        depth += passed
        if found.sign:
            if counting:
                plane.depth_counts[table * DEPTHS + min(depth, DEPTHS - 1)] += 1
            return found
    return Deciding(0, 0, 0, 0)
