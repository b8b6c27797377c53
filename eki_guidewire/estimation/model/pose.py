"""How far the wire is fed and turned in one frame, and which way it last slid."""

import math

import numpy as np

from eki_guidewire.estimation.measurement.observation import Normal, Observation
from eki_guidewire.estimation.model.clamp import PLACE
from eki_guidewire.estimation.model.unknowns import Draft, Effect, Given, Group, Unknown, Values
from eki_guidewire.vision.landmarks import Landmarks


class Pose(Group):
    """`arc` is the length from the scene's clamp pixel to the tip.

    Unlike the free length, the picture gives it wherever along the wire the true clamp is.
    """

    def __init__(self, given: Given) -> None:
        super().__init__(given)
        angle = math.radians(given.scene.clamp.angle_deg)
        self._along = np.array([math.cos(angle), math.sin(angle)])
        self.unknowns["arc"] = Unknown(0.0, 30.0, per_frame=True)
        if given.scene.confined:
            self.unknowns["sliding"] = Unknown(0.0, 1.0, reach=4.0, per_frame=True)
        if given.turns:
            self.unknowns["rotation"] = Unknown(0.0, 1.0, reach=0.8, per_frame=True)
            self.unknowns["rotation_offset"] = Unknown(0.0, math.radians(20), reach=0.8)

    def frame_prior(
        self, observation: Observation, landmarks: Landmarks, believed: Values
    ) -> dict[str, Normal]:
        length, sigma = observation.length
        arc = length + float(believed.columns(PLACE)[0] @ self._along), sigma
        return {"arc": arc, "rotation": observation.rotation, "sliding": observation.sliding}

    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        draft.length += values["arc"] - values.columns(PLACE) @ self._along
        draft.rod["rotation"] = values["rotation"] + values["rotation_offset"]
        # Once the wire has moved, its direction is certain, and the rod may tell so.
        moved = abs(observation.sliding[0]) == 1
        draft.rod["sliding"] = observation.sliding[0] if moved else values["sliding"].clip(-1, 1)
        draft.rod["sticking"] = observation.reversing

    def effects(self, observation: Observation, touched: set[int]) -> dict[str, Effect]:
        slides = bool(touched) and abs(observation.sliding[0]) < 1
        return {name: "rod" for name in self.unknowns if name != "sliding" or slides}

    def reach(self, values: Values) -> dict[str, float]:
        return {"arc": max(40.0, 0.2 * float(values["arc"][0]))}
