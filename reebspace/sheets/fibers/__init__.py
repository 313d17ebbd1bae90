"""Tracing a fiber, and moving it along a segment of the range. The sweeps and the queries share this.

- `covering`: the whole fiber over one point; `trace`: one piece of it, in `steps` from tet to tet, which look up their
  `turns` and leave a `trail`
- `front`: a fiber that moves; `horizon` keeps idle what is far ahead
- `flood` takes it across regular edges, and `meeting` across Jacobi edges. Those wait in the list of `parking`, and are
  read as a `junction`
- `wedges`: the sheets around a vertex; `locate`: the sheet of any fiber, by moving it to a Jacobi edge
"""
