"""A file for each family of formats. A reader takes a path, the options and a memory limit, and gives a `Dataset`.

- Arrays: `arrays` (NumPy, raw); `netcdf` (also xarray), with `cf_variables`, `cf_grid` and `cf_positions`
- Scans: `nrrd`, `metaimage`, `nifti`; `tiff`, with `tiff_metadata` and `tiff_folders`; `dicom`, with `dicom_frames` and
  `dicom_pixels`
- Chemistry: `cube`, `vasp`, `xsf`
- Meshes: `vtk_xml`, `vtk_files`, `openfoam` and `solvers`, all by `vtk_running`; `gmsh`, `published`
- `headers` checks what a file claims, before a library believes it

Readers give values in the file's true place. `Dataset.shown` is where ParaView puts them, if that differs.
"""
