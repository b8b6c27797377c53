"""Turns a distance map and a reading into an observation, carrying the pose between frames."""

import math
from dataclasses import dataclass, replace

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation import status
from eki_guidewire.estimation.measurement.centerline import SeenCenterline, follow
from eki_guidewire.estimation.measurement.length_check import LengthCheck
from eki_guidewire.estimation.measurement.observation import Normal, Observation
from eki_guidewire.estimation.measurement.odometer import Odometer
from eki_guidewire.estimation.plane import Plane
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.estimation.scene import Scene, Tip
from eki_guidewire.vision.landmarks import Landmarks

_LEAST_SHOWN = 0.25
_WINDUP = math.radians(4)
_FREE_TURN = math.radians(30)
_FIXED = 1e-3
_SEEN_LENGTH_PX = 1.5
_COVERED_BEND = 0.05
"""Share by which a covered stretch may be longer than the straight line across it."""


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the wire is believed to start."""

    clamp: Floats
    """(2,) flat pixels."""
    angle: float
    scale: float
    """Metres in one flat pixel."""


class Observer:
    """Frames must come in time order.

    `turns` says that the wire's rotation matters, and `enters` that its holder is out of view.
    `tip` is a curved tip that was measured, where the scene states none.
    """

    def __init__(
        self, scene: Scene, plane: Plane, turns: bool, enters: bool = False, tip: Tip | None = None
    ) -> None:
        self._plane, self._turns, self._enters = plane, turns, enters
        self._confined = scene.confined or scene.unknown_walls
        self._check = LengthCheck(self._confined, hidden_start=enters and self._confined)
        loads = (v for k, v in scene.parameters.model_dump().items() if k.startswith("tip_"))
        self._loads_estimated = any(isinstance(load, tuple) for load in loads)
        tip = tip or scene.wire.tip
        self._foreshortening = tip.shortening / plane.unit if tip else 0.0
        """Flat pixels by which a curved tip that points at the camera looks shorter."""
        self.odometer = Odometer()
        self.rotation = 0.0
        self.radial_zero = 0.0
        """The rotation at which the drive reads 0."""
        self.seen_length: float | None = None
        """Metres from the clamp to the tip in the last picture alone, if that showed the tip."""

    def observe(
        self, distance_map: Floats, reading: Reading, origin: Origin, marks: Landmarks
    ) -> Observation | str:
        """The observation, or the status that says why there is none."""
        self.skip(reading)
        seen = follow(distance_map, self._plane, origin.clamp, origin.angle)
        if seen is None:
            if np.isnan(distance_map).any():
                return status.COVERED
            return status.LOST if np.isfinite(distance_map).any() else status.NO_WIRE
        seen = replace(seen, error=marks.line_error) if marks.line_error else seen
        visible = seen.length(self._start(seen, origin))
        doubt = self._foreshortening + _COVERED_BEND * max(visible - seen.shown - 20, 0.0)
        if seen.tip_seen and marks.tip_doubt:
            if (driven := self.odometer.length) is None:
                return status.TIP_UNSURE
            short = (driven[0] - 2 * driven[1]) / origin.scale - visible
            seen = replace(seen, tip_seen=bool(short < doubt + 2 * _SEEN_LENGTH_PX))
        if seen.tip_seen:
            self.seen_length = visible * origin.scale
            slack = (doubt + 2 * _SEEN_LENGTH_PX) * origin.scale
            if not self._check.accepts(self.seen_length, slack, reading):
                return status.WRONG_LENGTH
            self.odometer.glimpse(self.seen_length, origin.scale)
        elif self._loads_estimated and self.odometer.length is None:
            if np.isnan(distance_map).any():
                return status.COVERED
            # The loads then stand for all that lies beyond the picture, and act at its border.
            seen = replace(seen, tip_seen=True)
        length = self._length(seen, visible, origin.scale)
        if length is None or (length[0] > 60 and seen.shown < _LEAST_SHOWN * length[0]):
            return status.COVERED
        # The sensor also feels whatever the wire touches before it enters the picture.
        sensed = self._confined and self.odometer.sliding_fully and not self._enters
        direction = self.odometer.direction
        return Observation(
            centerline=seen,
            tip_force=(reading.tip_force_x or 0.0, reading.tip_force_y or 0.0),
            axial_force=reading.axial_force if sensed else None,
            length=length,
            rotation=self._rotation(reading),
            sliding=(direction, _FIXED) if direction else (0.0, 0.7),
            reversing=bool(direction) and not self.odometer.sliding_fully,
        )

    def skip(self, reading: Reading) -> None:
        """Move on to a frame's drive position."""
        self.odometer.advance(reading)
        self.seen_length = None

    def learn(self, observation: Observation, length: float, rotation: float, scale: float) -> None:
        """Take the fitted length in metres, and the rotation, of the frame last observed."""
        self.rotation = rotation
        if observation.centerline.tip_seen:
            self.odometer.correct(length, 0.5 * scale)

    def _start(self, seen: SeenCenterline, origin: Origin) -> Floats:
        if not self._enters:
            return origin.clamp
        across = seen.entry(origin.angle)[0][0]
        return np.asarray(across * np.array([-math.sin(origin.angle), math.cos(origin.angle)]))

    def _rotation(self, reading: Reading) -> Normal:
        if not self._turns:
            return reading.rotation or 0.0, _FIXED
        if reading.rotation is None:
            return self.rotation, _FREE_TURN
        return reading.rotation + self.radial_zero, _WINDUP

    def _length(self, seen: SeenCenterline, visible: float, scale: float) -> Normal | None:
        """The prior in flat pixels; None where it cannot be known."""
        driven = self.odometer.length
        if seen.tip_seen:
            hidden = self._foreshortening / 2
            sigma = _SEEN_LENGTH_PX + hidden + _COVERED_BEND * max(visible - seen.shown - 20, 0.0)
            mean = visible + hidden / 2
            # The drive's step, with its slip, chooses within what the picture allows.
            if driven and abs(driven[0] / scale - mean) < sigma:
                mean += (driven[0] / scale - mean) / (1 + (driven[1] / scale / sigma) ** 2)
            return mean, sigma
        if driven:
            return max(driven[0] / scale, visible), max(driven[1] / scale, 0.5)
        if self._confined:
            return None  # The hidden part might press on anything.
        return 1.1 * visible, 0.5 * visible
