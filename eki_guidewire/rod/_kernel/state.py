"""A member's state as a row of numbers, and the first guess that it gives for the next pose."""

import math

from eki_guidewire.arrays import Floats
from eki_guidewire.rod._kernel.beam import arc_length, mesh, place, shapes, span, tangents
from eki_guidewire.rod._kernel.layout import (
    ANCHOR,
    ANCHOR_FROM_TIP,
    ANCHORED,
    ANGLE,
    COUNT,
    CURVED,
    EVEN,
    FRAMES,
    FRICTION,
    GRIP,
    HOLDS,
    LENGTH,
    PER_NODE,
    ROTATION,
    SLIDE,
    STICKING,
    Record,
    Records,
    Work,
)
from eki_guidewire.rod._kernel.sizing import spread
from eki_guidewire.rod._kernel.stick import begin_slides
from eki_guidewire.rod._kernel.vectors import (
    UP,
    Vector,
    cross,
    dot,
    get,
    inlined,
    kernel,
    mix,
    plus,
    put,
    scale,
    unit,
)


@kernel
def read(row: Floats, at: int) -> Vector:
    return row[at], row[at + 1], row[at + 2]


@kernel
def write(row: Floats, at: int, a: Vector) -> None:
    row[at], row[at + 1], row[at + 2] = a


@kernel
def place_of(node: int) -> int:
    return FRAMES + PER_NODE * node


@kernel
def nodes_in(state: Floats) -> int:
    return 2 * int(state[COUNT]) + 1


@kernel
def store(job: Record, nodes: Records, holds: Records, state: Floats) -> None:
    state[LENGTH], state[ROTATION], state[ANGLE] = job.length, job.rotation, job.angle
    state[FRICTION], state[ANCHORED], state[HOLDS] = job.friction, job.anchored, job.holds
    state[ANCHOR_FROM_TIP], state[STICKING] = job.anchor_from_tip, job.sticking
    state[CURVED], state[COUNT], state[EVEN] = job.curved, len(nodes) // 2, job.even
    for p in range(3):
        state[ANCHOR + p], state[GRIP + p] = job.anchor[p], job.grip[p]
    for i in range(len(nodes)):
        write(state, place_of(i), get(nodes[i].tangent))
        write(state, place_of(i) + 3, get(nodes[i].director))
        state[place_of(i) + SLIDE] = nodes[i].slide if job.reversing else job.sliding
    for j in range(job.holds):
        state[job.holds_at + 4 * j] = holds[j].s
        write(state, job.holds_at + 4 * j + 1, get(holds[j].force))


@kernel
def lay_out(job: Record, nodes: Records, state: Floats) -> None:
    """Put nodes that are spread like a state's where it has them."""
    for i in range(len(nodes)):
        nodes[i].s = arc_length(job, nodes[i], state[LENGTH])
        put(nodes[i].tangent, read(state, place_of(i)))
        put(nodes[i].director, read(state, place_of(i) + 3))
        nodes[i].slide = state[place_of(i) + SLIDE]
    place(nodes)


@kernel
def recall(job: Record, before: Records, state: Floats) -> None:
    """Lay a state's own nodes out at the start of `before`."""
    nodes, even = before[: nodes_in(state)], job.even
    job.even = state[EVEN] != 0.0
    spread(job, nodes)
    job.even = even
    lay_out(job, nodes, state)


@kernel
def remesh(job: Record, nodes: Records, before: Records, state: Floats) -> None:
    """Rewrite a state for these nodes, which may be more or fewer than its own."""
    recall(job, before, state)
    old, e = before[: nodes_in(state)], 0
    for i in range(len(nodes)):
        s = arc_length(job, nodes[i], state[LENGTH])
        while 2 * e + 3 < len(old) and old[2 * e + 2].s < s:
            e += 1
        u = min(max((s - old[2 * e].s) / span(old, e), 0.0), 1.0)
        a, b, c = old[2 * e], old[2 * e + 1], old[2 * e + 2]
        director = mix(shapes(u), get(a.director), get(b.director), get(c.director))
        _orient(nodes[i], tangents(old, e, shapes(u)), director, 1.0, 0.0)
        write(state, place_of(i), get(nodes[i].tangent))
        write(state, place_of(i) + 3, get(nodes[i].director))
        state[place_of(i) + SLIDE] = old[2 * e + int(2.0 * u + 0.5)].slide
    state[COUNT], state[EVEN] = len(nodes) // 2, job.even


@kernel
def spin(state: Floats, rotation: float) -> None:
    """Turn a state's wire about its own centre line, which does not move."""
    cosine, sine = math.cos(rotation - state[ROTATION]), math.sin(rotation - state[ROTATION])
    for at in range(FRAMES, place_of(nodes_in(state)), PER_NODE):
        tangent, director = read(state, at), read(state, at + 3)
        write(state, at + 3, plus(scale(cosine, director), sine, cross(tangent, director)))
    state[ROTATION] = rotation


