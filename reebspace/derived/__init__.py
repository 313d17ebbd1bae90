"""What is derived from exact sheets, as plain arrays.

- `segmentation`: the sheet of each vertex; `attachments`: the graph of sheets; `simplification`: merging small ones
- `polylines`, `surfaces`: fibers and fiber surfaces with their sheets; `strips`: the pieces of such a surface
- `filling`: sheets as triangles
"""
