"""Buffers for the walks by which features find sheets."""

import weakref

from predicates.runtime.scratch import Scratch
from reebspace.fibers.border import survey_border
from reebspace.fibers.locate import make_walker
from reebspace.sheets.solution import Solution

_made: weakref.WeakKeyDictionary[Solution, Scratch] = weakref.WeakKeyDictionary()


def walkers_for(solution: Solution) -> Scratch:
    """A `Walker` for each thread, kept as long as the solution is."""
    if solution not in _made:
        fences = solution.fences
        corner_fibers = survey_border(solution.data.complex, fences).corner_fibers
        _made[solution] = Scratch(lambda scale: make_walker(scale, fences, corner_fibers))
    return _made[solution]
