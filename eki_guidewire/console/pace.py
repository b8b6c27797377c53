"""Whether the tracker skips frames, and how few the console then takes.

It goes by stamps, since a console that spares the tracker sees only some of the frames.
"""

from collections import deque
from itertools import pairwise

SPARING_PERIOD = 0.7
"""Seconds between two pictures while the tracker is behind: the browser may share its cores."""
_WINDOW = 3.0  # s
_MOST_SKIPPED = 0.05  # of the estimates, that may follow a skipped frame
_SKIP = 1.6  # camera periods between two estimates, beyond any jitter of the stamps
_KEPT_FRAMES, _KEPT_ESTIMATES = 16, 1000
_BURST = 2  # frames in a row, which show the camera's period


class Pace:
    """Stamps are in nanoseconds, and `now` is a steady clock in seconds. Any thread may read."""

    def __init__(self) -> None:
        self._frames: deque[int] = deque(maxlen=_KEPT_FRAMES)
        self._estimates: deque[tuple[int, float]] = deque(maxlen=_KEPT_ESTIMATES)
        self._taken, self._resumes = 0, 0.0

    def on_frame(self, stamp: int, now: float) -> None:
        """The console has taken a frame."""
        self._frames.append(stamp)
        self._taken += 1
        if self._taken >= _BURST and self.tracker_is_behind(now):
            self._taken, self._resumes = 0, now + SPARING_PERIOD

    def on_estimate(self, stamp: int, now: float) -> None:
        """The tracker has answered a frame."""
        self._estimates.append((stamp, now))
        while now - self._estimates[0][1] > _WINDOW:
            self._estimates.popleft()

    def wants_frames(self, now: float) -> bool:
        """False between two bursts."""
        return now >= self._resumes

    def tracker_is_behind(self, now: float) -> bool:
        """Whether it has been skipping frames, and so has a use for any processor time."""
        stamps = [stamp for stamp, at in self._estimates.copy() if now - at < _WINDOW]
        if not (period := self._period):
            return False
        skips = sum(later - stamp > _SKIP * period for stamp, later in pairwise(stamps))
        return skips > max(_MOST_SKIPPED * len(stamps), 1)

    def are_together(self, stamp: int, other: int) -> bool:
        """Whether two stamps are of one frame, or of neighbours."""
        return abs(stamp - other) <= _SKIP * self._period

    @property
    def _period(self) -> int:
        """The camera's, from the gaps within bursts; 0 while unknown."""
        gaps = sorted(b - a for a, b in pairwise(self._frames.copy()) if b > a)
        return gaps[len(gaps) // 4] if gaps else 0
