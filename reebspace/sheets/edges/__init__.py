"""The method `edges`: a sweep along each Jacobi edge. docs/algorithm.md teaches it.

- `method` runs it all; `planning` estimates it and shares out the memory; `spreading` runs it on a cluster
- `tasks`: the independent jobs, which are those of `sweep` and `splices`
- `slabs` divides the range, and `legs` the logs of the sweeps
- `journal`: the results of jobs, and the checkpoint; `backlog` reads it; `knots` groups the splices
- `joining` does one slab: the replay of `corners`, found in the `quadrants` of meetings, opens and closes `arcs`, and
  writes sheets into a `ledger`
- `stitching` puts the slabs together, and closes the sheets at a window
"""
