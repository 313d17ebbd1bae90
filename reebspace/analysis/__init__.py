"""What is derived from a computed result, as plain arrays.

- `segmentation`: the sheet of each vertex; `attachments`: the graph of sheets; `simplification`: merging small ones
- `polylines`, `surfaces`: fibers and fiber surfaces; `filling`: sheets as triangles
- `degeneracies`: how many ties an input has
"""
