"""What there is to say of each feature.

- `shapes`, with `faces`: its size and place; `values`, with `footprints`: its fields; `surfaces`: what is drawn of it
"""
