"""Exact Jacobi sets and Reeb spaces of two scalar fields on a 3D mesh.

The names in `__all__`, and those of `reebspace.arrangement`, are the public ones; the modules behind them are private.
They load on first use, which keeps `reebspace --help` quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from reebspace._version import __version__
from reebspace.run.errors import InputError, SelfCheckError

if TYPE_CHECKING:
    from reebspace.api.curves import JacobiCurves
    from reebspace.api.features import Features
    from reebspace.api.functions import compute, degeneracies, features, fiber, fiber_surface, jacobi_set, load, select
    from reebspace.api.jacobi_set import JacobiSet
    from reebspace.api.parts import Parts
    from reebspace.api.queries import Fibers, FiberSurface
    from reebspace.api.solids import Solids
    from reebspace.api.space import ReebSpace
    from reebspace.study.batch import batch
    from reebspace.study.reading import tracking_graph

__all__ = [
    "Features",
    "FiberSurface",
    "Fibers",
    "InputError",
    "JacobiCurves",
    "JacobiSet",
    "Parts",
    "ReebSpace",
    "SelfCheckError",
    "Solids",
    "__version__",
    "batch",
    "compute",
    "degeneracies",
    "features",
    "fiber",
    "fiber_surface",
    "jacobi_set",
    "load",
    "select",
    "tracking_graph",
]

_HOMES = {
    "Features": "api.features",
    "FiberSurface": "api.queries",
    "Fibers": "api.queries",
    "JacobiCurves": "api.curves",
    "JacobiSet": "api.jacobi_set",
    "Parts": "api.parts",
    "ReebSpace": "api.space",
    "Solids": "api.solids",
    "batch": "study.batch",
    "tracking_graph": "study.reading",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'reebspace' has no attribute {name!r}")
    return getattr(importlib.import_module(f"reebspace.{_HOMES.get(name, 'api.functions')}"), name)


def __dir__() -> list[str]:
    """With the names that have not loaded yet, so that `help` and completion show them."""
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))} - {"__getattr__", "__dir__"})
