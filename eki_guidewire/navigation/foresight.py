"""How much of a move is safe: the members try it, and margins stand for what they share."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from eki_guidewire.estimation import FrameEstimate, Tracker
from eki_guidewire.estimation.prediction.paths import Choice, Prediction
from eki_guidewire.navigation.way import is_flat

MARGIN = 1.12
"""On the members' forces, for the error of the one rod model that they all use."""
_TURN_MARGIN, _TILT_MARGIN = 1.1, 1.08
"""On top of that, for a turn and for feeding with the tip out of the plane: the rod has no friction
against turning."""
_USUAL_PX, _MARGIN_PER_PX = 0.25, 0.3
"""Where the model misses the wire by more than the picture's noise, the margin grows."""
_OVERRUN = 1.05
"""The members are fed this much farther, for wheels that slip less than they did."""
_UNSURE = 1.5e-4
"""Metres farther still, by which the tip may be nearer than it seems to a wall that stops it."""
_OVERTURN = 0.3
"""Radians that they go beyond a turn, for the error in the estimated rotation."""
_FLATTENED = 1.5
"""Times the reach that a flattened tip gains. The rod's stays curved, and so yields sooner."""
_REVERSAL, _WAY_BACK = 5e-5, 1.1
"""Metres back that reverse the friction, and the margin on the estimate's force then."""
_SHARES = 1 / 24, 1 / 10, 1 / 4, 1 / 2, 3 / 4
_LEAST_FEED = 1.1e-4
"""Metres. The guard takes a point that is nearer as reached."""
_LEAST_WITHDRAWAL = 4e-4
"""Metres, which take back the bounding members' lead. In less they would be fed, not withdrawn."""
_KEEPS_UP, _MOST_STOPPED, _JAM_MARGIN = 0.6, 4e-4, 1.5
"""A tip that makes less than this share of a feed is stopped, and is fed only so many metres before
the next frame: rods agree on how a jam begins, but not on when the wire gives way behind it. The
margin is for a jam that is not also tried on a flat rod."""
_MOST_FRAMES = 0.6
"""A member that has found no rest after this share of a frame's work counts as failed."""
TURN_EFFORT = 2.0
"""Times that, for a turn."""


@dataclass(frozen=True)
class Verdict:
    """On one move."""

    share: float
    """Of the move, that is safe; 0 if none is."""
    bound: float
    """Newtons during that share, or else during the least one; infinite if the model fails."""
    cost: float
    """In tracked frames."""
    way_back: float = 0.0
    """Newtons that withdrawing would take after a feed."""


def foresee(
    tracker: Tracker,
    path: ArrayLike,
    members: Choice,
    after: Prediction | None = None,
    effort: float = 1.0,
    twists: bool = True,
    flat: bool = False,
) -> tuple[Prediction, float]:
    """`Tracker.predict` with a cap on its work, and what it cost in tracked frames."""
    usual = tracker.usual_work
    found = tracker.predict(path, members, after, effort * _MOST_FRAMES * usual, twists, flat)
    return found, found.work / usual


def margin_for(frame: FrameEstimate) -> float:
    """The factor on the members' forces, by how well the rod fits this frame."""
    return MARGIN + _MARGIN_PER_PX * max((frame.rms_px or 0.0) - _USUAL_PX, 0.0)


def judge(
    tracker: Tracker,
    feed: float,
    turn: float,
    limit: float,
    doubt: float = 1.0,
    keeps_room: bool = True,
) -> Verdict:
    """Of a feed in metres, or else a turn in radians, from the tracker's latest frame.

    `doubt` is a factor by which the model may understate this frame's force. Reversing raises
    the force, so a feed that `keeps_room` must also leave the wire able to withdraw.
    """
    frame = tracker.latest
    assert frame
    margin = max(margin_for(frame), doubt)
    flat = frame.rotation is None or is_flat(frame.rotation.estimate)
    if turn:
        # One picture cannot tell a tip toward the camera from one away from it.
        turns = [turn] if flat else [turn, -turn]
        return _judge_turns(tracker, turns, margin * _TURN_MARGIN, limit)
    margin *= 1.0 if flat else _TILT_MARGIN
    judged = partial(_judge_feed, tracker, feed, margin, limit, keeps_room)
    if not (flat and feed > 0 and frame.rotation and tracker.settings.model == "implicit"):
        return judged(_JAM_MARGIN)
    if not (free := judged(1.0)).share:
        return free
    # A stopped wire bows out of its plane, which caps its force; but a shallow channel holds it in.
    held = judged(1.0, free.share)
    bounds = max(free.bound, held.bound), free.cost + held.cost, max(free.way_back, held.way_back)
    return Verdict(held.share, *bounds)


