"""Jacobi curves at a scale. They are a heuristic in floats, and use no exact Jacobi edge.

On a level of one field, the Jacobi set is the critical points of the other. So:

- `method` smooths away noise below the scale; `dependence` finds out whether there can be curves at all
- `levels` finds the critical points that stand out on each level, and `chains` links those of levels in a row
- `lasting` says up to which scale such a point lasts; `merging` makes one curve of the chains that follow it
- `constants` has their numbers, and `files` writes the curves
"""
