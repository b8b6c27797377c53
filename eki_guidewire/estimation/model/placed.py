"""Rod cases, and where each lies in the picture."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from eki_guidewire.arrays import Floats, Ints
from eki_guidewire.rod.model import Cases


@dataclass(frozen=True, eq=False)
class Placed:
    """J members. Each one's rod has its origin at its clamp, and turns with its walls."""

    cases: Cases
    clamp: Floats
    """(J, 2) flat pixels."""
    scale: Floats
    """(J,) metres in one flat pixel."""
    turn: Floats
    """(J,) radians."""

    @classmethod
    def joined(cls, parts: list["Placed"]) -> "Placed":
        """The members of all the parts, in order."""
        columns = ([getattr(one.cases, f.name) for one in parts] for f in fields(Cases))
        places = zip(*((one.clamp, one.scale, one.turn) for one in parts), strict=True)
        return cls(Cases(*map(np.concatenate, columns)), *map(np.concatenate, places))

    def take(self, members: Ints) -> "Placed":
        """The members at these indices."""
        places = self.clamp[members], self.scale[members], self.turn[members]
        return Placed(self.cases.take(members), *places)

    def flat(self, metres: Floats) -> Floats:
        """Flat pixels (J, k, 2) of positions (J, k, 2 or 3) as each member's rod gives them."""
        return _flat(np.ascontiguousarray(metres), self.turn, self.scale.copy(), self.clamp)

    def metres(self, flat: Floats) -> Floats:
        """The reverse, (k, 2), for the first member."""
        return turned((flat - self.clamp[0]) * self.scale[0], -self.turn[0])


@njit(cache=True, error_model="numpy")
def _flat(metres: Floats, turn: Floats, scale: Floats, clamp: Floats) -> Floats:
    flat = np.empty((len(metres), metres.shape[1], 2))
    for j in range(len(metres)):
        cos, sin = math.cos(turn[j]) / scale[j], math.sin(turn[j]) / scale[j]
        for k in range(metres.shape[1]):
            x, y = metres[j, k, 0], metres[j, k, 1]
            flat[j, k, 0] = clamp[j, 0] + cos * x - sin * y
            flat[j, k, 1] = clamp[j, 1] + sin * x + cos * y
    return flat


def turned(vectors: Floats, angle: ArrayLike) -> Floats:
    """Vectors (..., 2), counter-clockwise by radians that broadcast against (...)."""
    angles = np.asarray(angle)[..., None]
    return np.asarray(vectors * np.cos(angles) + vectors[..., ::-1] * (-1, 1) * np.sin(angles))
