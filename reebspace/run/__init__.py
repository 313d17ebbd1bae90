"""The circumstances of a run.

- `options`, `errors`: what the user asked for, and what can go wrong; `keywords`: the options in Python and in files
- `threads`: the thread pool, with progress and stage times; `machine`: its memory, and child processes
- `blocks`: a pass over a volume within that memory; `cluster`: the connection to Dask
- `kernels`: which to compile together; `revisions`: which results are out of date
"""
