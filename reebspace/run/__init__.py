"""The circumstances of a run.

- `options`, `errors`: what the user asked for, and what can go wrong; `keywords`: the options in Python
- `revisions`: which results are out of date
- `crew`: threads, progress and stage times; `pace`: the time that is left
- `memory`: how much there is, and how much is in use
- `blocks`: a pass over a volume within that memory
- `processes`: children, and the settings of our own
- `cluster`: the connection to Dask; `dask_profiler`: how often a worker samples our tasks
- `extras`: libraries that only some users install
"""
