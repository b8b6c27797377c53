"""Poses on a planned way, with the wire at each, and what has gone wrong on earlier ways."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation import FrameEstimate
from eki_guidewire.estimation.prediction.paths import Prediction
from eki_guidewire.navigation.route import Route

STEP = 0.003
"""Metres of travel between two waypoints, and the most in one move."""
START, FEED, TURN, WITHDRAW = "start", "feed", "turn", "withdraw"
TURN_SLACK = 0.3
"""Radians within which the tip faces a side. Its reach to that side is then within 5%."""

_SAME_PLACE = 0.0015
"""Metres along the route within which a setback counts."""
_DETOUR = 1.5
"""A way round this many times the tolerance means that a wall stands between tip and goal."""


def kind_of(feed: float, turn: float) -> str:
    """Of a move in which one of the two is zero."""
    return TURN if turn else FEED if feed > 0 else WITHDRAW


def is_flat(rotation: float) -> bool:
    """Whether the curved tip lies about in the plane."""
    return abs(math.sin(rotation)) < 0.5


def facing(rotation: float) -> int:
    """0 for a tip curved to the left, 2 out of the plane either way, and 4 to the right."""
    return round(math.acos(math.cos(rotation)) / (math.pi / 4))


def turn_to_face(rotation: float, side: float) -> float:
    """The nearest rotation that is `side` radians from the left, up or down.

    Of two that are about as near, it is the one that unwinds the wire.
    """
    turns = (math.remainder(sign * side - rotation, math.tau) for sign in (1, -1))
    ends = [rotation + turn + lap for turn in turns for lap in (-math.tau, 0, math.tau)]
    return min(ends, key=lambda end: abs(end - rotation) + abs(end) / 8)


@dataclass(eq=False)
class Waypoint:
    """The estimated wire at one pose."""

    kind: str
    """The move that led here."""
    step: int
    """`STEP`s of travel from the frame's pose."""
    rotation: float
    line: Floats
    """(nodes, 2) metres in the scene's plane."""
    to_go: float
    """Metres from the tip to the goal, round the walls."""
    force: float
    """The greatest on the way here, in newtons."""
    prediction: Prediction | None = None
    parent: "Waypoint | None" = None
    setback: "Setback | None" = None
    """One that the way here repeats."""

    @classmethod
    def seen(cls, frame: FrameEstimate, route: Route) -> Self:
        """The wire of a frame that is ok."""
        line = route.camera.to_plane(frame.centerline_px)
        rotation = frame.rotation.estimate if frame.rotation else 0.0
        force = frame.wall_force.high if frame.wall_force else 0.0
        return cls(START, 0, rotation, line, float(route.to_go(line[-1])), force)

    def then(
        self, kind: str, steps: int, rotation: float, found: Prediction, route: Route
    ) -> "Waypoint":
        """The waypoint at the end of a prediction that began at this one."""
        line = route.camera.to_plane(found.centerline_px[-1, 0])
        to_go, force = float(route.to_go(line[-1])), max(self.force, float(found.peak[-1]))
        step = self.step + steps
        return Waypoint(kind, step, rotation, line, to_go, force, found, self, self.setback)

    def pushed_on(self, route: Route) -> "Waypoint":
        """A stand-in for the next feed, where the model finds no rest: the tip goes straight on."""
        chord = self.tip - self.line[-4]
        line = np.vstack([self.line, self.tip + STEP * chord / math.hypot(*chord)])
        to_go = min(float(route.to_go(line[-1])), self.to_go - route.cell)
        return replace(self, kind=FEED, step=self.step + 1, line=line, to_go=to_go, parent=self)

    @property
    def tip(self) -> Floats:
        """(2,) metres."""
        return np.asarray(self.line[-1])

    @property
    def length(self) -> float:
        """Metres of wire as the camera sees it. Unlike the drive's travel, this does not slip."""
        return _length(self.line)

    def lineage(self) -> list["Waypoint"]:
        """From the frame's pose to here."""
        way = [self]
        while way[-1].parent:
            way.append(way[-1].parent)
        return way[::-1]

    def nearest(self, route: Route) -> tuple[float, float]:
        """The least way to go from any point of the wire, and the metres of wire beyond that."""
        to_go = route.to_go(self.line)
        return float(to_go.min()), _length(self.line[to_go.argmin() :])

    def approach(self, goal: Floats) -> tuple[float, Floats]:
        """The share of the move to here at which the tip is nearest the goal, and the tip then."""
        start = self.parent.tip if self.parent and self.kind != TURN else self.tip
        move = self.tip - start
        share = float(np.clip((goal - start) @ move / (move @ move), 0, 1)) if move.any() else 1.0
        return share, start + share * move

    def passes_goal(self, route: Route, tolerance: float) -> bool:
        """Whether the tip came within `tolerance` metres of the goal in the move to here."""
        return is_at_goal(self.approach(route.goal)[1], route, tolerance)


def is_at_goal(tip: Floats, route: Route, tolerance: float) -> bool:
    """Within `tolerance` metres, and on the same side of every wall."""
    near = math.dist(tip, route.goal) <= tolerance
    return near and bool(route.to_go(tip) <= _DETOUR * tolerance + 2 * route.cell)


@dataclass(frozen=True)
class Setback:
    """A move that the estimate allowed, but the bounding members or the wire itself did not."""

    kind: str
    to_go: float
    """The place, as metres from the goal."""
    rotation: float
    bound: float | None = None
    """Of the move, in newtons, where force was the trouble."""

    def applies(self, start: Waypoint, end: Waypoint) -> bool:
        """Whether the move between two waypoints is this one again."""
        near, far = sorted((start.to_go, end.to_go))
        return (
            end.kind == self.kind
            and (self.kind == TURN or facing(end.rotation) == facing(self.rotation))
            and near - _SAME_PLACE <= self.to_go <= far + _SAME_PLACE
        )


def _length(line: Floats) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())
