"""The method `edges`: a sweep along each Jacobi edge. docs/algorithm.md teaches it.

- `method` runs it all; `planning` estimates it and shares out the memory
- `tasks`: the independent jobs, which are those of `sweep` and `splices`; `spreading` runs them on a cluster
- `journal`: their results, and the checkpoint
- `joining` prepares the replay of `corners`, which writes sheets into the `ledger`; `stretches` closes them at a window
"""
