"""The order of the stages.

- `start`: from a source to a mesh with two fields. The heavy imports happen while the file is being read.
- `sheets`: on to the Jacobi set and the sheets; `forecast`, `advice`: what to expect of that
- `features`: on to the net and the features
- `folders`: whole commands, from a file to a folder of results
"""