@inlined
def _orient(node: Record, tangent: Vector, director: Vector, cosine: float, sine: float) -> None:
    """Set a frame from two rough vectors, turned about the first."""
    tangent = unit(tangent)
    binormal = unit(cross(tangent, director))
    put(node.tangent, tangent)
    put(node.director, plus(scale(cosine, cross(binormal, tangent)), sine, binormal))


@kernel
def clamp(job: Record, node: Record) -> None:
    """Give a node the clamp's frame."""
    tangent = (math.cos(job.angle), math.sin(job.angle), 0.0)
    _orient(node, tangent, cross(UP, tangent), math.cos(job.rotation), math.sin(job.rotation))


@kernel
def _follow_shaft(job: Record, nodes: Records, state: Floats) -> None:
    """Among obstacles the shaft follows its own track; a free one keeps its shape and grows."""
    turn = job.rotation - state[ROTATION]
    cosine, sine, e = math.cos(turn), math.sin(turn), 0
    side = math.copysign(1.0, math.cos(job.rotation))
    was = state[LENGTH] if job.obstructed else job.length
    for i in range(job.tip_node + 1):
        while 2 * e + 2 < job.tip_node and arc_length(job, nodes[2 * e + 2], was) < nodes[i].s:
            e += 1
        low, high = arc_length(job, nodes[2 * e], was), arc_length(job, nodes[2 * e + 2], was)
        weights = shapes(min((nodes[i].s - low) / (high - low), 1.0))
        a, b, c = place_of(2 * e), place_of(2 * e + 1), place_of(2 * e + 2)
        tangent = mix(weights, read(state, a), read(state, b), read(state, c))
        if job.planar:
            tangent = unit(tangent)
            put(nodes[i].tangent, tangent)
            put(nodes[i].director, scale(side, cross(UP, tangent)))
        else:
            director = mix(weights, read(state, a + 3), read(state, b + 3), read(state, c + 3))
            _orient(nodes[i], tangent, director, cosine, sine)


@kernel
def flatten(job: Record, state: Floats, rotation: float) -> None:
    """Press a state into its plane, at a rotation that is a multiple of half a turn."""
    state[ROTATION], state[ANCHOR + 2], state[GRIP + 2] = rotation, 0.0, 0.0
    side = math.cos(rotation)
    for i in range(nodes_in(state)):
        x, y, _ = read(state, place_of(i))
        tangent = unit((x, y, 0.0))
        write(state, place_of(i), tangent)
        write(state, place_of(i) + 3, scale(side, cross(UP, tangent)))
    for j in range(int(state[HOLDS])):
        state[job.holds_at + 4 * j + 3] = 0.0


@kernel
def _carry_tip(job: Record, nodes: Records, state: Floats) -> None:
    """A curved tip rides on the shaft's end."""
    t0, d0 = read(state, place_of(job.tip_node)), read(state, place_of(job.tip_node) + 3)
    t1, d1 = get(nodes[job.tip_node].tangent), get(nodes[job.tip_node].director)
    b0, b1 = cross(t0, d0), cross(t1, d1)
    for i in range(job.tip_node + 1, len(nodes)):
        t, d = read(state, place_of(i)), read(state, place_of(i) + 3)
        tangent = mix((dot(t, t0), dot(t, d0), dot(t, b0)), t1, d1, b1)
        director = mix((dot(d, t0), dot(d, d0), dot(d, b0)), t1, d1, b1)
        _orient(nodes[i], tangent, director, 1.0, 0.0)


@kernel
def resume(work: Work, state: Floats) -> None:
    """Guess the shape at the job's length, rotation and angle from a state nearby."""
    job, nodes = work.job, work.nodes
    mesh(work)
    _follow_shaft(job, nodes, state)
    _carry_tip(job, nodes, state)
    clamp(job, nodes[0])
    place(nodes)
    job.touches = 0
    job.anchored = int(state[ANCHORED])
    job.anchor_from_tip, job.sticking = state[ANCHOR_FROM_TIP], state[STICKING] != 0.0
    job.holds = min(int(state[HOLDS]), len(work.holds))
    for p in range(3):
        job.anchor[p], job.grip[p] = state[ANCHOR + p], state[GRIP + p]
    for j in range(job.holds):
        at = job.holds_at + 4 * j
        at_tip = state[at] > state[LENGTH] * (1.0 - 1e-9)
        work.holds[j].s = job.length if at_tip else state[at]
        put(work.holds[j].force, read(state, at + 1))
    if job.reversing:
        recall(job, work.before, state)
        begin_slides(work)
