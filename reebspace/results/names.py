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
