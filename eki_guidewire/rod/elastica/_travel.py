"""Feeds and turns one member's wire from its start state, letting it rest on the way."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eki_guidewire.arrays import Bools
from eki_guidewire.rod.elastica._jam import anchored
from eki_guidewire.rod.elastica._layout import free_feed, free_path, least_bite, obstacles_of
from eki_guidewire.rod.elastica._material import Material
from eki_guidewire.rod.elastica._pose import Pose, respanned
from eki_guidewire.rod.elastica._rest import (
    Budget,
    Member,
    Rest,
    Tolerance,
    Unsettled,
    come_to_rest,
    leave_plane,
    tip_at_start,
)
from eki_guidewire.rod.elastica._similar import Loading, span_lengths, tip_spans
from eki_guidewire.rod.elastica._sizing import MOST_SPANS, sized
from eki_guidewire.rod.model import Cases, Surroundings, Wire

PRECISION = Tolerance(usual=1e-5, finest=1e-7)
ALONG_PATH = Tolerance(usual=1e-5, finest=1e-5)
PASSING = Tolerance(usual=3e-4, finest=3e-4)
"""Tolerance on the way, where only the side of each obstacle and the peak force matter."""
TURN_STEP = 0.3
"""Radians that a pre-curved tip is turned in one go."""
MOST_STAGES = 10_000
NEW_SHAPE = 0.03
"""Radians of change in bend after which stability is tested again."""


class Outcome(NamedTuple):
    """How one member's solve ended."""

    rest: Rest | None = None
    """None if it failed."""
    peak_force: float = math.nan
    work: float = 0.0


def solve_wire(
    wire: Wire,
    surroundings: Surroundings,
    spans: int | None,
    path: Cases,
    start: Pose | None,
    tolerance: Tolerance,
) -> list[Outcome]:
    """Bring one wire to rest in each case in turn, until one fails.

    Without a number of `spans`, it takes as many as it needs.
    """
    outcomes = []
    for k, possible in enumerate(_possible(path)):
        if not possible:
            break
        case = path.take([k]) if len(path) > 1 else path
        outcomes.append(_solve_case(wire, surroundings, spans, case, start, tolerance))
        if (rest := outcomes[-1].rest) is None:
            break
        start = rest.pose
    return outcomes


def _possible(path: Cases) -> Bools:
    table = {name: rows.reshape(len(path), -1) for name, rows in vars(path).items()}
    unbounded = [table.pop("wall_stiffness"), table.pop("max_work")]
    positive = [table[name] for name in ("youngs_modulus", "diameter", "length", "stiffness_share")]
    sound = (
        np.isfinite(np.concatenate(list(table.values()), axis=1)),
        np.concatenate(positive + unbounded, axis=1) > 0,
        path.knots[:, 1:] >= path.knots[:, :-1],
    )
    return np.asarray(np.concatenate(sound, axis=1).all(axis=1))


def _solve_case(
    wire: Wire,
    surroundings: Surroundings,
    spans: int | None,
    case: Cases,
    start: Pose | None,
    tolerance: Tolerance,
) -> Outcome:
    material, budget = Material.of(wire, case), Budget(float(case.max_work[0]))
    member = Member(
        material, obstacles_of(surroundings, case), spans or MOST_SPANS, bool(spans), budget
    )
    area = math.pi * case.diameter[0] ** 2 / 4
    goal = Loading(
        rigidity=case.youngs_modulus[0] * area**2 / (4 * math.pi),
        weight=case.density[0] * area * np.array(surroundings.gravity),
        length=case.length[0],
        clamp_angle=case.clamp_angle[0],
        rotation=case.rotation[0],
        tip_force=np.array(case.tip_force[0]),
        tip_moment=np.array(case.tip_moment[0]),
        point_loads=case.point_loads[0],
    )
    if start is None:
        room = max(free_path(member.obstacles, np.zeros(3)), least_bite(member.obstacles))
        length = min(room, goal.length)
        cut = span_lengths(material, length, member.room, True)
        start = Pose.unloaded(length, goal.rotation, cut)
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return Outcome(*_travel(member, goal, start, tolerance), budget.spent)
    except ArithmeticError:
        return Outcome(work=budget.spent)


def _travel(member: Member, goal: Loading, start: Pose, tolerance: Tolerance) -> tuple[Rest, float]:
    pose, peak = start, 0.0
    fed_far = abs(goal.length - start.length) > 0.01 * goal.length
    for _ in range(MOST_STAGES):
        stage = _next_stage(member, goal, pose)
        pose = sized(member, stage, pose, fed_far)
        if stage is goal:
            break
        rest = come_to_rest(anchored(member, stage, pose), stage, pose, PASSING)
        pose, peak = rest.pose, max(peak, rest.wall_force)
    else:
        raise Unsettled
    tolerance = tolerance._replace(finest=tolerance.usual) if fed_far else tolerance
    member = anchored(member, goal, pose)
    rest = come_to_rest(member, goal, pose, tolerance)
    if (
        np.abs(rest.pose.bend - respanned(start.bend, start.spans, rest.pose.spans)).sum()
        > NEW_SHAPE
    ):
        rest = leave_plane(member, goal, rest, tolerance)
    return rest, max(peak, rest.wall_force)


def _next_stage(member: Member, goal: Loading, pose: Pose) -> Loading:
    feed, turn = goal.length - pose.length, goal.rotation - pose.rotation
    curved = member.material.curved
    share = min(1.0, TURN_STEP / abs(turn)) if curved and turn else 1.0
    if member.confined and abs(feed) > least_bite(member.obstacles):
        most = (0.1 if pose.contact.any() else 0.5) * pose.length
        if feed > 0:
            tip, heading = tip_at_start(member, goal, pose)
            # A curved tip does not go where it points.
            if tip_spans(member.material.wire, len(pose.spans)):
                most = min(most, free_path(member.obstacles, tip))
            most = free_feed(member.obstacles, tip, heading, most)
        share = min(share, most / abs(feed))
    if share >= 1:
        return goal
    return replace(goal, length=pose.length + share * feed, rotation=pose.rotation + share * turn)
