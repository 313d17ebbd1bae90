"""The method `arrangement`: plane sweep, DCEL and traversal. `Arrangement` is public and works alone.

- `method` runs it all
- `sweep`, with `status` and `events`, builds the `dcel`; `location` finds a point in it; `public` is its public view
- `traversal` walks its faces, with the mesh of `incidence` and the regular edges of `passages`
- `arcs` turns what the walk saw into the table of sheets
"""

from reebspace.arrangement.public import Arrangement

__all__ = ["Arrangement"]
