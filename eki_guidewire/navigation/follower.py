"""Keeps the wire's place on a plan, by what the camera sees of it."""

import itertools
import math

import numpy as np

from eki_guidewire.navigation.route import Route
from eki_guidewire.navigation.search import Plan
from eki_guidewire.navigation.way import FEED, STEP, TURN, TURN_SLACK, Waypoint

_FED = 5e-4
"""Metres within which a feed or a withdrawal is done."""
_OFF_PLAN = 0.003
"""Metres between the tip and where it should be, from which a plan no longer holds."""
_SLIPPED = 1.0
"""Radians, likewise."""
_CLOSE_LOOK = 0.012
"""Metres before a foreseen high force, at which the plan is made again from a better estimate."""


class Follower:
    """A plan as stages, each of which only feeds, only turns or only withdraws.

    A force above `high` newtons calls for a second look, shortly before it is met.
    """

    def __init__(self, plan: Plan, route: Route, high: float) -> None:
        self.plan, self._goal = plan, route.goal
        stages = itertools.groupby(plan.way[1:], lambda waypoint: waypoint.kind)
        self._stages = [list(stage) for _, stage in stages]
        trouble = next((w for w in plan.way if w.force > high), None)
        far = trouble and trouble.length - plan.way[0].length > 2 * _CLOSE_LOOK
        self._gentle = plan.arrives and trouble is None
        self._good_until = trouble.length - _CLOSE_LOOK if trouble and far else math.inf

    @property
    def feeding(self) -> bool:
        """Whether that is the present stage, or was the last."""
        return (self._stages[0] if self._stages else self.plan.way)[-1].kind == FEED

    @property
    def homing(self) -> bool:
        """Whether one gentle feed is all that is left of the way to the goal."""
        return self._gentle and len(self._stages) == 1 and self.feeding

    def holds(self, now: Waypoint) -> bool:
        """Whether the wire is where the plan has it."""
        if not (self._stages and self.feeding):
            return True
        stage = [self._stages[0][0].parent or now, *self._stages[0]]
        lengths, tips = [w.length for w in stage], np.array([w.tip for w in stage])
        planned = [np.interp(now.length, lengths, axis) for axis in tips.T]
        turned = abs(now.rotation - stage[-1].rotation) > _SLIPPED
        on_way = math.dist(now.tip, planned) < _OFF_PLAN
        return on_way and not turned and now.length < self._good_until

    def next_move(self, now: Waypoint) -> tuple[float, float] | None:
        """(metres, radians), one of them zero. None at the plan's end."""
        while self._stages:
            end = self._stages[0][-1]
            if end.kind == TURN:
                if abs(turn := end.rotation - now.rotation) > TURN_SLACK:
                    return 0.0, turn
            else:
                way = 1 if end.kind == FEED else -1
                left = way * (self._length_at(end) - now.length)
                if left > _FED:
                    # A little more than a step spares a last move that makes up for slip.
                    return way * (left if left < STEP + 2 * _FED else STEP), 0.0
            del self._stages[0]
        return None

    def _length_at(self, end: Waypoint) -> float:
        if end is not self.plan.way[-1] or not self.plan.arrives or end.parent is None:
            return end.length
        share = end.approach(self._goal)[0]
        return share * end.length + (1 - share) * end.parent.length
