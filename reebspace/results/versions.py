"""The versions of the stored formats. docs/development.md says what a change to one must come with."""

from reebspace.io.contents import FEATURES, JACOBI, PARTS, SHEETS

#: Of the summary.json of a Jacobi set or of sheets.
FORMAT_VERSION = 1
#: Of result.npz. Version 2 stores its frame, which version 1 took from the data.
STORE_VERSION = 2
#: Of the summary.json of features.
FEATURES_VERSION = 1
#: Of net.npz. In version 2 the net, and the fields too, can be those of a coarser copy.
NET_VERSION = 2
#: Of features.npz. Version 2 has materials, and its labels can be compressed.
GROUPING_VERSION = 2
EDITS_VERSION = 1
#: Of the summary.json of a folder of parts, and of one that the explorer exported.
PARTS_VERSION, EXPORT_VERSION = 1, 1
#: Of bodies.npz.
SNAPSHOT_VERSION = 1

SUMMARY_VERSIONS = {JACOBI: FORMAT_VERSION, SHEETS: FORMAT_VERSION, FEATURES: FEATURES_VERSION, PARTS: PARTS_VERSION}
