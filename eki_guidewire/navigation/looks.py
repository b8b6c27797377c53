"""Frames of a resting wire all show one force, so a low one among them is chance."""

import statistics
from collections import deque

_KEPT = 5


class Looks:
    """The bounds on the present force, in newtons, of the latest frames since a move."""

    def __init__(self) -> None:
        self._bounds: deque[float] = deque(maxlen=_KEPT)

    def add(self, bound: float) -> None:
        """One more frame's."""
        self._bounds.append(bound)

    def clear(self) -> None:
        """The wire moves."""
        self._bounds.clear()

    @property
    def shortfall(self) -> float:
        """By which the last lies under most of them. One high frame alone raises nothing."""
        return max(statistics.median_low(self._bounds) - self._bounds[-1], 0.0)
