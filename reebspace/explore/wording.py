"""Messages as the page says them: it has controls where a command has flags."""

import re

_CONTROLS = {
    "--between": "Split between clicks",
    "--by branching": "By: branching",
    "--count": "Count",
    "--materials N": "Materials",
    "--materials": "Materials",
    "--min-volume": "Least volume",
    "--polygon": "polygon",
    "--scale": "Scale",
    "--seeds": "seeds",
    "--smooth": "smoothing the input",
    "--window": "window",
    "as in features.csv": "as in the table",
    "`reebspace select`": "the Polygon",
}
_ANY = re.compile("|".join(map(re.escape, _CONTROLS)))


def in_page_words(message: str) -> str:
    return _ANY.sub(lambda found: _CONTROLS[found[0]], message)
