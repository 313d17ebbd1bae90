"""Finds the thin materials: those that are all wall and no plateau, as vessels and small nuclei are.

Blur dims a thin thing, the more the thinner it is. Such a material has no one value, and a border halfway to its
centre would keep only its brightest cores. So each of its walls gets a border at half of its own height.
"""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.constants import FAINTEST, MOST_WALL_SHARE, TAIL_REACH
from reebspace.materials.finding.centres import Materials
from reebspace.materials.finding.contrasts import Contrast, deviation, few
from reebspace.materials.finding.plateaus import Cleaned
from reebspace.materials.finding.wall_sides import Thin, ends_of_walls
from reebspace.mesh.graph import Graph


def find_thin(graph: Graph, cleaned: Cleaned, materials: Materials, labels: Array, contrast: Contrast) -> list[Thin]:
    is_wall = np.any(cleaned.walls, axis=0)
    in_walls, found = np.bincount(labels[is_wall], minlength=len(materials.centres)), []
    is_thin = (in_walls > MOST_WALL_SHARE * contrast.sizes) | (1 - contrast.insides > MOST_WALL_SHARE)
    for material in np.flatnonzero(is_thin).tolist():
        if not len(pairs := contrast.pairs_of(material)):
            continue
        widest = pairs[contrast.contact[pairs].argmax()]
        around = int(contrast.first[widest] + contrast.second[widest] - material)
        if is_thin[around]:
            continue
        rises = materials.centres[material] - materials.centres[around]
        column = int(np.abs(rises / cleaned.noises).argmax())
        ground, sign = materials.centres[around, column], float(np.sign(rises[column]))
        thin = Thin(material, around, column, sign, floor=ground)
        spread = deviation(cleaned.in_own_units(few(np.flatnonzero((labels == around) & ~is_wall)))[:, column] - ground)
        least_rise = max(FAINTEST * _usual_height(graph, cleaned, labels, thin), TAIL_REACH * spread)
        # Otherwise the noise allows no more than the border halfway between the centres.
        if least_rise < abs(rises[column]) / 2:
            found.append(thin._replace(floor=float(ground + sign * least_rise)))
    return found


def _usual_height(graph: Graph, cleaned: Cleaned, labels: Array, thin: Thin) -> float:
    """The median over the walls that rise from the material around, also those that are too low to have been found."""
    pair = thin.material, thin.around
    walls = few(np.flatnonzero(cleaned.walls[thin.column] & np.isin(labels, pair)))
    tops, feet = (ends_of_walls(graph, cleaned, thin.column, walls, sign) for sign in (thin.sign, -thin.sign))
    is_between = np.isin(labels[tops], pair) & (labels[feet] == thin.around)
    heights = np.abs(cleaned.in_own_units(tops) - cleaned.in_own_units(feet))[is_between, thin.column]
    return float(np.median(heights)) if len(heights) else np.inf
