"""Studies over many datasets.

- `batch` is the order of it; `discovery` finds the datasets, and `ordering` sorts them
- `assignments` says what to do with one; `surveys`, what all steps of features agree on first
- `running` spreads those over the child processes of `worker`, here or on a `cluster`
- `report` writes the study's table, and `reading` reads it back; `viewing` sets up its view in ParaView
- `matching` links features or parts of two steps, `tracks` follows the links, and `track_files` writes the result;
  `group_tracks` links simplified sheets for that, and `sheet_tracks` follows exact ones, one to one
"""
