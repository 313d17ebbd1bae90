"""The Jacobi set: the edges at which fibers appear, vanish, split or merge.

- `method` classifies all edges, which gives a `record`; `curves` are the few that last at a scale
- `diagnosis` says why a Jacobi set is crowded; `files` writes it; `public` is what users call
"""
