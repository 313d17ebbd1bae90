"""Studies over many datasets.

- `batch` is the order of it; `discovery` finds the datasets; `assignments` says what to do with one
- `running` spreads those over the child processes of `worker`, here or on a cluster
- `report` writes the study's table, and `reading` reads it back
- `matching` links the features or parts of two steps, and `sheet_matching` their sheets
- `tracks` follows the links, and `track_files` writes the result
"""
