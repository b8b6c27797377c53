"""Rod cases, and where each lies in the picture."""

from dataclasses import dataclass, fields

import numpy as np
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
        planar = turned(metres[..., :2], self.turn[:, None]) if self.turn.any() else metres[..., :2]
        flat = np.empty(planar.shape)
        for axis in (0, 1):  # Broadcasting over a last axis of two is several times slower.
            flat[..., axis] = planar[..., axis] / self.scale[:, None] + self.clamp[:, axis, None]
        return flat

    def metres(self, flat: Floats) -> Floats:
        """The reverse, (k, 2), for the first member."""
        return turned((flat - self.clamp[0]) * self.scale[0], -self.turn[0])


def turned(vectors: Floats, angle: ArrayLike) -> Floats:
    """Vectors (..., 2), counter-clockwise by radians that broadcast against (...)."""
    angles = np.asarray(angle)[..., None]
    return np.asarray(vectors * np.cos(angles) + vectors[..., ::-1] * (-1, 1) * np.sin(angles))
