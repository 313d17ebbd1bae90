"""The passes over a volume, in their order, with the memory and the time that each takes for a vertex."""

from reebspace.run.blocks import Work


def _in_order(*passes: tuple[str, float, float]) -> list[Work]:
    """From names, bytes and nanoseconds of one core, as measured on a noisy scan."""
    seconds = [nanoseconds * 1e-9 for _, _, nanoseconds in passes]
    return [Work(name, size, seconds[at], sum(seconds[at + 1 :])) for at, (name, size, _) in enumerate(passes)]


PASSES = LABELLING, WALLS, SEAMS, PARTS, SHAPES, VALUES, SURFACES = _in_order(
    ("Labelling materials", 48, 110),
    ("Finding walls", 24, 20),
    ("Measuring depths", 20, 60),
    ("Finding bodies", 24, 90),
    ("Measuring shapes", 36, 50),
    ("Measuring values", 60, 50),
    ("Making surfaces", 8, 30),
)