def _judge_turns(tracker: Tracker, turns: list[float], margin: float, limit: float) -> Verdict:
    """All or nothing, both for a wire that winds up and for one whose tip follows at once.

    A turn drags some contacts forward and others back, so friction is tried each way.
    A shallow channel flattens a tip that points at its floor, which then reaches farther ahead.
    """
    bound = cost = 0.0
    tip = tracker.scene.wire.tip
    flattened = _FLATTENED * tip.shortening if tip else 0.0
    for turn in turns:
        beyond = 0.0, turn + math.copysign(_OVERTURN, turn)
        for twists, midway in (False, [(flattened, turn / 2)]), (True, []):
            path = [*midway, (0.0, turn), beyond]
            found, spent = foresee(tracker, path, "bounding", None, TURN_EFFORT, twists)
            cost += spent
            turned = len(found.poses) > len(midway)
            bound = max(bound, margin * found.upper_bound[-1] if turned else math.inf)
            if bound > limit:
                return Verdict(0.0, float(bound), cost)
    return Verdict(1.0, float(bound), cost)


def _stopped(before: Prediction, after: Prediction) -> float:
    """The metres of a feed between two poses, if some member's tip is stopped in it; else 0."""
    feed = float(after.poses[0, 0] - before.poses[0, 0])
    moved = np.linalg.norm(after.tips - before.tips, axis=-1).min()
    return feed if moved < _KEEPS_UP * abs(feed) and feed > 0 else 0.0


def _judge_feed(
    tracker: Tracker,
    feed: float,
    margin: float,
    limit: float,
    keeps_room: bool,
    jam_margin: float,
    flat_up_to: float | None = None,
) -> Verdict:
    """With `flat_up_to`, of a wire that is held in its plane, and of at most that share."""
    flat = flat_up_to is not None
    reached: list[tuple[float, Prediction, float]] = []
    there, cost, bound = None, 0.0, math.inf
    least = _LEAST_FEED if feed > 0 else _LEAST_WITHDRAWAL
    shares, stopped = [*(part for part in _SHARES if part * abs(feed) > least), 1.0], 0.0
    for share in (share for share in shares if share <= (flat_up_to or 1.0)):
        pose = _OVERRUN * share * feed + (_UNSURE if feed > 0 else 0.0), 0.0
        there, spent = foresee(tracker, [pose], "pressing", there, flat=flat)
        cost += spent
        if not len(there.poses):
            bound = math.inf
            break
        stopped = _stopped(reached[-1][1], there) if reached else 0.0
        bound = margin * float(there.upper_bound[0]) * (jam_margin if stopped else 1.0)
        if bound <= limit and stopped <= _MOST_STOPPED:
            reached.append((share, there, bound))
        if bound > limit or stopped:
            break
    assert tracker.latest and tracker.latest.wall_force
    # A tip that is stopped from the first may already bear all that the frame allows for.
    present = tracker.latest.wall_force.high if stopped and share == shares[1] else 0.0
    for share, there, ahead in reversed(reached):
        way_back = 0.0
        if feed > 0:
            path = there.poses - (_REVERSAL, 0)
            back, spent = foresee(tracker, path, "pressing", there, flat=flat)
            way_back, cost = _WAY_BACK * float(back.wall_force[:, 0].sum()), cost + spent
        bound = max(ahead, present, way_back if keeps_room else 0.0)
        if bound <= limit:
            return Verdict(share, bound, cost, way_back)
    return Verdict(0.0, float(bound), cost)
