"""Where the wire touches the obstacles, or soon may.

The gap is tested at the nodes, and between them wherever it has a minimum along the wire. Such a
place slides with the wire, so a contact feels no mesh as it passes from element to element.
"""

import math

from eki_guidewire.rod._kernel.beam import point_at, shapes, slopes, span, tangents
from eki_guidewire.rod._kernel.layout import NONE, Record, Records, Work
from eki_guidewire.rod._kernel.vectors import (
    UP,
    ZERO,
    Vector,
    cross,
    dot,
    get,
    inlined,
    kernel,
    norm,
    plus,
    put,
    scale,
)

RIGID = 1e9
"""A rigid contact's stiffness in EI/L^3. It yields by about 1e-8 of the length."""
_OVERLAP = 1e-9  # metres by which neighbouring arcs overlap, so that no point falls between
# A wire that parts from a disc by less than this share of its curvature may come to lie along it.
_WRAPPING = 0.3
_AHEAD = 3.0  # nodes: one list of groups serves about twice as many


@kernel
def flat(job: Record, point: Vector) -> Vector:
    """A point as the walls see it."""
    return point[0] - job.shift[0], point[1] - job.shift[1], 0.0


@kernel
def faces(arc: Record, p: Vector) -> bool:
    """Whether the distance from p along the wall has a minimum on this arc."""
    return (dot(plus(p, -1.0, get(arc.start)), get(arc.start_tangent)) >= -_OVERLAP) & (
        dot(plus(p, -1.0, get(arc.end)), get(arc.end_tangent)) <= _OVERLAP
    )


@kernel
def _outward(arc: Record, p: Vector) -> Vector:
    """Along the arc's normal through p. It is linear in p, and of unit length on the arc."""
    return plus(get(arc.normal), -arc.curvature, plus(p, -1.0, get(arc.start)))


@kernel
def height(arc: Record, p: Vector) -> float:
    """Signed distance from the arc's circle, in a form that also holds for a straight line."""
    d = plus(p, -1.0, get(arc.start))
    above = 2.0 * dot(d, get(arc.normal)) - arc.curvature * dot(d, d)
    return above / (1.0 + norm(_outward(arc, p)))


@kernel
def steepness(arc: Record, p: Vector, way: Vector) -> float:
    """The sine of the angle at which a unit vector at p heads for the arc."""
    toward = dot(way, _outward(arc, p)) / max(norm(_outward(arc, p)), 1e-12)
    return -toward if height(arc, p) > 0.0 else toward


@kernel
def within(circle: Record, p: Vector, reach: float) -> bool:
    d = plus(p, -1.0, get(circle.middle))
    return dot(d, d) < (circle.bound + reach) * (circle.bound + reach)


@inlined
def _begin(job: Record, nodes: Records, touch: Record, e: int, u: float) -> None:
    touch.element, touch.u, touch.s = e, u, nodes[2 * e].s + u * span(nodes, e)
    touch.at_tip = (u == 1.0) & (2 * e + 3 == len(nodes))
    put(touch.point, point_at(nodes, e, u))
    put(touch.tangent, tangents(nodes, e, shapes(u)))
    touch.obstacle, touch.active = NONE, False
    touch.held = touch.force = touch.parting = touch.curvature = 0.0
    touch.weight, touch.slide, touch.stuck = 1.0, job.sliding, False


@kernel
def _add(
    job: Record, nodes: Records, touches: Records, arc: Record, e: int, u: float, side: float
) -> None:
    """Note the touch at u if it is near. `side` is the wire's side of the arc; 0 if as seen."""
    p = flat(job, point_at(nodes, e, u))
    distance = height(arc, p)
    if side == 0.0:
        side = 1.0 if arc.solid or distance >= 0.0 else -1.0
    gap = side * distance - job.radius
    if gap > job.horizon or job.touches == len(touches) or not faces(arc, p):
        return
    outward = _outward(arc, p)
    inverse = side / max(norm(outward), 1e-12)
    normal, curvature = scale(inverse, outward), -arc.curvature * inverse
    along = dot(cross(UP, normal), tangents(nodes, e, shapes(u)))
    bend = dot(normal, tangents(nodes, e, slopes(u))) / span(nodes, e)
    parting, at_node, weight = bend + curvature * along * along, u in (0.5, 1.0), 1.0
    if at_node and arc.solid and not (u == 1.0 and 2 * e + 3 == len(nodes)):
        weight = min(1.0 - parting / (_WRAPPING * curvature), 1.0)
    if weight <= 0.0 or (not at_node and parting <= 0.0):
        return
    touch = touches[job.touches]
    _begin(job, nodes, touch, e, u)
    put(touch.normal, normal)
    touch.gap, touch.obstacle, touch.curvature = gap, arc.obstacle, curvature
    touch.parting, touch.weight = 0.0 if at_node else parting, weight
    job.touches += 1


