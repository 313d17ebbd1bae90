"""From two fields to a label for each vertex. `method` is the order of the steps.

- `sample`: the vertices on which materials are found; `plateaus`: their values without noise and walls
- `peaks`: which of those are materials; `seeds`: or the user says; `contrasts`: how well they stand apart
- `centres`: the nearest material of each vertex, or in a wall one of its `wall_sides`; `bricks`: the same in parts
- `thin`: materials without a plateau; `wall_pieces`: layers that are no material
- `distance_transform`, `watershed`, `bodies`: the parts of materials; `lobes`: the peaks of a field without materials
"""
