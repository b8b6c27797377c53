"""Chooses each feed and turn that takes the tip to a goal under a force limit."""

import math
from dataclasses import replace
from numbers import Real

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import FrameEstimate, Tracker
from eki_guidewire.estimation.result import OK, Point
from eki_guidewire.estimation.status import NO_FIT
from eki_guidewire.navigation.blind import Blindness
from eki_guidewire.navigation.experience import Experience
from eki_guidewire.navigation.follower import Follower
from eki_guidewire.navigation.foresight import MARGIN, judge, margin_for
from eki_guidewire.navigation.looks import Looks
from eki_guidewire.navigation.merging import Merging
from eki_guidewire.navigation.move import ARRIVED, BLOCKED, MOVING, Move
from eki_guidewire.navigation.readings import Dial, Grip
from eki_guidewire.navigation.route import Route
from eki_guidewire.navigation.search import Plan, Search, Work
from eki_guidewire.navigation.way import (
    FEED,
    STEP,
    TURN,
    WITHDRAW,
    Setback,
    Waypoint,
    is_at_goal,
    kind_of,
)

TOLERANCE = 0.0038
"""Metres. In a channel 8 mm wide, a tip on the wall passes 3.6 mm from the middle."""

_AIM = 0.95
"""Share of the tolerance within which a plan must pass."""
_FRAMES_A_STEP = 2.5
"""A search that costs more than tracking this many holds the wire still, and goes on next time."""
_STRAYED = 0.002
"""Metres by which the tip has farther to go than some other part of the wire."""
_LOOKS = 3
"""Frames in a row that must refuse a move, since one frame's members may lie wide by chance."""
_ABRUPT = 3.0
"""A refused feed that would raise the force so many times is a jam, and gets no further look. A
hair decides whether the members meet it, so a frame in which they slide by proves nothing."""
_LUCK = 0.05
"""Share of a turn's limit that each such frame takes, as the next may lie close by chance."""
_CREEP = 3e-4, 0.2
"""Metres and radians in one move, where the wire has met something that the scene leaves out."""
_CREEP_SHARE = 0.8
"""Of the limit, while creeping."""
_DOING = {FEED: "feeding", TURN: "turning the tip", WITHDRAW: "withdrawing"}
_NO_WALLS = "the walls are unknown, so no move's force can be foreseen; give the scene its walls"


