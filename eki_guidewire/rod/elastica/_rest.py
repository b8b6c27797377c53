"""Brings one member's rod to a stable rest at one length and rotation."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats
from eki_guidewire.rod.elastica._contact import TOUCH, Obstacles
from eki_guidewire.rod.elastica._kernels import RodArrays
from eki_guidewire.rod.elastica._material import Material
from eki_guidewire.rod.elastica._pose import Pose, lay, pose_of, respanned, tip_of, turned
from eki_guidewire.rod.elastica._settle import Limits, settle
from eki_guidewire.rod.elastica._similar import (
    Chain,
    Loading,
    build,
    carried,
    span_lengths,
)
from eki_guidewire.rod.elastica._spline import POINTS_PER_SPAN, at_knots, centerline, point_at

RIGID = 200.0
"""Stiffness of a rigid obstacle, in EI over the cube of a span. It gives by a micron or so."""
NUDGE = 0.02
"""Radians of bend that test whether a symmetric shape is stable."""
STEP_WORK = 0.1
"""A step of 20 elements in the unit of `Equilibria.work`, in which solves of all rods are alike."""
_DAMPED, _DAMPED_HELD = 0.05, 15.0
"""See `Limits.damped`. A column that buckles behind a held tip seems slow, and would swing on."""
_LAYING_STEPS = 100
"""Building the rod and reading its shape take as long as this many steps."""


class Tolerance(NamedTuple):
    """Shares of the length that a node may have left to go: at most, and after a tiny move."""

    usual: float
    finest: float


class Unsettled(ArithmeticError):
    """The rod diverged, went through a wall, or did not come to rest within its budget."""


@dataclass(frozen=True, eq=False)
class Rest:
    """One member at rest."""

    pose: Pose
    centerline: Floats
    axial_force: float
    contacts: Floats
    """(contacts, 7) from clamp to tip: obstacle, point, and normal force on the obstacle."""

    @property
    def wall_force(self) -> float:
        """The greatest normal force at one contact."""
        return float(np.linalg.norm(self.contacts[:, 4:], axis=1).max(initial=0.0))


@dataclass(eq=False)
class Budget:
    """The work that a member may do and has done, in the unit of `Equilibria.work`."""

    most: float
    spent: float = 0.0


@dataclass(frozen=True, eq=False)
class Member:
    """What stays the same while one member's wire is fed and turned."""

    material: Material
    obstacles: Obstacles
    room: int
    """The most spans."""
    fixed: bool
    """Whether it always has that many."""
    budget: Budget

    @property
    def confined(self) -> bool:
        """Whether there are discs or walls."""
        return len(self.obstacles.pieces) > 0


def _laid(member: Member, loading: Loading, pose: Pose) -> tuple[RodArrays, Chain]:
    """The similar rod, bent like `pose`."""
    even = member.confined or len(loading.point_loads) > 0
    spans = span_lengths(member.material, loading.length, len(pose.spans), even)
    rod, chain = build(member.material, loading, spans)
    if member.confined:
        # The wire keeps to its own track at first, lest a curved tip jump through an obstacle.
        turn = respanned(
            pose.bend + member.material.rest_turn(pose.spans, pose.rotation), pose.spans, spans
        )
    else:
        turn = respanned(pose.bend, pose.spans, spans) + chain.rest_turn
    lay(rod, chain, turn, loading.clamp_angle, pose.contact * loading.rigidity)
    return rod, chain


def tip_at_start(member: Member, loading: Loading, pose: Pose) -> Floats:
    """(2, 3) the tip's place and heading, before the wire is fed or turned from `pose`."""
    if pose.tip.any():
        return turned(pose.tip, loading.clamp_angle)
    here = replace(loading, length=pose.length, rotation=pose.rotation)
    return tip_of(_laid(member, here, pose)[0])


def come_to_rest(member: Member, loading: Loading, pose: Pose, tolerance: Tolerance) -> Rest:
    """Let go of the rod in `pose`."""
    rest = _release(member, loading, pose, tolerance)
    # A straight column is an equilibrium under any load, so it has to be pushed over.
    lean = rest.pose.bend[:2]
    safe_load = member.material.softest * loading.rigidity / loading.length**2
    if rest.axial_force > safe_load and np.abs(lean).sum() < NUDGE:
        pushed = _bent(rest.pose, 0, np.copysign(NUDGE, lean[0].sum()))
        return _release(member, loading, pushed, tolerance)
    return rest


