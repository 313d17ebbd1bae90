"""The solid of a sheet: the part of the domain whose fibers lie on it.

- `runs`: fiber components that move along a segment; `walls`: what they sweep; `marks`: how its nodes are named
- `cutting` makes the closed surface, from the runs of the `outline` and from `caps` on the `outer_faces`; `fins` takes
  out what has no thickness
- `files` writes solids, and `public` is how users see them
"""
