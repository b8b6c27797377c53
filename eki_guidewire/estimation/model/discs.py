"""The place and radius of each disc."""

import math

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.measurement.observation import Normal, Observation
from eki_guidewire.estimation.model.obstacles import Obstacles
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.model.unknowns import Draft, Effect, Given, Unknown, Values
from eki_guidewire.vision.landmarks import Landmarks

_GIVEN_PX = (2.0, 2.0, 0.5)
_SEEN_PX = (0.02, 0.02, 0.12)
"""Beyond the edge's own error in x, y and radius. The wire and the disc give a little."""


class Discs(Obstacles):
    """They stand still."""

    def __init__(self, given: Given) -> None:
        super().__init__(given)
        for k, disc in enumerate(given.scene.obstacles):
            place = (*given.plane.from_pixels(disc.pixel), disc.radius / given.plane.unit)
            for name, centre, sigma in zip(names(k), place, _GIVEN_PX, strict=True):
                self.unknowns[name] = Unknown(centre, sigma)

    def count(self) -> int:
        return len(self.given.scene.obstacles)

    def prior(self, landmarks: Landmarks) -> dict[str, Normal]:
        plane, found = self.given.plane, {}
        if len(landmarks.discs) == self.count():
            for k, disc in enumerate(landmarks.discs):
                if disc is not None:
                    place = (*plane.from_metres((disc.x, disc.y)), disc.radius / plane.unit)
                    for name, value, floor in zip(names(k), place, _SEEN_PX, strict=True):
                        sigma = math.hypot(disc.sigma / plane.unit, floor)
                        found[name] = (value - self.unknowns[name].centre, sigma)
        return found

    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        draft.discs = values.columns(self.unknowns).reshape(len(values), self.count(), 3)

    def gaps(self, placed: Placed, points: Floats) -> list[Floats]:
        discs = placed.cases.discs[0]
        return [np.abs(np.hypot(*(points - disc[:2]).T) - disc[2]) for disc in discs]

    def effects(self, observation: Observation, touched: set[int]) -> dict[str, Effect]:
        return {name: "rod" for k in touched if k in self.numbers for name in names(k)}


def names(disc: int) -> list[str]:
    """Of its x, y and radius."""
    return [f"disc_{disc}_{axis}" for axis in "xyr"]
