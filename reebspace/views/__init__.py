"""Pictures that need no display, and what shows a result in `paraview`.

- `pictures` frames images with axes and a legend; `colours` are the same in every picture and file
- `raster` draws in the range, and `range_images` composes that; `slices` cuts through the volume
- `scene` draws surfaces in space, and `staging` composes that; `vector_scene` draws one for print
"""
