"""Exact geometric predicates under symbolic perturbation.

The names in `__init__.pyi` are the public ones; the modules behind them are private. They load on first use, so that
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

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
