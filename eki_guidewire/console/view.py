"""What the console knows of the rig. The node writes it, and the server's thread reads it.

Writing only stores: nothing here waits for a browser, and nothing grows without bound.
"""

import math
import time
from collections import deque
from pathlib import Path

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.console.pace import Pace
from eki_guidewire.console.pictures import CameraFrame, Pictures
from eki_guidewire.console.tracked import ClampFrame, TrackedFrame
from eki_guidewire.console.words import Report, living
from eki_guidewire.drive.mechanics import Pose
from eki_guidewire.estimation.result import OK, Interval
from eki_guidewire.estimation.scene import Lens, Scene

HISTORY = 60.0
"""Seconds of wall force that the chart shows."""
STALE = 2.0
"""Seconds after which a frame, an estimate or a position is no longer shown as the present."""
_TICK = 0.1  # s: the history keeps the frame with the highest bound in each
_MOST_NODES = 64
_COASTING = 1.0  # s after a goal's end in which motion is still that goal's

Sample = tuple[float, Interval | None]
"""Seconds on the steady clock, and the wall force; None where the wire was not tracked."""


class LiveView:
    """`scene_path` is where a scene that the user clicks is to be written."""

    def __init__(self, scene_path: Path) -> None:
        self.scene_path = scene_path
        self.pictures, self.pace = Pictures(), Pace()
        self.scene: Scene | None = None
        """As the estimator has it."""
        self.lens: Lens | None = None
        self.route: Floats = np.empty((0, 2))
        """(n, 2) metres in ``clamp``."""
        self._tracked: tuple[TrackedFrame, float] | None = None
        self._drive: tuple[Pose, bool, float] | None = None
        self._reports: dict[str, Report] = {}
        self._goal: tuple[str | None, str | None] = (None, None)
        self._goal_ended, self._goal_is_past = math.inf, False
        self._history: deque[Sample] = deque(maxlen=round(HISTORY / _TICK))

    def on_frame(self, frame: CameraFrame) -> None:
        """Take a frame of the camera."""
        self.pictures.add(frame)
        self.pace.on_frame(frame.stamp, frame.arrived)

    def on_tracked(self, tracked: TrackedFrame, now: float) -> None:
        """Take a frame's estimate."""
        self._tracked = (tracked, now)
        self.pace.on_estimate(tracked.stamp, now)
        force = tracked.frame.wall_force if tracked.frame.status == OK else None
        tick = round(now // _TICK * _TICK, 3)
        if not self._history or self._history[-1][0] != tick:
            self._history.append((tick, force))
        elif force and ((kept := self._history[-1][1]) is None or force.high >= kept.high):
            self._history[-1] = (tick, force)

    def on_drive(self, position: Pose, moving: bool, now: float) -> None:
        """Take the drive's position."""
        self._drive = (position, moving, now)
        if moving and now - self._goal_ended > _COASTING:
            self._goal_is_past = True

    def on_report(self, name: str, report: Report) -> None:
        """Take a node's status."""
        if name not in self._reports and len(self._reports) >= _MOST_NODES:
            del self._reports[min(self._reports, key=lambda other: self._reports[other].heard)]
        if name == "navigator":
            report = self._without_old_news(report)
        self._reports[name] = report

    def _without_old_news(self, report: Report) -> Report:
        """How a goal ended stops being news once the wire has been moved on."""
        goal = (report.values.get("stamp"), report.values.get("state"))
        if goal != self._goal:
            self._goal, self._goal_is_past = goal, False
            self._goal_ended = math.inf if goal[1] == "moving" else report.heard
        if self._goal_is_past:
            return Report("good", "no goal", report.heard, {"state": "idle"})
        return report

    @property
    def reports(self) -> dict[str, Report]:
        """By the node's name."""
        return self._reports.copy()

    def tracked(self, now: float) -> TrackedFrame | None:
        """The latest estimate, unless it is stale."""
        latest = self._tracked
        return latest[0] if latest and now - latest[1] < STALE else None

    def tracker_is_behind(self, now: float) -> bool:
        """Whether it has been skipping frames, and so has a use for any processor time."""
        return self.pace.tracker_is_behind(now)

    def lacks_picture(self, now: float) -> bool:
        """Whether the latest estimate is of a frame far from any that the console has taken."""
        frame = self.camera_frame(tracked := self.tracked(now))
        return bool(frame and tracked and not self.pace.are_together(frame.stamp, tracked.stamp))

    def drive(self, now: float) -> tuple[Pose, bool] | None:
        """The drive's position and whether it moves, unless that is stale."""
        latest = self._drive
        return latest[:2] if latest and now - latest[2] < STALE else None

    def history(self, since: float) -> list[Sample]:
        """The samples from a time on."""
        return [sample for sample in self._history.copy() if sample[0] >= since]

    def camera_frame(self, tracked: TrackedFrame | None) -> CameraFrame | None:
        """The frame that an estimate is of, so that the model lies on the wire; or the newest."""
        return self.pictures.nearest(tracked.stamp if tracked else None)

    def clamp_frame(self) -> ClampFrame | None:
        """None until the estimator has seen a frame."""
        scene, latest = self.scene, self._tracked
        return ClampFrame(scene, latest[0]) if scene and latest else None

    def needs_scene(self) -> bool:
        """Whether there is neither a scene file, nor an estimator that has a scene of its own."""
        estimator = living(self.reports, time.monotonic()).get("estimator")
        has_one = estimator is not None and estimator.values.get("scene") != "missing"
        return not (has_one or self.scene or self.scene_path.exists())
