"""What Jacobi sets, sheets, parts and features have in common, as results.

- `commands`: what one reads and where it writes; `public`: the base of the public functions and classes
- `summary`, `vtk_files`: files that any has; `archive`: the form of the .npz files; `versions` of all formats
- `exporting`: label maps and surfaces for other programs; `snapshot`: what a study keeps of a step
"""