@inlined
def _facing_part(arc: Record, a: Vector, b: Vector) -> tuple[float, float]:
    """The shares of the line from a to b between which it may face the arc."""
    first, last = 0.0, 1.0
    ends = (
        (get(arc.start), get(arc.start_tangent)),
        (get(arc.end), scale(-1.0, get(arc.end_tangent))),
    )
    for end, inward in ends:
        at_a, at_b = dot(plus(a, -1.0, end), inward), dot(plus(b, -1.0, end), inward)
        if at_a < 0.0 and at_b < 0.0:
            return 1.0, 0.0
        # The margin allows for the wire not being that line.
        if at_a < 0.0:
            first = max(first, at_a / (at_a - at_b) - 0.02)
        elif at_b < 0.0:
            last = min(last, at_a / (at_a - at_b) + 0.02)
    return first, last


@inlined
def _slope(job: Record, nodes: Records, arc: Record, e: int, u: float) -> float:
    return dot(tangents(nodes, e, shapes(u)), _outward(arc, flat(job, point_at(nodes, e, u))))


@inlined
def _level_place(job: Record, nodes: Records, arc: Record, e: int, k: int) -> float:
    """The u before the element's node k at which the wire runs along the arc; -1 if none."""
    a, b = flat(job, get(nodes[2 * e + k - 1].position)), flat(job, get(nodes[2 * e + k].position))
    first, last = _facing_part(arc, a, b)
    if first >= last:
        return -1.0
    low, high = 0.5 * (k - 1 + first), 0.5 * (k - 1 + last)
    before, after = _slope(job, nodes, arc, e, low), _slope(job, nodes, arc, e, high)
    if (before < 0.0) == (after < 0.0):
        return -1.0
    for _ in range(3):
        u = low + (high - low) * before / (before - after)
        slope = _slope(job, nodes, arc, e, u)
        if (slope < 0.0) == (before < 0.0):
            low, before = u, slope
        else:
            high, after = u, slope
    u = low + (high - low) * before / (before - after)
    return min(max(u, 0.5 * (k - 1) + 1e-12), 0.5 * k - 1e-12)


@inlined
def _crossing(arc: Record, a: Vector, b: Vector) -> float:
    """The side from which the line from a to b passes through the arc's chord; 0 if it does not."""
    start, end = plus(get(arc.start), -1.0, a), plus(get(arc.end), -1.0, a)
    path, chord = plus(b, -1.0, a), plus(end, -1.0, start)
    if arc.solid or (cross(path, start)[2] < 0.0) == (cross(path, end)[2] < 0.0):
        return 0.0
    left = cross(start, chord)[2] > 0.0
    if left == (cross(plus(start, -1.0, path), chord)[2] > 0.0):
        return 0.0
    return 1.0 if left else -1.0


@inlined
def _list_groups(groups: Records, listed: Records, p: Vector, reach: float) -> int:
    count = 0
    for g in range(len(groups)):
        if within(groups[g], p, reach):
            listed[count] = g
            count += 1
    return count


@inlined
def _abreast(group: Record, p: Vector, margin: float) -> bool:
    """Whether any point within `margin` of p may face one of the group's arcs."""
    d, way = plus(p, -1.0, get(group.middle)), get(group.way)
    return (
        abs(dot(d, way)) * group.cosine - abs(cross(d, way)[2]) * group.sine <= group.bound + margin
    )


@inlined
def _passes(arc: Record, a: Vector, b: Vector) -> bool:
    """Whether the line from a to b is neither wholly before the arc nor wholly beyond it."""
    start, first, end, last = (
        get(arc.start),
        get(arc.start_tangent),
        get(arc.end),
        get(arc.end_tangent),
    )
    begun = max(dot(plus(a, -1.0, start), first), dot(plus(b, -1.0, start), first)) >= -_OVERLAP
    return begun & (min(dot(plus(a, -1.0, end), last), dot(plus(b, -1.0, end), last)) <= _OVERLAP)


