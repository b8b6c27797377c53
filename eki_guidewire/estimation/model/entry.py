"""Where the wire comes into a picture that does not show its holder."""

import math
from typing import Any

import numpy as np

from eki_guidewire.estimation.inference.gaussian import Posterior
from eki_guidewire.estimation.measurement.observation import Normal, Observation
from eki_guidewire.estimation.model.unknowns import Draft, Given, Group, Unknown, Unknowns, Values
from eki_guidewire.vision.landmarks import Landmarks

NOTE = (
    "The wire enters at the picture's border, so its place and angle there were taken from each "
    "frame. Contacts outside the picture are not known."
)
_LOOSE = 6.0, math.radians(10)
"""Flat pixels and radians, for a free wire: its whole shape says more than its first stretch."""
_LEAST_PX, _WIDER = 0.3, 3.0
"""Among walls: the least doubt of its place, and how many times the first stretch's error."""
_HIDDEN_PX = 60.0
"""The shortest hidden stretch to expect: a wire turns by about its shift over that length."""
_STRAYS = math.radians(0.5)
_STRAYS_PER_PX = 7e-4
"""Radians by which one frame's angle departs from the rule: at least, and as the place varies.

That is three times what a hidden wire strays, since neighbouring frames stray alike.
"""


class Entry(Group):
    """The rod is clamped on the line across the scene's clamp, anew in each frame.

    The stretch before a near contact barely shows its angle, on which that contact's force rests.
    But the hidden wire turns as it moves aside, so among walls the frames share a rule,
    angle = usual + lean * across. One whose first stretch contradicts that is set free of it.
    """

    def __init__(self, given: Given) -> None:
        super().__init__(given)
        self._angle = math.radians(given.scene.clamp.angle_deg)
        self._confined = given.scene.confined
        self._least, self._greatest, self._strays = math.inf, -math.inf, 0.0
        if given.enters:
            self.unknowns["entry_across"] = Unknown(0.0, _LOOSE[0], per_frame=True)
            self.unknowns["entry_angle"] = Unknown(0.0, _LOOSE[1], reach=0.3, per_frame=True)
        if given.enters and self._confined:
            self.unknowns["entry_usual"] = Unknown(0.0, _LOOSE[1], reach=0.3)
            self.unknowns["entry_lean"] = Unknown(0.0, 1 / _HIDDEN_PX, reach=0.3)

    def frame_prior(
        self, observation: Observation, landmarks: Landmarks, believed: Values
    ) -> dict[str, Normal]:
        if not self.unknowns:
            return {}
        (across, angle), errors = observation.centerline.entry(self._angle)
        if not self._confined:
            return {"entry_across": (across, _LOOSE[0]), "entry_angle": (angle, _LOOSE[1])}
        # The rule's slope is unknown beyond the places seen so far, so no frame there denies it.
        unlearnt = max(self._least - across, across - self._greatest, 0.0) / _HIDDEN_PX
        self._least, self._greatest = min(self._least, across), max(self._greatest, across)
        stray = angle - float(believed["entry_usual"][0] + believed["entry_lean"][0] * across)
        sigma = math.hypot(_STRAYS, _STRAYS_PER_PX * (self._greatest - self._least), self._strays)
        if abs(stray) > _WIDER * math.hypot(errors[1], sigma, unlearnt):
            sigma, self._strays = abs(stray), max(self._strays, abs(stray) / _WIDER)
        place = across, math.hypot(_WIDER * errors[0], _LEAST_PX)
        return {"entry_across": place, "entry_angle": (0.0, sigma)}

    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        if not self.unknowns:
            return
        left = -math.sin(self._angle), math.cos(self._angle)
        draft.clamp += np.outer(values["entry_across"], left)
        seen_across = observation.priors.get("entry_across", (0.0, 0.0))[0]
        turn = values["entry_angle"] + values["entry_usual"] + values["entry_lean"] * seen_across
        draft.rod["clamp_angle"] = draft.rod["clamp_angle"] + turn

    def report(self, unknowns: Unknowns, posterior: Posterior) -> dict[str, Any]:
        return {"notes": [NOTE] if self.unknowns else []}
