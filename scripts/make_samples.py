"""Writes the samples in data/. Run it from anywhere: `python scripts/make_samples.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.vtkxml import write_image

#: A model of formaldehyde, slightly out of the plane z = 0: position, height and decay of each atom's density.
ATOMS = [
    ((1.85, 0.05, 0.1), 4.0, 2.6),
    ((-0.8, 0, -0.05), 2.4, 2.5),
    ((-1.9, 1.8, 0.25), 0.6, 2.2),
    ((-1.95, -1.75, -0.3), 0.6, 2.2),
]


def lattice(shape: tuple[int, int, int], step: float) -> tuple[Array, Array]:
    """The first point of a grid centred on the origin, and all its points."""
    first = -step * (np.array(shape) - 1) / 2
    return first, first + step * np.indices(shape[::-1]).reshape(3, -1).T[:, ::-1]


def molecule(points: Array) -> dict[str, Array]:
    """The logarithm of a sum of atomic densities."""
    density = sum(
        height * np.exp(-decay * np.sqrt(((points - centre) ** 2).sum(axis=1) + 0.01))
        for centre, height, decay in ATOMS
    )
    return {"log_density": np.log10(density)}


def blobs(points: Array, gap: float) -> dict[str, Array]:
    """Three warm blobs, `gap` apart, and the height."""
    centres = np.array([(-1, -0.3, -0.35), (1, -0.1, 0.3), (0, 0.9, 0)]) * gap
    heat = sum(
        weight * np.exp(-2 * ((points - centre) ** 2).sum(axis=1))
        for weight, centre in zip((1, 0.8, 0.6), centres, strict=True)
    )
    return {"temperature": 280 + 60 * np.asarray(heat), "height": points[:, 2] + 0.05 * points[:, 0]}


def scan(points: Array, shape: tuple[int, int, int]) -> Array:
    """A blurred and noisy scan of a rounded block, with a dense ball, a dense rod and a cavity in it."""
    x, y, z = points.T
    density = np.where(x**6 + y**6 + z**6 < 18.0**6, 100.0, 30.0)
    density[np.linalg.norm(points - (-7, -6, 5), axis=1) < 7] = 200
    density[(np.hypot(x - 8, y - 7) < 4.5) & (abs(z) < 12)] = 200
    density[np.linalg.norm((points - (6, -7, -6)) / (7, 6, 6), axis=1) < 1] = 30
    volume = density.reshape(shape[::-1])
    for axis in range(3):
        volume = (np.roll(volume, 1, axis) + 2 * volume + np.roll(volume, -1, axis)) / 4
    # The legacy generator, whose numbers NumPy promises never to change.
    return np.rint(volume.ravel() + np.random.RandomState(0).normal(0, 5, volume.size))


def main(folder: Path) -> None:
    def write(name: str, shape: tuple[int, int, int], step: float, fields: dict[str, Array]) -> None:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        arrays = {key: values.astype(np.float32) for key, values in fields.items()}
        write_image(folder / name, shape, lattice(shape, step)[0], [step] * 3, np.eye(3), arrays)

    first, points = lattice((48, 48, 48), 1)
    folder.mkdir(parents=True, exist_ok=True)
    density = scan(points, (48, 48, 48)).clip(0, 255).astype(np.uint8)
    write_image(folder / "scan.vti", (48, 48, 48), first, [1.0] * 3, np.eye(3), {"density": density})
    seeds = [
        "name,x,y,z",
        "air,-22,-22,-22",
        "air,22,21,20",
        "block,0,0,-14",
        "block,-10,10,0",
        "metal,-7,-6,5",
        "metal,8,7,0",
    ]
    (folder / "scan_seeds.csv").write_text("\n".join([*seeds, ""]))
    write("molecule.vti", (51, 47, 27), 0.15, molecule(lattice((51, 47, 27), 0.15)[1]))
    write("blobs.vti", (33, 27, 25), 0.15, blobs(lattice((33, 27, 25), 0.15)[1], 1.2))
    for step, gap in enumerate((1.2, 1.1, 1.0)):
        write(f"series/step_{step}.vti", (17, 14, 13), 0.3, blobs(lattice((17, 14, 13), 0.3)[1], gap))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent / "data")
