"""Exact geometric predicates under symbolic perturbation.

The names in `__all__` are the public ones; the modules behind them are private. They load on first use, so that
compiled signs do not wait for SymPy, nor tables for Numba. From the definitions to the machine:

- `polynomials`, `schemes`: the predicates, and the perturbations
- `tables` derives evaluation tables from their `expansion`; `any_order` evaluates that for `id_rows`
- `paper`, `formats`, `cpp` and `cpp_rows` print those; `reference` needs none
- `generate` writes `_generated`, which `packed` turns into arrays
- `sums`, `exact`: the exact stage, on the points of a `plane`
- `orientation`, `crossings`, `abscissae`, `positions`, `fans`: float filters before it; `signs`: their public form
- `directions`: signs of unperturbed points; `far_crossings`: where long segments cross, to full precision
- `limits`: where in a triangle two segments cross, as the perturbation vanishes
- `lattice`: the cell of a lattice in which a value or a crossing lies
- `runtime`: Numba's decorators, cache and buffers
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


def __dir__() -> list[str]:
    """With the names that have not loaded yet, so that `help` and completion show them."""
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))} - {"__getattr__", "__dir__"})
