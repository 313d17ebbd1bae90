"""The order of the stages.

- `start`: from a source to a mesh with two fields. The heavy imports happen while the file is being read.
- `sheets`: on to the Jacobi set and the sheets; `forecast`, `advice`: what to expect of that; `saving`: their folder
- `diagnosis`: what in the data spoils a result
- `solids`: the shapes of some sheets; `figures`: their drawing; `curves`: the Jacobi set at a scale
- `features`: on to the net and the features; `seeds`, `edits`: the user's say in those
- `census`: the ties of an input
- `queries`: parts and fibers; `integrands`: more fields for the tables
- `opening`: saved results; `exporting`: their labels and surfaces for other programs
- `overwriting`: what a file that the user names may replace
- `folders`: whole commands, from a file to a folder of results; `feature_folders`: those with edits and seeds
- `kernels`: which ones each kind of work needs
"""
