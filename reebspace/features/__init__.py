"""What users take from sheets: segmentation, graph, simplification, fibers and pictures."""
