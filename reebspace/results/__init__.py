"""Results: as the stages pass them on, as users see them, and as files.

- `records`: the plain records; `jacobi_set`, `space`, `queries`: the public views of them
- `names`: the files of a folder; `domain_files`, `jacobi_files`, `outputs`, `summary`: writing them
- `feature_records`, `features`, `feature_files`, `feature_store`: the same four for features; `range_files` serves both
- `store`: result.npz, in the form of `archive`; `store_checks`: what must hold of one before a kernel sees it
"""
