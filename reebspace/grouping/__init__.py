"""From two fields to materials and features. This is a heuristic, which docs/features.md describes with pictures.

- `method` is the order of the steps, `outcome` the form of the result, and `constants` has every threshold
- `sample`: the vertices on which materials are found; `plateaus`: their values without noise and walls
- `peaks`: which of those are materials; `seeds`: or the user says; `contrasts`: how well they stand apart
- `materials`: the material of each vertex, by a `metric` and by `wall_sides`; `labelling`: the same in bricks
- `thin`: materials without a plateau; `wall_pieces`: layers that are no material
- `depths`, `watershed`, `bodies`: the parts of materials; `lobes`: the peaks of a field that has no materials
- `hierarchy`: features by significance, and their cuts
- `shapes`, with `faces` and `voxels`: their sizes and places; `measures`, with `footprints`: their values
- `surfaces`, with `coarse_cubes`: what is drawn of them
- `edits`: the user's corrections, made on a `draft`; `splitting`: the one that searches, in one of the `regions`
- `tiers`: a volume in runs of layers; `passes`: what going through those costs
- `graph`, `space`, `pieces`, `joints`, `merge_tree`: the tools of all those
"""
