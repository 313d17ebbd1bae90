"""The method `arrangement`: plane sweep, DCEL and traversal.

- `method` runs it all; `sweep`, with `status` and `events`, builds the `dcel`
- `traversal` walks its faces, across the regular edges of `passages`; `arcs` turns that into the table of sheets
"""
