"""Times reading a cube file of 200³ values, beside NumPy's parsing of the same numbers."""

import tempfile
import time
from pathlib import Path

import numpy as np

from reebspace.io.formats import read_file
from reebspace.run.options import InputOptions

SIZE = 200


def main() -> None:
    row = (" %12.5E" * 6 + "\n") * (SIZE // 6) + " %12.5E" * (SIZE % 6) + "\n"
    values = np.random.default_rng(0).lognormal(-8, 4, (SIZE * SIZE, SIZE))
    numbers = "".join(row % tuple(line) for line in values.tolist()).encode()
    header = f"title\ndensity\n1 0 0 0\n{SIZE} 1 0 0\n{SIZE} 0 1 0\n{SIZE} 0 0 1\n1 1 0 0 0\n".encode()
    files = {"plain": numbers, "with one exponent of three digits": numbers[:-13] + b" 1.23456-101\n"}
    start = time.perf_counter()
    np.fromstring(numbers, sep=" ")
    parsing = time.perf_counter() - start
    print(f"NumPy: {parsing:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (path := Path(folder, "a.cube")).write_bytes(header + content)
            start = time.perf_counter()
            read_file(path, InputOptions(), 10**10)
            print(f"{name}: {(time.perf_counter() - start) / parsing:.2f} times that")


if __name__ == "__main__":
    main()
