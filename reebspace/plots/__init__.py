"""Pictures that need no display.

- `overview`, `features`: overview.png of sheets and of features; `bands`: tracks along time; `slices`: cuts of a volume
- `curves`: Jacobi curves at a scale; `panels`, `vector_scene`: a figure for print, of sheets and their solids
- `scene`: surfaces in space; `raster`: images of the range; `axes`: their frame; `colours`: the palette
- `png`: pixels to a file; `saving`: a figure to a file
"""
