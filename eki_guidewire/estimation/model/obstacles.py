"""What a kind of obstacle must say about itself: its geometry in a frame, and its unknowns."""

from abc import ABC, abstractmethod

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.model.unknowns import Draft, Group, Values

NOT_GIVEN = -1
"""In place of an obstacle's number, for a contact that lies on none of them."""


class Obstacles(Group, ABC):
    """The scene's obstacles of one kind. The kinds are numbered in the order of `GROUPS`."""

    numbers = range(0)
    """Those of its own, which the model assigns."""
    arm = 0.0
    """Flat pixels from the scene's clamp to their farthest point; 0 for a kind that cannot move."""

    @abstractmethod
    def count(self) -> int:
        """How many the scene has."""

    @abstractmethod
    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        """Put them in the rod's way, as each member has them in this frame."""

    @abstractmethod
    def gaps(self, placed: Placed, points: Floats) -> list[Floats]:
        """For each, the metres (n,) from its surface to points (n, 2) of the first member's rod."""

    def pose(self, observation: Observation) -> Floats:
        """(x, y) in flat pixels from their usual place, and their turn about the scene's clamp."""
        return np.zeros(3)

    def with_pose(self, observation: Observation, pose: Floats) -> Observation:
        """The same frame with them elsewhere."""
        return observation
