"""A study from Python: `python scripts/example_study.py [OUTPUT]`."""

import sys
from pathlib import Path

import reebspace

series = Path(__file__).resolve().parent.parent / "data/series"
output = Path(sys.argv[1] if len(sys.argv) > 1 else "series_reeb")

for row in reebspace.batch(series, ("temperature", "height"), output, simplify=0.02):
    if row["status"] == "ok":
        space = reebspace.load(output / row["folder"])
        print(Path(row["input"]).name, space.sheet_count, "sheets,", space.summary["features"], "features")
    else:
        print(row["input"], "failed:", row["error"])
