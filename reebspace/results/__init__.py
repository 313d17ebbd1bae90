"""Results as the stages pass them on, and as files. Nothing here runs a stage.

- Sheets: `records`; `outputs` writes them, with `jacobi_files`, `sheet_shapes` and `sheet_tables`; `store` is
  result.npz; `solid_files`, `curve_files`
- Features: `feature_records`, `feature_files`, `feature_store`, `user_work`, and `scan_store` for large ones
- Parts: `part_files`. A step of a study: `snapshot`
- For all: `versions`, `domain_files`, `range_files`, `field_columns`, `summary`, `stored_options`
- `archive` is the form of the .npz files, and `store_checks` what must hold of one before a kernel sees it
"""
