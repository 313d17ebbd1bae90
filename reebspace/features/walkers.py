"""Buffers for the walks by which features find sheets."""

import weakref

from reebspace.edges.border import survey_border
from reebspace.edges.locate import make_walker
from reebspace.sheets.solution import Solution
from reebspace.work import Scratch

_made: weakref.WeakKeyDictionary[Solution, Scratch] = weakref.WeakKeyDictionary()


def walkers_for(solution: Solution) -> Scratch:
    """A `Walker` for each thread, kept as long as the solution is."""
    if solution not in _made:
        skeleton = solution.skeleton
        corner_fibers = survey_border(solution.data.complex, skeleton).corner_fibers
        _made[solution] = Scratch(lambda scale: make_walker(scale, skeleton, corner_fibers))
    return _made[solution]
