"""Tracing a fiber, and moving it along a segment of the range. The sweeps and the queries share this.

- `covering`: the whole fiber over one point; `trace`: one piece of it, tet by tet
- `front`: a fiber that moves; `flood` takes it across regular edges, and `meeting` across Jacobi edges, which wait
  in the heap of `parking`
- `wedges`: the sheets around a vertex
- `locate`: the sheet of any fiber, by moving it to a Jacobi edge; `walkers` has its buffers, `ordering` its order, and
  `border` what it needs to know of a window
"""
