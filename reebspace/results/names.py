"""The files of a result folder."""

#: Of summary.json and result.npz. docs/outputs.md says what a change to it must come with.
FORMAT_VERSION = 1
STORE = "result.npz"
#: Not in the lists below, which a run claims before it knows whether its input has atoms.
ATOMS = "atoms.vtp"
JACOBI_FILES = ("jacobi.vtp", "jacobi_range.vtp", "summary.json")
ALL_FILES = (
    *JACOBI_FILES,
    *("sheets.vtp", "sheet_boundaries.vtp", "sheets.csv", "sheets.graphml", "features.csv", "arrangement.vtp"),
    *("segmentation.vti", "segmentation.vtu", "scatterplot.vti", "overview.png", "view.py", STORE),
)


#: Of a folder of features: its summary.json and its two archives.
FEATURES_VERSION = 1
NET_STORE, GROUPING_STORE = "net.npz", "features.npz"
#: Where `compute` puts the features, below its own folder.
FEATURES_FOLDER = "features"
FEATURE_FILES = (
    *("features.vti", "features.vtu", "features.vtp", "features_range.vtp", "features.csv", "features.graphml"),
    *("scatterplot.vti", "overview.png", "view.py", "summary.json", NET_STORE, GROUPING_STORE),
)


#: Of the summary.json of a folder of parts, and of one that the explorer exported.
PARTS_VERSION, EXPORT_VERSION = 1, 1
PART_FILES = ("parts.vtp", "parts.csv", "region.vtp", "scatterplot.vti", "overview.png", "view.py", "summary.json")


#: What a step of a study of features or parts has beside those.
BODIES, BODIES_VERSION = "bodies.npz", 1
