"""Looks for feeds and turns that bring the estimated wire's tip to the goal.

The wire is fed at one rotation until it arrives, strays or passes a ceiling on the force. Then
other rotations are tried from places before the trouble, withdrawing first where those lie behind
the tip. The first search has no ceiling; each later one must beat the way that was last found.
"""

import heapq
import itertools
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from eki_guidewire.estimation import Tracker
from eki_guidewire.navigation.foresight import TURN_EFFORT, foresee
from eki_guidewire.navigation.route import Route
from eki_guidewire.navigation.way import (
    FEED,
    START,
    STEP,
    TURN,
    TURN_SLACK,
    WITHDRAW,
    Setback,
    Waypoint,
    facing,
    is_flat,
    turn_to_face,
)

Work = Generator[float, None, None]
"""It yields the cost of each prediction, in tracked frames, so that it can be paused."""

MOST_FRAMES = 20.0
"""A search stops when it has cost as much as tracking this many."""
_PERSISTENCE = 2.5
"""Times that, while it has no way under the limit."""
COMFORT = 0.7
"""Share of the limit that leaves room for the members' spread, the margin and a reversal."""

_GAIN = 1.06
"""The least factor by which a way must be gentler than the last."""
_STRAYED = 0.003
"""Metres by which the way to go has grown again, once the tip is in a wrong branch."""
_STUCK_STEPS = 3
_SAME_TIP = 0.0015
"""Metres within which two tips, at one length and rotation, have the same future."""
_LEADS = {4: 0.0, 2: 0.004, 7: 0.006, 1: 0.009, 0: 0.01, 11: 0.014}
"""Steps before the trouble at which to turn, each with a handicap in metres to go. A turn well
before a fork is surer than one in it."""
_SIDES = {0.0: 0.0, math.pi: 0.0}
"""The tip to the left and to the right, each with its handicap."""
_TILTS = {math.radians(50): 0.005, math.radians(130): 0.005, math.pi / 2: 0.012}
"""A tip that is tilted out of the plane meets a wall less steeply. It is harder to see and to
foresee, so these are tried only once a way has failed in fact."""
_WITHDRAWAL = 0.005
"""The handicap of a try that begins by withdrawing."""
_SHORTEST = 0.006
"""Metres of wire that stay in view."""
_TIPS_TO_TURN = 1.8
"""Lengths of its curved tip to which it is withdrawn for a turn. A shorter one hides its force."""
_SET_BACK = 3.0
"""A way that has already failed ranks as if it took this many times its force, or the limit."""


@dataclass(frozen=True)
class Plan:
    """The best way found, which begins at the frame's pose."""

    way: list[Waypoint]
    arrives: bool
    """If not, it is the way on which the wire comes nearest, up to where it fails."""


