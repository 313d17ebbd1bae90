"""The public functions and classes. A class is a view of a record, and asks `pipeline` for whatever must be computed.

- `functions`: `compute`, `features`, `load` and the others
- `space`, `jacobi_set`, `features`, `parts`, `queries`, `solids`, `curves`: the classes
- `displayed`: what all of them can do
"""
