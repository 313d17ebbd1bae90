"""The files of each kind of result, and the versions of their formats."""

from reebspace.io.contents import FEATURES, JACOBI, NET_STORE, PARTS, SHEETS, SOLIDS, STORE

#: Of the summary.json of a Jacobi set or of sheets. docs/development.md says what a change to a format must come with.
FORMAT_VERSION = 1
#: Of result.npz. Version 2 stores its frame, which version 1 took from the data.
STORE_VERSION = 2
#: Not in the lists below, which a run claims before it knows whether its input has atoms.
ATOMS = "atoms.vtp"
JACOBI_FILES = ("jacobi.vtp", "jacobi_range.vtp", "summary.json")
CURVE_FILES = ("curves.vtp", "curves_range.vtp", "curves.csv")
SHEET_FILES = (
    *JACOBI_FILES,
    *("sheets.vtp", "sheet_boundaries.vtp", "sheets.csv", "sheets.graphml", "features.csv", "features.graphml"),
    *("arrangement.vtp", "segmentation.vti", "segmentation.vtu", "scatterplot.vti", "overview.png", "view.py", STORE),
)
#: What `reebspace solids` adds to sheets.
SOLID_TABLE = "solids.csv"
SOLID_FILES = (SOLIDS, SOLID_TABLE, "view.py")


#: Of the summary.json of features.
FEATURES_VERSION = 1
#: Of net.npz. In version 2 the net, and the fields too, can be those of a coarser copy.
NET_VERSION = 2
#: Version 2 has materials, and its labels can be compressed.
GROUPING_STORE, GROUPING_VERSION = "features.npz", 2
EDITS, EDITS_VERSION = "edits.json", 1
FEATURE_FILES = (
    *("features.vti", "features.vtu", "features.vtp", "features_range.vtp", "features.csv", "features.graphml"),
    *("materials.csv", "scatterplot.vti", "overview.png", "view.py", "summary.json", NET_STORE, GROUPING_STORE, EDITS),
)


#: Of the summary.json of a folder of parts, and of one that the explorer exported.
PARTS_VERSION, EXPORT_VERSION = 1, 1
PART_FILES = ("parts.vtp", "parts.csv", "region.vtp", "scatterplot.vti", "overview.png", "view.py", "summary.json")


#: What a step of a study of features or parts has beside those.
SNAPSHOT, SNAPSHOT_VERSION = "bodies.npz", 1


SUMMARY_VERSIONS = {JACOBI: FORMAT_VERSION, SHEETS: FORMAT_VERSION, FEATURES: FEATURES_VERSION, PARTS: PARTS_VERSION}
