"""The chemical elements: their symbols, and how to draw them."""

import numpy as np

from reebspace.io.dataset import Array

#: By atomic number. X stands for an unknown element.
SYMBOLS = (  # noqa: SIM905
    "X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb "
    "Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au "
    "Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg "
    "Cn Nh Fl Mc Lv Ts Og"
).split()
_COLOURS = {
    1: (235, 235, 235),
    6: (70, 70, 70),
    7: (50, 80, 230),
    8: (225, 30, 30),
    15: (255, 140, 0),
    16: (235, 215, 40),
}
_OTHER_COLOUR = (190, 130, 190)
#: The last element of each row of the periodic table, and about the covalent radius in that row, in ångström.
_ROW_ENDS, _ROW_RADII = (2, 10, 18, 36), (0.35, 0.7, 1.05, 1.25, 1.45)


def atomic_number(word: str) -> int:
    """Of a number, or of a symbol that may have a suffix, as in Fe_pv; 0 if it is unknown."""
    if word.isdecimal():
        return int(word)
    letters = "".join(filter(str.isalpha, word[:2])).capitalize()
    return SYMBOLS.index(letters) if letters in SYMBOLS else 0


def symbol(number: int) -> str:
    return SYMBOLS[number] if 0 <= number < len(SYMBOLS) else SYMBOLS[0]


def radii(numbers: Array) -> Array:
    """For drawing, in ångström."""
    return np.take(_ROW_RADII, np.searchsorted(_ROW_ENDS, numbers))


def element_colours(numbers: Array) -> Array:
    """(n, 3) bytes, in the usual colours of molecular models."""
    return np.array([_COLOURS.get(number, _OTHER_COLOUR) for number in numbers.tolist()], np.uint8).reshape(-1, 3)