class Navigator:
    """Steers the tracker's wire to the pixel `goal`, under `force_limit` newtons.

    The tip has arrived within `tolerance` metres. Raises InputError for a goal outside the vessel.
    Each feed leaves room to withdraw under the limit; the last to the goal only with `keep_room`.
    """

    def __init__(
        self,
        tracker: Tracker,
        goal: Point,
        force_limit: float,
        tolerance: float = TOLERANCE,
        keep_room: bool = False,
    ) -> None:
        for name, value in ("force_limit", force_limit), ("tolerance", tolerance):
            if not (isinstance(value, Real) and 0 < value < math.inf):
                raise InputError(f"{name} must be a finite number above 0, not {value!r}")
        self.tracker, self.goal = tracker, _pixel(goal)
        self.force_limit, self.tolerance = float(force_limit), float(tolerance)
        self._keep_room, self._way_back = keep_room, 0.0
        self._route = Route(tracker.scene, self.goal)
        self._frame: FrameEstimate | None = None
        self._move = Move(MOVING, "waiting for a frame")
        self._dial, self._blindness = Dial(), Blindness(self.force_limit)
        self._grip, self._merging = Grip(), Merging(tracker.scene)
        self._experience, self._looks = Experience(self.force_limit), Looks()
        self._search: tuple[Search, Work] | None = None
        self._follower: Follower | None = None
        self._last_move: Setback | None = None
        """As it would be remembered, should it have to be taken back."""
        self._chosen: tuple[str, Waypoint] | None = None
        """The last move's kind, and where it began."""
        self._refusals, self._spent = 0, 0.0
        self._planned_at = self._known_length = -math.inf
        self._tip = self._route.camera.to_plane(tracker.scene.clamp.pixel)

    @property
    def route_px(self) -> Floats:
        """(n, 2) pixels from the tip, as last seen, to the goal."""
        return self._route.pixels_from(self._tip)

    def step(self) -> Move:
        """The move from the pose of the tracker's latest frame. Call it after each update.

        The move may be none, while it waits for the wire or thinks. `arrived` and `blocked` last.
        """
        frame = self.tracker.latest
        if frame is not None and frame is not self._frame and self._move.status == MOVING:
            self._frame, self._spent = frame, 0.0
            self._move = self._choose(frame)
            if self._move.feed or self._move.turn:
                self._looks.clear()
        return self._move

    def refuse(self, bound: float = math.inf) -> None:
        """Plan without the last move, which something else holds at a `bound` in newtons."""
        if self._chosen:
            self._experience.refuse(*self._chosen, bound)
            self._follower = self._chosen = None

    def reconsider(self) -> None:
        """Take back `arrived`, as the wire has gone on since. The next `step` judges anew."""
        if self._move.status == ARRIVED:
            self._move = Move(MOVING, "waiting for a frame")

    def _choose(self, frame: FrameEstimate) -> Move:
        if frame.status != OK:
            return self._without_sight(frame, f"the wire is not tracked ({frame.status})")
        now = Waypoint.seen(frame, self._route)
        self._tip = now.tip
        if self.tracker.scene.unknown_walls or not _can_predict(self.tracker):
            if self._is_at_goal(now):
                return self._arrived(now)
            if self.tracker.scene.unknown_walls:
                return Move(BLOCKED, _NO_WALLS, place=self._to_pixel(now.tip))
            if now.force < _CREEP_SHARE * self.force_limit:
                self._known_length = now.length
            return self._without_sight(
                frame, "the wire touches something that the scene leaves out"
            )
        if self._grip.is_lost(now.length, self.tracker.reading):
            reason = "the drive moves, but the wire does not; check the wheels' grip"
            return Move(BLOCKED, reason, remaining=now.to_go, place=self._to_pixel(now.tip))
        self._take_in(frame, now)
        if move := self._follow(frame, now):
            return move
        if self._is_at_goal(now):
            return self._arrived(now)
        if (plan := self._think(now)) and (verdict := self._adopt(plan, now)):
            return verdict
        return self._follow(frame, now) or Move(MOVING, "looking for a way", remaining=now.to_go)

    def _take_in(self, frame: FrameEstimate, now: Waypoint) -> None:
        """Learn from a frame that can be steered by, and drop a plan that no longer holds."""
        now.rotation = self._dial.read(now.rotation, self.tracker.reading.rotation)
        self._experience.see(now)
        self._looks.add(margin_for(frame) * now.force)
        if frame.sees_ahead:
            self._known_length = now.length
        self._known_length = max(self._known_length, now.length)
        if self._blindness.retreated and self._last_move:
            self._experience.retreat(self._last_move)
            self._follower = self._search = None
        self._blindness.end()
        follower = self._follower
        if follower and not (follower.holds(now) and follower.next_move(now)):
            fork = now.nearest(self._route)[0]
            if follower.feeding and now.to_go > fork + _STRAYED:
                self._experience.stray(fork, now.rotation, foreseen=not follower.plan.arrives)
            self._follower = None

    def _follow(self, frame: FrameEstimate, now: Waypoint) -> Move | None:
        """The plan's next move, or as much of it as is safe. None if a new plan is needed."""
        if not (self._follower and (wanted := self._follower.next_move(now))):
            self._follower = None
            return None
        (feed, turn), limit, kind = wanted, self.force_limit, kind_of(*wanted)
        if not frame.sees_ahead and kind != WITHDRAW:
            room = max(self._known_length - now.length, _CREEP[0])
            if room < feed or (turn and room == _CREEP[0]):
                feed, turn = min(feed, room), max(-_CREEP[1], min(turn, _CREEP[1]))
                limit *= _CREEP_SHARE
        if turn:
            limit *= 1 - _LUCK * (self._refusals % _LOOKS)
        keeps_room = self._keep_room or not self._follower.homing
        doubt, luck = self._merging.factor(frame), self._looks.shortfall
        verdict = judge(self.tracker, feed, turn, limit - luck, doubt, keeps_room)
        verdict = replace(verdict, bound=verdict.bound + luck)
        self._spent += verdict.cost
        surprised = verdict.share < 1 and abs(now.length - self._planned_at) > 2 * STEP
        self._refusals = 0 if verdict.share or surprised else self._refusals + 1
        if self._refusals and feed > 0 and _ABRUPT * now.force < verdict.bound < math.inf:
            self._refusals = _LOOKS
        if self._refusals % _LOOKS:
            return Move(MOVING, "taking another look", remaining=now.to_go)
        if surprised or not verdict.share:
            if not surprised:
                self._experience.refuse(kind, now, verdict.bound)
            self._follower = None
            return None
        self._way_back = verdict.way_back
        self._blindness.leave(self.tracker.reading, max(verdict.bound, verdict.way_back))
        feed, turn = verdict.share * feed, verdict.share * turn
        self._last_move = Setback(kind, now.to_go - feed, now.rotation)
        self._chosen = kind, now
        return Move(MOVING, _DOING[kind], feed, turn, verdict.bound, now.to_go)

    def _think(self, now: Waypoint) -> Plan | None:
        """Begin a search or go on with it. None until it is done."""
        if self._search is None:
            self._experience.count_plan()
            aim, setbacks = _AIM * self.tolerance, self._experience.setbacks
            search = Search(self.tracker, now, self._route, self.force_limit, aim, setbacks)
            self._search, self._planned_at = (search, search.run()), now.length
        search, work = self._search
        for cost in work:
            self._spent += cost
            if self._spent > _FRAMES_A_STEP:
                return None
        self._search = None
        return search.plan

    def _adopt(self, plan: Plan, now: Waypoint) -> Move | None:
        """Follow the plan, or else say why not."""
        if self._experience.would_try(plan):
            self._follower = Follower(plan, self._route, self.force_limit / MARGIN)
            return None
        trouble, force = self._experience.obstacle(plan)
        place = self._to_pixel(trouble.tip)
        where = f"past pixel ({place[0]:.0f}, {place[1]:.0f})"
        reason = f"no feed or turn was found that takes the tip {where} to the goal"
        if now.force > self.force_limit:
            force = max(force or 0.0, MARGIN * now.force)
            reason = f"the wire may already press with {now.force:.3g} N, over the limit"
        elif force is not None:
            reason = (
                f"the way {where} would take {force:.3g} N, "
                f"and the limit is {self.force_limit:.3g} N"
            )
        reason += self._way_back_words()
        return Move(BLOCKED, reason, remaining=now.to_go, place=place, force=force)

    def _without_sight(self, frame: FrameEstimate, cause: str) -> Move:
        """Wait. If the wire is in plain view but the model fails, undo the move that led here."""
        blindness = self._blindness
        if blindness.outlasts_patience(frame.time):
            unknown = (contact.pixel for contact in frame.contacts if contact.obstacle < 0)
            place = next(unknown, self._to_pixel(self._tip))
            return Move(BLOCKED, f"no move can be foreseen: {cause}", place=place)
        if frame.status in (OK, NO_FIT) and (back := blindness.way_back(self.tracker.reading)):
            return Move(MOVING, f"going back: {cause}", *back, blindness.bound)
        return Move(MOVING, f"waiting: {cause}")

    def _is_at_goal(self, now: Waypoint) -> bool:
        return is_at_goal(now.tip, self._route, self.tolerance)

    def _arrived(self, now: Waypoint) -> Move:
        miss = math.dist(now.tip, self._route.goal)
        reason = f"the tip is {1e3 * miss:.1f} mm from the goal{self._way_back_words()}"
        return Move(ARRIVED, reason, remaining=now.to_go)

    def _way_back_words(self) -> str:
        if self._way_back <= self.force_limit:
            return ""
        return f"; withdrawing from here may take {self._way_back:.3g} N, which is over the limit"

    def _to_pixel(self, point: Floats) -> Point:
        column, row = self._route.camera.to_pixels(point).tolist()
        return column, row


def _pixel(goal: Point) -> Point:
    try:
        column, row = (float(value) for value in goal)
    except (TypeError, ValueError):
        column = row = math.nan
    if not (math.isfinite(column) and math.isfinite(row)):
        raise InputError(f"the goal must be a pixel, as two finite numbers, not {goal!r}")
    return column, row


def _can_predict(tracker: Tracker) -> bool:
    """Not so where a frame's forces come from its shape alone."""
    try:
        tracker.predict([], "best")
    except InputError:
        return False
    return True
