"""Time steps: which a file has, and which one is meant."""

from pathlib import Path
from xml.etree import ElementTree

from reebspace.run.errors import InputError


def series_steps(path: Path) -> list[tuple[float, Path]]:
    """The times and files of a .pvd collection, in order of time."""
    entries = ElementTree.parse(path).iter("DataSet")
    steps = [
        (float(entry.get("timestep", index)), path.parent / entry.attrib["file"]) for index, entry in enumerate(entries)
    ]
    if not steps:
        raise InputError("it lists no dataset; export it again")
    return sorted(steps, key=lambda step: step[0])


def pick_time(times: list[float], wanted: float | None) -> tuple[int, list[str]]:
    """The index of the step with the time `wanted`, or else with that index; and a note that says which."""
    matches = [
        index for index, time in enumerate(times) if wanted is not None and abs(time - wanted) <= 5e-6 * abs(wanted)
    ]
    if matches and wanted is not None:
        index = min(matches, key=lambda index: abs(times[index] - wanted))
    elif wanted is None or (float(wanted).is_integer() and 0 <= wanted < len(times)):
        index = int(wanted or 0)
    else:
        listed = " ".join(f"{time:g}" for time in times[:12]) + (" ..." if len(times) > 12 else "")
        raise InputError(f"it has no time {wanted:g}; give --time one of {listed}, or an index below {len(times)}")
    return index, [f"Using step {index} of {len(times)}, at time {times[index]:g} (see --time)."] * (len(times) > 1)
