"""The columns that the tables of features and of parts both have for their fields."""

from collections.abc import Sequence

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.run.errors import InputError


def field_columns(volumes: Array, integrals: Array, deviations: Array, spellings: Sequence[str]) -> dict[str, Array]:
    """`integrals` and `deviations` have a column for a, for b, and for each of the spellings."""
    columns: dict[str, Array] = {}
    for place, name in enumerate("ab"):
        means = np.divide(integrals[:, place], volumes, out=np.full(len(volumes), np.nan), where=volumes > 0)
        columns |= {f"{name}_mean": means, f"{name}_std": deviations[:, place].copy()}
    for place, spelling in enumerate(spellings, 2):
        if not np.isfinite(integrals[:, place]).all():
            raise InputError(
                f"--integrate {spelling} is NaN or infinite in places; bound it, as in log10(max(value, 1e-10))"
            )
        columns[f"integral({spelling})"] = integrals[:, place].copy()
    return columns