class Search:
    """Exhaust `run()`, then read `plan`. `start` is the wire of the tracker's latest frame."""

    def __init__(
        self,
        tracker: Tracker,
        start: Waypoint,
        route: Route,
        limit: float,
        tolerance: float,
        setbacks: Sequence[Setback],
    ) -> None:
        self._tracker, self._route, self._setbacks = tracker, route, setbacks
        self._limit, self._tolerance = limit, tolerance
        self._turnable = bool(tracker.latest and tracker.latest.rotation)
        tip = tracker.scene.wire.tip
        self._least_to_turn = _TIPS_TO_TURN * tip.length if tip else 0.0
        self._facings = _SIDES | _TILTS if setbacks else _SIDES
        self._behind = [start]
        """The wire now, and after each step of withdrawal."""
        self._moves: dict[tuple[Waypoint, int, float], Waypoint | None] = {}
        self._failures: list[Waypoint] = []
        self._arrival: Waypoint | None = None
        self._order = itertools.count()
        self._begin(math.inf)

    @property
    def plan(self) -> Plan:
        """To the goal, or else as near to it as the wire came."""
        if self._arrival:
            return Plan(self._arrival.lineage(), True)
        start = self._behind[0]
        ways = [end.lineage() for end in self._failures if not end.setback]
        nearest = min([*ways, [start]], key=lambda way: min(w.to_go for w in way))
        return Plan(nearest, False)

    def run(self) -> Work:
        """Until a way is gentle enough, or no gentler one is found within `MOST_FRAMES`."""
        spent = 0.0
        for cost in self._improve():
            yield cost
            stuck = self._arrival is None or self._rank(self._arrival) > self._limit
            if (spent := spent + cost) > MOST_FRAMES * (_PERSISTENCE if stuck else 1):
                return

    def _improve(self) -> Work:
        # All else continues from this, so the tracker may go on to other frames meanwhile.
        start = yield from self._go(self._behind[0], 0, self._behind[0].rotation)
        if start is None:
            return
        assert start.prediction
        # The frame's own doubts would lie on every way alike, and hide the best.
        start.parent, start.kind, start.force = None, START, float(start.prediction.peak[0])
        self._behind, enough = [start], max(COMFORT * self._limit, _GAIN * start.force)
        while True:
            yield from self._find()
            if not self._found or (rank := self._rank(self._found)) <= enough:
                return
            self._begin(max(rank / _GAIN, enough))

    def _begin(self, ceiling: float) -> None:
        self._ceiling = ceiling
        self._found: Waypoint | None = None
        self._visited: set[tuple[int, ...]] = set()
        self._tries: list[tuple[float, int, Waypoint, int, float]] = []

    def _find(self) -> Work:
        """A way under the ceiling."""
        start = self._behind[0]
        if is_flat(start.rotation) or self._setbacks or not self._turnable:
            yield from self._feed(start)
        else:
            self._plan_turns(start)
            for side, odd in self._facings.items():
                heapq.heappush(self._tries, (odd, next(self._order), start, 0, side))
        while self._tries and not self._found:
            yield from self._try(*heapq.heappop(self._tries)[2:])

    def _feed(self, start: Waypoint) -> Work:
        """Feed on from a waypoint for as long as that leads toward the goal."""
        best = here = start
        while self._rank(here) <= self._ceiling:
            key = here.step, facing(here.rotation), *np.rint(here.tip / _SAME_TIP).astype(int)
            if self._arrives(here) or key in self._visited:
                return
            self._visited.add(key)
            best = min(best, here, key=lambda waypoint: waypoint.to_go)
            if here.to_go > best.to_go + _STRAYED or here.step >= best.step + _STUCK_STEPS:
                self._failures.append(here)
                break
            if (following := (yield from self._go(here, 1, here.rotation))) is None:
                self._failures.append(self._judged(here, here.pushed_on(self._route)))
                break
            here = following
        self._plan_turns(here)

    def _plan_turns(self, failed: Waypoint) -> None:
        """Queue tries from before the place where this wire comes nearest to the goal."""
        to_go, beyond = failed.nearest(self._route)
        fork = failed.step - round(beyond / STEP)
        for (lead, late), (side, odd) in itertools.product(_LEADS.items(), self._facings.items()):
            priority = to_go + late + odd + _WITHDRAWAL * (fork < lead)
            heapq.heappush(self._tries, (priority, next(self._order), failed, fork - lead, side))

    def _try(self, failed: Waypoint, step: int, side: float) -> Work:
        """Go back to an earlier step of a failed way, turn the tip to `side`, and feed."""
        earlier = (w for w in reversed(failed.lineage()) if w.step == step and w.kind != TURN)
        if (start := next(earlier, None)) is None:
            yield from self._withdraw(-step)
            start = self._behind[min(max(-step, 0), len(self._behind) - 1)]
        too_short = start.step < 0 and start.length < self._least_to_turn
        if self._found or too_short or self._rank(start) > self._ceiling:
            return
        rotation = turn_to_face(start.rotation, side) if self._turnable else start.rotation
        if abs(rotation - start.rotation) < TURN_SLACK:
            yield from self._feed(start)
        elif (turned := (yield from self._go(start, 0, rotation))) and self._rank(
            turned
        ) <= self._ceiling:
            yield from self._feed(turned)

    def _withdraw(self, steps: int) -> Work:
        for step in range(1, steps + 1):
            last = self._behind[step - 1]
            if step == len(self._behind):
                if last.length < _SHORTEST + STEP or self._rank(last) > self._ceiling:
                    return
                if (back := (yield from self._go(last, -1, last.rotation))) is None:
                    return
                self._behind.append(back)
            if self._rank(self._behind[step]) <= self._ceiling and self._arrives(
                self._behind[step]
            ):
                return

    def _arrives(self, here: Waypoint) -> bool:
        if here.passes_goal(self._route, self._tolerance):
            self._found = self._arrival = here
        return self._found is not None

    def _go(
        self, start: Waypoint, steps: int, rotation: float
    ) -> Generator[float, None, Waypoint | None]:
        """One move of the best estimate. None where the model fails."""
        if (move := (start, steps, rotation)) in self._moves:
            return self._moves[move]
        pose = (start.step + steps) * STEP, rotation - self._behind[0].rotation
        found, cost = foresee(
            self._tracker, [pose], "best", start.prediction, 1.0 if steps else TURN_EFFORT
        )
        end = None
        if len(found.upper_bound):
            kind = {1: FEED, 0: TURN, -1: WITHDRAW}[steps]
            end = self._judged(start, start.then(kind, steps, rotation, found, self._route))
        self._moves[move] = end
        yield cost
        return end

    def _judged(self, start: Waypoint, end: Waypoint) -> Waypoint:
        """`end`, marked if the move to it has failed before."""
        for setback in self._setbacks if start.prediction else ():
            if setback.applies(start, end):
                end.setback = setback
        return end

    def _rank(self, waypoint: Waypoint) -> float:
        """Newtons, by which ways are compared."""
        return _SET_BACK * max(waypoint.force, self._limit) if waypoint.setback else waypoint.force
