"""From a net to features. The net is exact; this grouping is a heuristic, which docs/features.md describes.

- `hierarchy` puts it together, and cuts it at any count
- `materials` are peaks of density over the classes, and `lobes` are branches of the net along one field. Both are
  found in the `trees` of a height over a graph
- `objects` decides which lobes are features
- `contacts` is the side of the domain: which vertices touch, the pieces of a feature, and its specks
"""
