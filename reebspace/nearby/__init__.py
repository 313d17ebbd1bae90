"""A simple map near the data: each value moves by at most a tolerance, so that few Jacobi edges are left.

- `method` runs the two steps and checks the promise
- `smoothing` takes out noise and ripples; `untangling` then moves single vertices, by the flips of their `stars`

The search uses floats, and decides nothing about the result: the moved fields go through the exact predicates.
"""
