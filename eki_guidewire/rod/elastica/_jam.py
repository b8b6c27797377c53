"""Where static friction holds a tip that is fed onto a disc.

Sliding friction alone has no rest inside its cone, so whether such a tip jammed or shot aside would
hang on rounding.
"""

import math
from dataclasses import replace

import numpy as np

from eki_guidewire.rod.elastica._pose import Pose
from eki_guidewire.rod.elastica._rest import Member, tip_at_start
from eki_guidewire.rod.elastica._similar import Loading
from eki_guidewire.rod.elastica._sizing import is_buckling

_HELD = 0.97
"""Share of the most friction under which a tip that touches has not been sliding."""
_NEAR = 0.01
"""Share of a disc's radius within which a tip that bears a force touches it."""


def anchored(member: Member, loading: Loading, pose: Pose) -> Member:
    """The member with its tip held, if that is stuck in `pose`, or lands steeply on the way."""
    obstacles, feed = member.obstacles, loading.length - pose.length
    discs, force = obstacles.pieces[: obstacles.discs], pose.contact[:, :, -1].sum(axis=0)
    buckling = is_buckling(pose)  # The tip then no longer points the way that it pushes.
    if obstacles.friction <= 0 or member.material.wire.tip_angle or not (feed > 0 or buckling):
        return member
    if not (np.hypot(discs[:, 0], discs[:, 1]) - discs[:, 4] < loading.length).any():
        return member
    tip, heading = tip_at_start(member, loading, pose)
    (x, y), radii = (discs[:, :2] - tip[:2]).T, discs[:, 4]
    gaps = np.hypot(x, y) / radii - 1
    disc, way = int(gaps.argmin()), 0.0
    if buckling and gaps[disc] < _NEAR:
        pressing = -(force[0] * x[disc] + force[1] * y[disc]) / math.hypot(x[disc], y[disc])
        rubbing = math.sqrt(max(force @ force - pressing**2, 0.0))
        holds = rubbing < _HELD * obstacles.friction * pressing
    else:
        ahead, aside = x * heading[0] + y * heading[1], np.abs(x * heading[1] - y * heading[0])
        steep = (ahead > 0) & (aside < radii * math.sin(math.atan(obstacles.friction)))
        ways = np.where(steep, ahead - np.sqrt(np.maximum(radii**2 - aside**2, 0.0)), np.inf)
        disc, way = int(ways.argmin()), float(ways.min())
        holds = way < feed
    if not holds:
        return member
    return replace(member, obstacles=obstacles._replace(held_by=disc, anchor=tip + way * heading))