@inlined
def _shortlist(work: Work, listed: int, a: Vector, b: Vector, reach: float) -> int:
    """List the arcs that the line from a to b passes within reach, from so many listed groups."""
    p, half = scale(0.5, plus(a, 1.0, b)), 0.5 * norm(plus(b, -1.0, a)) + _OVERLAP
    count = 0
    for g in range(listed):
        group = work.groups[work.nearby[0, g]]
        if within(group, p, reach) and _abreast(group, p, half):
            arcs = work.arcs[group.first : group.stop]
            for i in range(len(arcs)):
                if within(arcs[i], p, reach) and _passes(arcs[i], a, b):
                    work.nearby[1, count] = group.first + i
                    count += 1
    return count


@inlined
def _add_lid(job: Record, nodes: Records, touches: Records, e: int, k: int) -> None:
    z = nodes[2 * e + k].position[2]
    gap = 0.5 * job.lid_gap - job.radius - abs(z)
    if not job.planar and gap < job.horizon and job.touches < len(touches):
        touch = touches[job.touches]
        _begin(job, nodes, touch, e, 0.5 * k)
        put(touch.normal, scale(-math.copysign(1.0, z), UP))
        touch.gap, touch.at_tip = gap, False
        job.touches += 1


@kernel
def keep_touches(job: Record, nodes: Records, touches: Records) -> None:
    """In place of `detect`: keep each touch's place on the wire and its obstacle's plane."""
    for i in range(job.touches):
        touch = touches[i]
        point = point_at(nodes, touch.element, touch.u)
        touch.gap += dot(get(touch.normal), plus(point, -1.0, get(touch.point)))
        put(touch.point, point)
        touch.held, touch.parting, touch.curvature = touch.kept, 0.0, 0.0


@kernel
def detect(work: Work) -> None:
    """List the touches from clamp to tip.

    A wall has no thickness, so the wire's side is found by counting crossings from the clamp. A
    node that has passed through is pushed back by the nearest arc, not on.
    """
    job, nodes, arcs, touches = work.job, work.nodes, work.arcs, work.touches
    nearby = work.nearby[1]
    job.touches, job.crossed = 0, False
    behind, home = NONE, 0.0  # the wall that the wire has passed through, and from which side
    centre, covered, listed = ZERO, 0.0, 0  # a circle, and how many groups reach into it
    for node in range(1, len(nodes)):
        e, k = (node - 1) // 2, 2 - node % 2
        a, b = flat(job, get(nodes[node - 1].position)), flat(job, get(nodes[node].position))
        reach = 0.25 * span(nodes, e) + job.radius + job.horizon
        reach += 0.0 if behind == NONE else 2.0 * span(nodes, e)
        if norm(plus(scale(0.5, plus(a, 1.0, b)), -1.0, centre)) + reach > covered:
            centre = plus(b, _AHEAD, plus(b, -1.0, a))
            covered = reach + (_AHEAD + 0.6) * norm(plus(b, -1.0, a))
            listed = _list_groups(work.groups, work.nearby[0], centre, covered)
        count = _shortlist(work, listed, a, b, reach)
        was_behind = behind
        for i in range(count):
            side = _crossing(arcs[nearby[i]], a, b)
            if side != 0.0:
                job.crossed, home = True, side
                behind = arcs[nearby[i]].obstacle if behind == NONE else NONE
        nearest, depth = -1, math.inf
        for i in range(count):
            arc = arcs[nearby[i]]
            if arc.obstacle != behind and arc.obstacle != was_behind:
                u = _level_place(job, nodes, arc, e, k)
                if u >= 0.0:
                    _add(job, nodes, touches, arc, e, u, 0.0)
            if not faces(arc, b):
                continue
            if arc.obstacle != behind:
                _add(job, nodes, touches, arc, e, 0.5 * k, 0.0)
            elif abs(height(arc, b)) < depth:
                nearest, depth = nearby[i], abs(height(arc, b))
        if nearest >= 0:
            _add(job, nodes, touches, arcs[nearest], e, 0.5 * k, home)
        _add_lid(job, nodes, touches, e, k)
