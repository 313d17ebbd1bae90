"""From two fields to materials and features. This is a heuristic, which docs/features.md describes with pictures.

- `method` is the order of the steps, `outcome` the form of the result, and `constants` has every threshold
- `plateaus`: the values without noise and walls; `peaks`: which of them are materials; `seeds`: or the user says
- `materials`: the material of each vertex; `contrasts`, `doubts`: how far to trust that
- `bodies`: the pieces of materials; `lobes`: the peaks of a field that has no materials
- `hierarchy`: features by significance, and their cuts; `measures`: their sizes and places
- `edits`: the user's corrections; `splitting`: the one of them that needs a search
- `graph`, `merge_tree`: the two tools of all those
"""
