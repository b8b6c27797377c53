"""Checks on the arrays that a caller hands in."""

import numpy as np
from numpy.typing import ArrayLike

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError


def checked_ensemble(members: ArrayLike) -> Floats:
    """A finite copy (J, n) with J of 2 or more."""
    ensemble = np.array(members, float)
    if ensemble.ndim != 2 or len(ensemble) < 2 or not ensemble.size:
        raise InputError(
            f"The ensemble has shape {ensemble.shape}; give a row for each of 2 or more members."
        )
    if not np.isfinite(ensemble).all():
        raise InputError("The ensemble holds NaN or infinity. Start from finite members.")
    return ensemble


def checked_observations(
    members: int, outputs: ArrayLike, data: ArrayLike, noise: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Outputs (J, m), which are not copied, finite data (m,) and positive noise (m,) or ()."""
    rows, seen, sigma = np.asarray(outputs), np.asarray(data, float), np.asarray(noise, float)
    if seen.ndim != 1 or rows.shape != (members, len(seen)) or sigma.shape not in ((), seen.shape):
        raise InputError(
            f"Outputs {rows.shape}, data {seen.shape} and noise {sigma.shape} do not agree. "
            f"Give ({members}, m), (m,), and one standard deviation or (m,) of them."
        )
    if not np.isfinite(seen).all():
        raise InputError("The data holds NaN or infinity. Leave those observations out.")
    if not (sigma.min(initial=1) if sigma.ndim else float(sigma)) > 0:
        raise InputError("The noise must be a standard deviation above 0 for every observation.")
    return rows if rows.dtype.kind == "f" else rows.astype(float), seen, sigma
