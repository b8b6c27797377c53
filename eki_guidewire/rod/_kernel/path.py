"""Continuation: feed and turn the wire from one state to a pose, in steps that miss nothing."""

from eki_guidewire.arrays import Floats
from eki_guidewire.rod._kernel.detect import faces, flat, height, steepness, within
from eki_guidewire.rod._kernel.grip import release
from eki_guidewire.rod._kernel.layout import (
    ANCHORED,
    ANGLE,
    FRICTION,
    HOLDS,
    LENGTH,
    NONE,
    ROTATION,
    SLIDE,
    STICKING,
    Record,
    Records,
    Work,
)
from eki_guidewire.rod._kernel.settle import settle
from eki_guidewire.rod._kernel.sizing import better_count
from eki_guidewire.rod._kernel.state import lay_out, place_of, read, resume, store
from eki_guidewire.rod._kernel.stick import creep, note_slides
from eki_guidewire.rod._kernel.stretches import gather
from eki_guidewire.rod._kernel.vectors import Vector, get, kernel, norm, plus

ARRIVED, FAILED = 0, -1
TOLERANCE = 1e-6
"""Radians in the last Newton step. It leaves forces about that far off, and shapes its square."""
ALONG_PATH = 5e-4
"""The same at each pose of a path, where nothing is differenced."""
_PASSING = 2e-3  # the tolerance on the way
_BITE = 0.02  # share of the length by which the tip may run into an obstacle in one step
_STEEP = 0.4, 0.7  # bounds on the sine of the angle from which a tip may jam on a wall
_LANDING = 0.03  # its bite then, in radii: more would push it round a fork's ridge, past the jam
_LANDED = 0.5  # and from then until it is held, that share of the feed since, if it is more
_FIRM = 1.0  # the force on a held tip, in EI/L^2
_FINEST = 0.002  # share of the length within which an event is located
_MOST_ROTATION = 0.4  # radians in one step
_MOST_TAPS = 8
_MOST_STEPS = 20000


@kernel
def _free_travel(work: Work, most: float, feeding: bool, held: bool) -> float:
    """How far the tip may be moved blindly: up to an obstacle, and too little into it to pass."""
    job, nodes, arcs, groups = work.job, work.nodes, work.arcs, work.groups
    length = nodes[len(nodes) - 1].s
    travel = min(2.0 * length + 10.0 * job.radius, most)
    fed = get(nodes[job.tip_node].tangent)
    # A curved tip can wedge between two walls, so their friction angles add.
    wedged = 2.0 / (1.0 + job.friction * job.friction) - 1.0
    steep, slid = min(max(wedged, _STEEP[0]), _STEEP[1]), job.slid
    job.slid = 0.0
    for i in range(len(nodes) - 1, job.tip_node - 1, -4):
        p = flat(job, get(nodes[i].position))
        for group in groups:
            if not within(group, p, travel + job.radius):
                continue
            for j in range(group.first, group.stop):
                arc = arcs[j]
                if faces(arc, p):
                    bite, clearance = _BITE * length, max(abs(height(arc, p)) - job.radius, 0.0)
                    if arc.solid:
                        bite = min(bite, -0.15 / arc.curvature)
                    bite = max(bite, 0.5 * job.radius)
                    leads = feeding and i == len(nodes) - 1 and not arc.solid
                    if leads and steepness(arc, p, fed) > steep:
                        if clearance > 1e-3 * job.radius:
                            bite = _LANDING * job.radius
                        elif not held:
                            job.slid = slid
                            bite = min(bite, max(_LANDING * job.radius, _LANDED * slid))
                    travel = min(travel, clearance + bite)
    return travel


@kernel
def _is_held(job: Record, state: Floats) -> bool:
    """Whether the tip presses so firmly that it has settled between sticking and sliding."""
    force = 0.0
    for at in range(job.holds_at, job.holds_at + 4 * int(state[HOLDS]), 4):
        force += norm(read(state, at + 1)) * (state[at] > state[LENGTH] - job.radius)
    undecided = state[ANCHORED] != NONE and state[STICKING] == 0.0
    return force * state[LENGTH] ** 2 > _FIRM and not undecided


@kernel
def _note_peak(work: Work) -> None:
    job = work.job
    for j in range(gather(job, work.nodes, work.touches, work.stretches)):
        job.peak = max(job.peak, norm(get(work.stretches[j].force)))


