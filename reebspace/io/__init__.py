"""Files to arrays, and arrays to files. No other package imports VTK.

Reading:
- `sources` opens whatever the user hands over; a file is read in the child process of `reading`
- `formats` picks one of the `readers`, which gives a `dataset`; `vtk_objects` does that for VTK's data objects
- `remarks`, `limits`, `text`, `times`, `elements`: what readers share
- `fields` evaluates `expressions` with `calculus` and `slopes`, and takes second files by `pairing`
- `far_values`: a field's range without its outliers; `stored_volumes`: large arrays that stay in their files
- `origin`: where a result came from, and whether that has changed

Writing:
- `vtkxml`, `tables`, `geometry`, `label_maps`: file formats; `seals`: how an export of ours is known again
- `folder`, by `publishing`: results that appear whole; `contents`: which results a folder holds
"""
