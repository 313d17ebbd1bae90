"""The names by which users know the cache folder, the log and the settings: those of the pip distribution."""

import os

DISTRIBUTION = "reebspace"
CACHE_VARIABLE = f"{DISTRIBUTION.upper()}_CACHE_DIR"
BOUNDS_VARIABLE = f"{DISTRIBUTION.upper()}_CHECK_BOUNDS"
INTERPRET_VARIABLE = f"{DISTRIBUTION.upper()}_INTERPRET"
CPU_VARIABLE = f"{DISTRIBUTION.upper()}_CPU"


IS_INTERPRETED = os.environ.get(INTERPRET_VARIABLE) == "1"
