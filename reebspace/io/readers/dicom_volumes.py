"""Sorts the slices of a DICOM series into a volume. Those in one place are different arrays, or steps in time."""

from collections import Counter, defaultdict

import numpy as np

from reebspace.io.dataset import Array, Dataset, placement_of
from reebspace.io.readers.arrays import from_arrays
from reebspace.io.readers.dicom_frames import Frame
from reebspace.io.remarks import Remarks
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError

#: Slices lie in one place if they are closer than this share of a pixel, which covers the digits of a header.
_SAME_PLACE = 1e-3
#: For each place along the normal, in order, the slices there.
_Places = list[list[Frame]]


def volume_of(frames: list[Frame], time: float | None, remarks: Remarks) -> Dataset:
    frames = _one_stack(_without_copies(frames, remarks), remarks)
    normal = np.cross(*frames[0].steps.T)
    normal /= np.linalg.norm(normal)
    arrays = _by_traits(_places(frames, normal))
    counts = {len(place) for places in arrays.values() for place in places}
    if len(counts) > 1:
        raise InputError(
            "some places have more slices than others, as if echoes or time steps were incomplete; export one volume"
        )
    step = choose_step(list(map(float, range(counts.pop()))), time)
    slices = {
        name: [sorted(place, key=lambda own: own.clock)[step.index] for place in places]
        for name, places in arrays.items()
    }
    dataset = from_arrays({name: np.stack([own.values for own in stack]) for name, stack in slices.items()})
    first = next(iter(slices))
    if len(slices) > 1:
        dataset.aliases["value"] = first
        remarks.notes.append(f"Its slices in one place are the arrays {', '.join(slices)}; `value` is {first}.")
    _place(dataset, slices[first], normal, remarks)
    return step.note_on(dataset) if len(step.times) > 1 else dataset


def _without_copies(frames: list[Frame], remarks: Remarks) -> list[Frame]:
    seen: dict[object, list[Frame]] = defaultdict(list)
    for frame in frames:
        alike = seen[frame.identity]
        if not any(own.traits == frame.traits and np.array_equal(own.values, frame.values) for own in alike):
            alike.append(frame)
    kept = [frame for alike in seen.values() for frame in alike]
    if len(kept) < len(frames):
        remarks.notes.append(f"Left out {len(frames) - len(kept)} of the slices, as copies of others.")
    return kept


def _one_stack(frames: list[Frame], remarks: Remarks) -> list[Frame]:
    """Slices of one size and orientation; by default the most, which leaves out scout images."""
    stacks: list[list[Frame]] = []
    for frame in frames:
        fitting = (own for own in stacks if own[0].values.shape == frame.values.shape)
        stack = next((own for own in fitting if np.allclose(own[0].steps, frame.steps, atol=1e-4)), None)
        if stack is None:
            stacks.append([frame])
        else:
            stack.append(frame)
    stacks.sort(key=len, reverse=True)
    if len(stacks) > 1:
        sizes = ", ".join(str(len(stack)) for stack in stacks[:12])
        remarks.warnings.append(
            f"Its slices differ in size or orientation: it has stacks of {sizes} (see --pick stack)."
        )
    return stacks[remarks.pick("stack", list(map(str, range(len(stacks)))))]


def _places(frames: list[Frame], normal: Array) -> _Places:
    least = _SAME_PLACE * np.linalg.norm(frames[0].steps, axis=0).min()
    places: _Places = []
    for frame in sorted(frames, key=lambda own: float(own.position @ normal)):
        if places and (frame.position - places[-1][0].position) @ normal <= least:
            places[-1].append(frame)
        else:
            places.append([frame])
    if any(np.linalg.norm(own.position - place[0].position) > 100 * least for place in places for own in place):
        raise InputError("some slices lie side by side in one plane, as tiles do; export one volume")
    return places


def _by_traits(places: _Places) -> dict[str, _Places]:
    """Named by the traits that part every place alike."""
    arrays = {"": places}
    for trait in places[0][0].traits:
        tallies = [Counter(own.traits[trait] for own in place) for place in places]
        if len(tallies[0]) == 1 or any(tally != tallies[0] for tally in tallies):
            continue
        parted = {
            f"{name}_{_label(trait, rank, value)}": [
                [own for own in place if own.traits[trait] == value] for place in old
            ]
            for name, old in arrays.items()
            for rank, value in enumerate(sorted(tallies[0]))
        }
        arrays = {name: own for name, own in parted.items() if any(own)}
    return {name[1:] or "value": own for name, own in arrays.items()}


def _label(trait: str, rank: int, value: float | str) -> str:
    if isinstance(value, str):
        return value or "other"
    return f"echo_{rank + 1}" if trait == "echo" else f"{trait}_{value:g}"


def _place(dataset: Dataset, slices: list[Frame], normal: Array, remarks: Remarks) -> None:
    positions = np.array([own.position for own in slices])
    step = (positions[-1] - positions[0]) / (len(slices) - 1) if len(slices) > 1 else normal
    dataset.place(placement_of(positions[0], np.column_stack([slices[0].steps, step])))
    dataset.anatomy, dataset.unit, dataset.placed_by = "LPS", "mm", slices[0].source
    shifts = positions - np.linspace(positions[0], positions[-1], len(slices))
    if np.abs(shifts).max() > 0.01 * np.linalg.norm(step):
        dataset.points = (dataset.coordinates().reshape(len(slices), -1, 3) + shifts[:, None]).reshape(-1, 3)
        remarks.warnings.append("The slices are unevenly spaced, so some may be missing. Each keeps its own place.")
