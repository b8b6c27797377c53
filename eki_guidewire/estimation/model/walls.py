"""The walls as one rigid body: their usual shift, and where one frame shows them."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.measurement.observation import Normal, Observation
from eki_guidewire.estimation.model.obstacles import Obstacles
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.model.unknowns import Draft, Effect, Given, Unknown, Values
from eki_guidewire.vision.landmarks import Landmarks
from eki_guidewire.vision.polylines import resample

_GIVEN_PX = 2.0
_SEEN_PX = 0.2
_STILL_PX = 0.3
_MOVED = ("walls_moved_x", "walls_moved_y", "walls_turned")
"""Measured over the whole outline, far better than the wire could. So they are inputs of a frame,
which travel among its priors, and not unknowns."""


class Walls(Obstacles):
    """The rod holds their lines, so a frame only shifts and turns them."""

    def __init__(self, given: Given) -> None:
        super().__init__(given)
        self._lines = [given.plane.from_pixels(wall) for wall in given.scene.walls]
        if self._lines:
            self.unknowns = dict.fromkeys(("wall_x", "wall_y"), Unknown(0.0, _GIVEN_PX))
            self.arm = float(np.nanmax(np.hypot(*np.vstack(self._lines).T)))

    def count(self) -> int:
        return len(self._lines)

    def prior(self, landmarks: Landmarks) -> dict[str, Normal]:
        if landmarks.wall_shift is None:
            return {}
        x, y = (metres / self.given.plane.unit for metres in landmarks.wall_shift)
        return {"wall_x": (x, _SEEN_PX), "wall_y": (y, _SEEN_PX)}

    def frame_prior(
        self, observation: Observation, landmarks: Landmarks, believed: Values
    ) -> dict[str, Normal]:
        if not self.unknowns or landmarks.wall_shift_now is None:
            return _as_priors(np.zeros(3)) if self.unknowns else {}
        usual, turn = landmarks.wall_shift or (0.0, 0.0), landmarks.wall_turn_now or 0.0
        x, y = np.subtract(landmarks.wall_shift_now, usual) / self.given.plane.unit
        return _as_priors(np.array([x, y, turn]) * bool(turn or math.hypot(x, y) > _STILL_PX))

    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        if self.unknowns:
            pose = self.pose(observation)
            draft.wall_shift += values.columns(self.unknowns) + pose[:2]
            draft.wall_turn = float(pose[2])

    def effects(self, observation: Observation, touched: set[int]) -> dict[str, Effect]:
        return {} if touched.isdisjoint(self.numbers) else super().effects(observation, touched)

    def gaps(self, placed: Placed, points: Floats) -> list[Floats]:
        return [tree.query(points - placed.cases.wall_shift[0])[0] for tree in self._trees]

    def pose(self, observation: Observation) -> Floats:
        return np.array([observation.priors.get(name, (0.0, 0.0))[0] for name in _MOVED])

    def with_pose(self, observation: Observation, pose: Floats) -> Observation:
        return replace(observation, priors=dict(observation.priors) | _as_priors(pose))

    @cached_property
    def _trees(self) -> list[KDTree]:
        return [KDTree(resample(line, 1.0) * self.given.plane.unit) for line in self._lines]


def _as_priors(pose: Floats) -> dict[str, Normal]:
    return {name: (value, 0.0) for name, value in zip(_MOVED, pose.tolist(), strict=True)}
