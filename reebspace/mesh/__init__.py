"""Tets, adjacency, stars and validity."""
