"""Features: the materials, bodies and lobes of noisy data. This is a heuristic, which docs/features.md describes.

- `public` is what users call; `method` is the order of the stages, which gives a `record`
- `finding` labels the vertices, by the thresholds in `constants`, and ranks the features in a `hierarchy`
- `measuring` gives their tables and surfaces; `net` is the Joint Contour Net of the data
- `editing` has the user's corrections, and `history` keeps them through other groupings; `seed_files` are read here
- `files` and `store` write a result; `folders` puts it in place, and keeps the `user_work` that is there
- `slabs`: a volume in runs of layers; `space`, `pieces`, `contacts`: distances, components and what touches what
"""
