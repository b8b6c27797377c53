"""The navigator on a live rig, whose drive goes on between frames and whose guard may say no."""

import math

from eki_guidewire.estimation import FrameEstimate
from eki_guidewire.navigation.move import ARRIVED, MOVING, Move
from eki_guidewire.navigation.navigator import Navigator

_STIRRED = 5e-5, 0.005
"""Metres and radians that count as motion."""
_REST = 0.5
"""Seconds at one pose after which a picture shows that pose, even from a late camera."""
_HELD = 1.5
"""Seconds for which the guard must hold a move before another way is sought."""


class Pilot:
    """It confirms an arrival at rest, and takes a move that the guard holds as refused."""

    def __init__(self, navigator: Navigator) -> None:
        self.navigator = navigator
        self.stopping = False
        """Whether the drive is to stop, as the tip seems to be at its goal."""
        self.refusals = 0
        self._pose, self._has_moved = (math.inf, math.inf), False
        self._since = 0.0
        """The frames' time from which the pose has stood, and a move or a stop has been wanted."""
        self._last = Move(MOVING, "")

    def step(self, held: bool) -> Move:
        """As `Navigator.step`. `held` says that the guard's forecast allows no motion."""
        navigator, last = self.navigator, self._last
        frame, reading = navigator.tracker.latest, navigator.tracker.reading
        time, pose = reading.time or 0.0, (reading.axial or 0.0, reading.rotation or 0.0)
        stirred = any(abs(a - b) > d for a, b, d in zip(pose, self._pose, _STIRRED, strict=True))
        if stirred:
            self._pose = pose
        if stirred or not (self.stopping or (held and (last.feed or last.turn))):
            self._since = time
        if self.stopping:
            if abs(time - self._since) < _REST:
                return last
            navigator.reconsider()
        elif frame and time - self._since > _HELD:
            navigator.refuse(_guards_bound(frame, last, navigator.force_limit))
            self.refusals, self._since = self.refusals + 1, time
        move = navigator.step()
        self.stopping = move.status == ARRIVED and self._has_moved and not self.stopping
        if self.stopping:
            move, self._since = Move(MOVING, "stopping at the goal", remaining=move.remaining), time
        self._has_moved |= bool(move.feed or move.turn)
        self._last = move
        return move


def _guards_bound(frame: FrameEstimate, move: Move, limit: float) -> float:
    """The forecast's first bound over the limit on a move's way; infinite if it ends before."""
    ray = (p for p in frame.forecast if p.advance * move.feed > 0 or p.turn * move.turn > 0)
    return next((point.upper_bound for point in ray if point.upper_bound >= limit), math.inf)
