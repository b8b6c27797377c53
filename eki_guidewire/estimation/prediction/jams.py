"""A jam that one frame foresees stays in the forecasts of the next few.

A hair decides whether the roughest member wedges at a fork's ridge, so one frame's may slide by.
"""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

from eki_guidewire.estimation.result import ForecastPoint

_FRAMES = 3
_ABRUPT = 3.0
"""Times that the bound grows from one point to the next."""
_TURNED = 0.2
"""Radians after which the tip lands elsewhere."""


class _Jam(NamedTuple):
    """It lies between two lengths of the wire, in metres."""

    before: float
    after: float
    radial: float
    bound: float


class Jams:
    """Those of the latest frames."""

    def __init__(self) -> None:
        self._recent: deque[_Jam | None] = deque(maxlen=_FRAMES)

    def kept_in(self, points: list[ForecastPoint], length: float) -> list[ForecastPoint]:
        """A frame's forecast at this length of wire, raised from a jam on if it has lost that."""
        feed = [point for point in points if point.advance >= 0 and not point.turn]
        own = _first(feed, length)
        lost = [
            jam
            for jam in self._recent
            if jam and feed and abs(jam.radial - feed[0].radial) < _TURNED and length < jam.after
            if not (own and own.before < jam.after)
        ]
        self._recent.append(own)
        return [_raised(point, length, lost) for point in points] if lost else points


def _first(feed: list[ForecastPoint], length: float) -> _Jam | None:
    for near, far in pairwise(feed):
        if far.upper_bound > _ABRUPT * near.upper_bound > 0:
            return _Jam(length + near.advance, length + far.advance, far.radial, far.upper_bound)
    return None


def _raised(point: ForecastPoint, length: float, jams: list[_Jam]) -> ForecastPoint:
    met = [jam.bound for jam in jams if point.advance > 0 and length + point.advance > jam.before]
    return point.model_copy(update={"upper_bound": max([point.upper_bound, *met])})
