"""Reduces any number of observations to the J x J numbers that an update needs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eki_guidewire.arrays import Floats

_BLOCK_VALUES = 1 << 16
"""Values handled at once. A block stays in the cache, and the outputs are never copied whole."""


@dataclass(frozen=True, eq=False)
class Projection:
    """Inner products of the whitened output anomalies Y (J, m) and mean residual r (m,)."""

    gram: Floats
    """(J, J): Y Yᵀ."""
    pull: Floats
    """(J,): Y r."""
    misfit: float
    """|r|²."""
    rounding: float = 0.0
    """Eigenvalues of `gram` below this come from the outputs' last digits."""
    anomalies: Floats | None = None
    """Y itself, where it has fewer columns than rows."""

    def __add__(self, other: "Projection") -> "Projection":
        """The projection of both sets of observations together."""
        return Projection(
            self.gram + other.gram,
            self.pull + other.pull,
            self.misfit + other.misfit,
            self.rounding + other.rounding,
        )

    def member_misfits(self) -> Floats:
        """(J,) squared whitened residual of each member."""
        return self.gram.diagonal() + 2 * self.pull + self.misfit


def project(outputs: Floats, data: Floats, noise: Floats) -> Projection:
    """Project outputs (J, m), given data (m,) and standard deviations (m,) or (), in one pass."""
    count, size = outputs.shape
    width = max(_BLOCK_VALUES // count, 512)
    products, magnitude = np.zeros((count, count)), 0.0
    for start in range(0, size, width):
        part = slice(start, start + width)
        # Differences from one member keep their digits when the ensemble has collapsed.
        block = np.subtract(outputs[:, part], outputs[0, part], dtype=float)
        block[0] = outputs[0, part] - data[part]
        first = np.divide(outputs[0, part], noise[part] if noise.ndim else noise, dtype=float)
        if noise.ndim:
            block *= 1 / noise[part]
        products += block @ block.T
        magnitude += float(first @ first)
    if not noise.ndim:
        products /= noise * noise
    centring = _centring(count)
    inner = centring @ products @ centring.T
    rounding = magnitude * float(np.finfo(outputs.dtype).eps) ** 1.6
    few = centring[:-1] @ block / (1.0 if noise.ndim else noise) if 0 < size < count else None
    return Projection(inner[:-1, :-1], inner[:-1, -1], float(inner[-1, -1]), rounding, few)


@lru_cache(maxsize=8)
def _centring(count: int) -> Floats:
    """(J + 1, J): from member 0's residual and the others' differences, to Y and then r."""
    centring = np.vstack([np.eye(count) - 1 / count, np.full(count, 1 / count)])
    centring[:, 0] = np.arange(count + 1) == count
    return centring
