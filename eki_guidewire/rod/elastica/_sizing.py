"""How many spans a member has. Its time grows as their square, so a short wire takes few."""

import math

import numpy as np

from eki_guidewire.rod.elastica._pose import Pose
from eki_guidewire.rod.elastica._rest import Member
from eki_guidewire.rod.elastica._similar import Loading, span_lengths

MOST_SPANS = 19
_LEAST_SPANS = 9
_LONGEST = 0.008
"""Metres: under a third of the usual way from contact to contact."""
_SPANS_PER_DISC = 3
_SHARPEST = 0.14
"""Radians that one span may turn."""
_JAMMING = 2.0
"""A force on the tip, in EI / L², from which the wire may buckle behind it."""
_RELUCTANCE = 1.3


def sized(member: Member, loading: Loading, pose: Pose, fed: bool) -> Pose:
    """`pose`, cut into the spans that it needs on the way to this loading.

    Unless it is `fed`, it keeps a number that nearly does, so that members can be differenced.
    """
    count, needed = len(pose.spans), _needed(member, loading, pose)
    if count == needed or (not fed and needed <= _RELUCTANCE * count):
        return pose
    return pose.recut(span_lengths(member.material, pose.length, needed, member.confined))


def is_buckling(pose: Pose) -> bool:
    """Whether the force on the tip is near Euler's."""
    return bool(np.linalg.norm(pose.contact[0, :, -1]) * pose.length**2 > _JAMMING)


def _needed(member: Member, loading: Loading, pose: Pose) -> int:
    """Fewer than the most only for a uniform wire with no curved tip, among discs alone."""
    discs, material = member.obstacles.pieces, member.material
    plain = material.uniform and not material.wire.tip_angle and not len(loading.point_loads)
    if member.fixed or not plain or not 0 < len(discs) == member.obstacles.discs:
        return member.room
    if is_buckling(pose):
        return member.room
    reached = np.count_nonzero(np.hypot(discs[:, 0], discs[:, 1]) - discs[:, 4] < loading.length)
    curvature = (np.hypot(pose.bend[0], pose.bend[1]) / pose.spans).max()
    needed = max(
        _LEAST_SPANS + _SPANS_PER_DISC * max(reached - 1, 0),
        loading.length * max(1 / _LONGEST, curvature / _SHARPEST),
    )
    return math.ceil(min(needed, member.room))
