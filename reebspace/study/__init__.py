"""Studies over many datasets.

- `discovery` finds them; `batch` runs them, each by `worker`, here or by `cluster`
- `report` writes the study's files, with the tracks of `tracking`
"""
