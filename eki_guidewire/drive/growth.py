"""Whether the wire grows steadily while the drive withdraws it.

A tip that is pushed into a blind end curls away, so the picture shows only a small part of the
push. No one frame then disagrees with the drive, but their trend does.
"""

from collections import deque

import numpy as np

_FRAMES, _LEAST_FRAMES = 64, 6
_SIGMAS = 6.0
"""Of the slope. So many, since a few frames give their own scatter only roughly."""
_LEAST_GROWTH = 1.5e-4  # m, or about a pixel


class Growth:
    """Of the frames since the drive last fed or turned. Lengths are in metres."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, float]] = deque(maxlen=_FRAMES)
        self._radial = 0.0

    def add(self, axial: float, radial: float, seen: float) -> bool:
        """Take a frame's drive position and seen length, and say whether the wire is growing."""
        if radial != self._radial or (self._frames and axial > self._frames[-1][0]):
            self._frames.clear()
        self._frames.append((axial, seen))
        self._radial, frames = radial, np.array(self._frames)
        back, lengths = ((frames - frames.mean(axis=0)) * (-1, 1)).T
        if len(frames) < _LEAST_FRAMES or np.ptp(back) < _LEAST_GROWTH:
            return False
        slope = back @ lengths / (back @ back)
        variance = np.sum((lengths - slope * back) ** 2) / (len(frames) - 2) / (back @ back)
        return bool(slope * np.ptp(back) > _LEAST_GROWTH and slope**2 > _SIGMAS**2 * variance)