@kernel
def _guess(work: Work, state: Floats, pose: Vector) -> None:
    work.job.length, work.job.rotation, work.job.angle = pose
    resume(work, state)


@kernel
def _tip_travel(job: Record, way: Vector) -> float:
    """About how far a change of pose moves the tip toward obstacles; never quite 0."""
    return (abs(way[0]) + abs(way[1]) * job.sway if job.obstructed else 0.0) + 1e-300


@kernel
def _is_behind(job: Record, nodes: Records, state: Floats) -> bool:
    """Whether any of a state's touches have yet to slip the way of the feed."""
    behind = False
    if job.remembers and job.friction != 0.0 and abs(job.sliding) == 1.0 and state[HOLDS] > 0:
        for i in range(len(nodes)):
            behind |= state[place_of(i) + SLIDE] != job.sliding
    return behind


@kernel
def _finest(job: Record, state: Floats, travel: float, widest: float) -> float:
    metres = 2.0 * creep(job) if job.reversing else max(_FINEST * state[LENGTH], 0.1 * job.radius)
    return min(metres / travel, 0.05 * widest)


@kernel
def follow(work: Work, state: Floats, pose: Vector) -> int:
    """Bring the wire to (length, rotation, clamp angle). `state` follows it, step by step.

    Steps are shares of the whole way. One that meets an event (buckling, a snap, stick or slip) is
    shortened until it is the finest, which is then taken whatever happens in it.
    Returns ARRIVED, FAILED, or the count of elements with which to go on.
    """
    job = work.job
    way = plus(pose, -1.0, (state[LENGTH], state[ROTATION], state[ANGLE]))
    travel, widest = _tip_travel(job, way), _MOST_ROTATION / max(abs(way[1]), abs(way[2]), 1e-9)
    left, placed, friction, taps = 1.0, False, job.friction, 0
    job.reversing, job.slid = _is_behind(job, work.nodes, state), 0.0
    stride = _finest(job, state, travel, widest) if job.reversing else 1.0
    # Friction that reverses at once does so before the wire has moved, which can raise the force.
    jolt = job.obstructed and state[FRICTION] * friction < 0.0 and not job.reversing
    blind = 2.0 * _LANDING if way[0] > 0.0 and len(work.arcs) > job.discs else 0.5
    for _ in range(_MOST_STEPS):
        finest = _finest(job, state, travel, widest)
        step = 0.0 if jolt and finest < 1.0 else min(stride, widest, left)
        if step * travel > blind * job.radius:
            if not placed:
                lay_out(job, work.nodes, state)
            free = _free_travel(work, 2.0 * step * travel, way[0] > 0.0, _is_held(job, state))
            step = min(step, free / travel)
        step = left if left - step <= min(0.05 * step, blind * job.radius / travel) else step
        last, smooth = step == left, step > 1.1 * finest
        _guess(work, state, plus(pose, step - left, way))
        tolerance = TOLERANCE if job.reversing else job.tolerance if last else _PASSING
        placed = settle(work, 0.5 * step * travel, tolerance, smooth)
        if placed:
            tapped, job.friction = job.friction != friction, friction
            reversed_now = job.reversing and not note_slides(work)
            if (jolt or reversed_now) and not job.sticking:
                release(job)  # A tip that slips as friction reverses is not being driven that way.
            if reversed_now:
                job.reversing, stride = False, 1.0
            store(job, work.nodes, work.holds, state)
            left, stride = left - step, max(stride, 2.0 * step)
            job.slid += step * travel
            if not tapped:
                _note_peak(work)
                count = better_count(job, work.nodes)
                if count != job.count:
                    return count
                if last:
                    return ARRIVED
        elif job.work > job.most_work:
            return FAILED
        elif smooth:
            stride = max(0.3 * step, finest)
        elif job.reversing:
            job.reversing, stride = False, 1.0  # Stick and slip found no rest, so all touches slip.
        elif friction != 0.0 and taps < _MOST_TAPS:
            # Nor did sliding. Lessen friction for one step, as a tap on the rig would.
            taps, job.friction = taps + 1, 0.5 * job.friction
        else:
            return FAILED
        jolt = False
    return FAILED
