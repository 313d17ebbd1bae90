"""A file for each family of formats. A reader takes a path, the options and a memory limit, and gives a `Dataset`.

- Arrays: `arrays` (NumPy, raw), `labelled` (NetCDF, xarray; with `netcdf_header`)
- Scans: `nrrd`, `metaimage`, `nifti`, `tiff`, `dicom`
- Chemistry: `cube`, `vasp`, `xsf`
- Meshes: `vtk_files` (with `vtk_headers`) and `solvers`, both by `vtk_running`; `gmsh`, `published`

Readers give values in the file's true place. `Dataset.shown` is where ParaView puts them, if that differs.
"""