def leave_plane(member: Member, loading: Loading, rest: Rest, tolerance: Tolerance) -> Rest:
    """`rest`, unless only symmetry keeps it in the plane; then the shape that it falls into."""
    angle = min(NUDGE, member.obstacles.play / loading.length)
    lift = angle * loading.length / 2
    if angle < 10 * tolerance.usual or _height(rest) > lift / 10:
        return rest
    if _surely_stays_flat(member, loading, rest.pose):
        return rest
    rough = Tolerance(angle / 100, angle / 100)
    probe = _release(member, loading, _bent(rest.pose, 1, angle), rough)
    if _height(probe) < 1.5 * lift:
        return rest
    return _release(member, loading, probe.pose, tolerance)


def _surely_stays_flat(member: Member, loading: Loading, pose: Pose) -> bool:
    """Saves most trials: whether every tilt ψ out of the plane costs energy, with a margin.

    For a wire that is straight at rest, the cost is the integral of EI ψ'² + (tension - EI κ²) ψ².
    """
    rod, chain = _laid(member, loading, pose)
    if chain.rest_turn.any() or loading.tip_moment.any():
        return False
    load = carried(chain.dead_load + pose.contact.sum(axis=0) * loading.rigidity)
    tension = (load * rod.director_collection[2]).sum(axis=0)
    slopes = np.diff(np.eye(len(tension)), axis=0)
    cost = 0.9 * slopes.T @ (chain.hinge[0, :, None] * slopes)
    cost += np.diag(tension * at_knots(chain.spans) - at_knots(chain.hinge[0] * pose.bend[0] ** 2))
    return bool(np.linalg.eigvalsh(cost[1:, 1:])[0] > 0)


def _height(rest: Rest) -> float:
    return float(np.abs(rest.centerline[:, 2]).max())


def _bent(pose: Pose, axis: int, angle: float) -> Pose:
    return replace(
        pose, bend=pose.bend + np.outer(np.eye(3)[axis], pose.spans) * angle / pose.length
    )


def _release(member: Member, loading: Loading, pose: Pose, tolerance: Tolerance) -> Rest:
    rod, chain = _laid(member, loading, pose)
    held = pose.contact * loading.rigidity
    spans, budget = len(chain.spans), member.budget
    span = loading.length / spans
    obstacles = member.obstacles._replace(rigid=RIGID / (span**2 * np.mean(1 / chain.hinge[0])))
    moment = np.abs(pose.bend * chain.hinge).max() + chain.hinge.min() / spans
    step_work = STEP_WORK * (spans + 21) / 40  # At 20 elements, half of a step's time is fixed.
    budget.spent = min(budget.spent + _LAYING_STEPS * STEP_WORK, budget.most)
    limits = Limits(
        effort=(budget.most - budget.spent) / step_work,
        tolerance=tolerance.usual * loading.length,
        finest=tolerance.finest * loading.length,
        speed=min(chain.spans.min() / 20, obstacles.pieces[:, 4].min(initial=np.inf).item() / 5),
        force=3 * np.abs(held).max() + 10 * moment / loading.length,
        damped=_DAMPED_HELD if obstacles.held_by >= 0 else _DAMPED,
    )
    touches = np.zeros(3 * len(obstacles.pieces) * spans, TOUCH)
    count, effort = settle(rod, chain, obstacles, limits, held, touches)
    budget.spent += effort * step_work
    if count < 0:
        raise Unsettled
    nodes, feed_direction = rod.position_collection, rod.director_collection[2, :, 0]
    contacts = _contacts(nodes, chain.spans, touches[:count], obstacles.radius)
    return Rest(
        pose=pose_of(rod, chain, loading, held),
        centerline=centerline(nodes, chain.spans, POINTS_PER_SPAN * member.room),
        axial_force=float(-(chain.dead_load + held.sum(axis=0)).sum(axis=1) @ feed_direction),
        contacts=contacts[contacts[:, 0].argsort(), 1:],
    )


@njit(cache=True, error_model="numpy")
def _contacts(nodes: Floats, spans: Floats, touches: np.ndarray, radius: float) -> Floats:
    """One row for each unbroken stretch, on the wire's surface at its centre of pressure.

    The first column is its place, in spans from the clamp.
    """
    count = touches[len(touches) - 1].contact + 1 if len(touches) else 0
    rows, totals = np.zeros((count, 8)), np.zeros(count)
    for touch in touches:
        row = rows[touch.contact]
        totals[touch.contact] += touch.force
        row[0] += touch.force * (touch.span + touch.along)
        row[1] = touch.obstacle
        row[5] -= touch.force * touch.normal_x
        row[6] -= touch.force * touch.normal_y
    for k in range(count):
        row = rows[k]
        row[0] /= totals[k]
        span, outward = (
            int(min(max(row[0], 0), len(spans) - 1)),
            radius / math.hypot(row[5], row[6]),
        )
        x, y, row[4] = point_at(nodes, spans, span, row[0] - span)
        row[2], row[3] = x + outward * row[5], y + outward * row[6]
    return rows
