"""Play in the holder: among obstacles, the wire's angle there follows the load."""

import math

from eki_guidewire.estimation.measurement.observation import Normal, Observation, Shown
from eki_guidewire.estimation.model.unknowns import Draft, Given, Group, Unknown, Values
from eki_guidewire.vision.landmarks import Landmarks

_FIRM = math.radians(0.15)
"""Any holder may give this much. One frame measures the angle better, so more play shows."""
_LOOSEST = math.radians(3)


class Holder(Group):
    """Each frame has its own angle, about as far from the clamp's as earlier frames have strayed.

    That covers backlash, a holder that flexes, and a free wire that lies anywhere in its sleeve.
    A firm holder keeps the members close together, where the rod is quick and linear.
    """

    def __init__(self, given: Given) -> None:
        super().__init__(given)
        self._least, self._greatest = math.inf, -math.inf
        if given.scene.confined and not given.enters:
            self.unknowns["play"] = Unknown(0.0, _FIRM, reach=0.3, per_frame=True)

    @property
    def _spread(self) -> float:
        """Radians between the extreme angles of the explained frames."""
        return max(self._greatest - self._least, 0.0)

    def frame_prior(
        self, observation: Observation, landmarks: Landmarks, believed: Values
    ) -> dict[str, Normal]:
        if not self.unknowns:
            return {}
        return {"play": (0.0, min(math.hypot(_FIRM, self._spread / 2), _LOOSEST))}

    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        if self.unknowns:
            draft.rod["clamp_angle"] = draft.rod["clamp_angle"] + values["play"]

    def revise(self, observation: Observation, shown: Shown, touched: set[int]) -> bool:
        first, second, third = shown.lines[0, :3]
        x, y = 4 * second - 3 * first - third  # the slope of their parabola, at its start
        stated = math.radians(self.given.scene.clamp.angle_deg)
        angle = math.remainder(math.atan2(y, x) - stated, math.tau)
        self._least, self._greatest = min(self._least, angle), max(self._greatest, angle)
        return False
