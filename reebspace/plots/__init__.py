"""Pictures that need no display.

- `overview`: overview.png; `raster`: images of the range; `axes`: their frame; `colours`: the palette
"""
