"""Exact geometric predicates under symbolic perturbation.

The names in `__all__` are the public ones; the modules behind them are private. They load on first use, so that
compiled signs do not wait for SymPy, nor tables for Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from predicates.schemes import SCHEMES

if TYPE_CHECKING:
    from predicates.cpp import to_cpp
    from predicates.paper import paper_table
    from predicates.signs import compare, order, orient
    from predicates.tables import Evaluation, Table, derive_table

__all__ = ["SCHEMES", "Evaluation", "Table", "compare", "derive_table", "order", "orient", "paper_table", "to_cpp"]

_HOMES = {"compare": "signs", "order": "signs", "orient": "signs", "paper_table": "paper", "to_cpp": "cpp"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'predicates' has no attribute {name!r}")
    return getattr(importlib.import_module(f"predicates.{_HOMES.get(name, 'tables')}"), name)
