"""A file for each family of formats. A reader takes a path, the options and a memory limit, and gives a `Dataset`.

- Arrays: `arrays` (NumPy, raw); `labelled` (NetCDF, xarray), with `cf_variables`, `cf_grid`, `cf_positions` and
  `netcdf_header`
- Scans: `nrrd`, `metaimage`, `nifti`; `tiff`, with `tiff_metadata`, `tiff_pages` and `tiff_folders`; `dicom`, with
  `dicom_marks`, `dicom_frames`, `dicom_pixels` and `dicom_volumes`
- Chemistry: `cube`, `vasp`, `xsf`
- Meshes: `vtk_xml` and `vtk_files` (with `vtk_headers`), `xdmf`, `openfoam` and `solvers`, all by `vtk_running`;
  `gmsh`, `published`

Readers give values in the file's true place. `Dataset.shown` is where ParaView puts them, if that differs.
"""
