"""The one compiled entry point: every member's case in, its equilibrium out."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.rod._kernel import layout
from eki_guidewire.rod._kernel.beam import point_at
from eki_guidewire.rod._kernel.grip import release
from eki_guidewire.rod._kernel.layout import KNOT, REST, SHARE, Record, Records, Work
from eki_guidewire.rod._kernel.material import sway
from eki_guidewire.rod._kernel.path import ARRIVED, FAILED, follow
from eki_guidewire.rod._kernel.sizing import COUNTS, spread, tip_node
from eki_guidewire.rod._kernel.state import (
    clamp,
    flatten,
    nodes_in,
    place_of,
    read,
    remesh,
    spin,
    store,
)
from eki_guidewire.rod._kernel.stretches import gather
from eki_guidewire.rod._kernel.vectors import (
    OPTIONS,
    ZERO,
    dot,
    get,
    kernel,
    norm,
    plus,
    put,
    scale,
)

# The columns of a case, in the order of `Cases`.
MODULUS, DENSITY, DIAMETER, LENGTH, ANGLE, ROTATION, FRICTION, SLIDING, WALL_STIFFNESS = range(9)
MOST_WORK, STICKING, FORCE, MOMENT, SHIFT, DISCS = 9, 10, 11, 14, 17, 19
_FED = 0.01  # share of the length: a longer feed is no step of a finite difference
_MOST_MESHES = 12  # in one solve, after which the last is kept
_ASKEW = 1e-4  # radians
_FLAT = 1e-9  # radians out of the plane, summed over the nodes, that count as none


@kernel
def _is_valid(work: Work, case: Floats, start: Floats) -> bool:
    count, holds, total = start[layout.COUNT], start[layout.HOLDS], 0.0
    least = 0 if start[layout.LENGTH] <= 0.0 else 2
    if not (least <= count <= len(work.before) // 2 and 0 <= holds <= len(work.holds)):
        return False
    for i in range(len(case)):
        total += case[i] if i != WALL_STIFFNESS and i != MOST_WORK else 0.0
    for i in range(place_of(nodes_in(start))):
        total += start[i]
    for i in range(4 * int(holds)):
        total += start[work.job.holds_at + i]
    smallest = min(case[MODULUS], case[DIAMETER], case[LENGTH])
    positive = smallest > 0.0 and case[WALL_STIFFNESS] > 0.0 and case[MOST_WORK] > 0.0
    return math.isfinite(total) and positive


@kernel
def _take_material(work: Work, material: Floats, point_loads: Floats, length: float) -> bool:
    """Make these the member's. Returns whether they make sense."""
    job, total, sound = work.job, 0.0, True
    job.curved = job.tip_length > 0.0
    job.uniform = work.profile.shape[1] == 1 and work.profile[SHARE, 0] == 1.0
    for k in range(material.shape[1]):
        for row in range(3):
            work.material[row, k] = material[row, k]
            total += material[row, k]
        sound &= material[SHARE, k] > 0.0 and material[KNOT, k] >= material[KNOT, max(k - 1, 0)]
        job.curved |= material[REST, k] != 0.0
        job.uniform &= material[REST, k] == 0.0 and material[SHARE, k] == 1.0
    for i in range(len(point_loads)):
        for p in range(3):
            work.point_loads[i, p] = point_loads[i, p]
            total += point_loads[i, p]
    job.sway = sway(job, material, length)
    return sound and math.isfinite(total)


@kernel
def _load(job: Record, arcs: Records, case: Floats) -> None:
    radius = 0.5 * case[DIAMETER]
    area = math.pi * radius * radius
    job.radius, job.stiffness = radius, 0.25 * case[MODULUS] * area * radius * radius
    compliance = 1.0 / job.stiffness
    put(job.weight, scale(case[DENSITY] * area * compliance, get(job.gravity)))
    for p in range(3):
        job.force[p], job.moment[p] = compliance * case[FORCE + p], compliance * case[MOMENT + p]
    put(job.shift, (case[SHIFT], case[SHIFT + 1], 0.0))
    job.sliding, job.remembers = min(max(case[SLIDING], -1.0), 1.0), case[STICKING] != 0.0
    job.friction = case[FRICTION] * job.sliding
    job.wall_stiffness = compliance * case[WALL_STIFFNESS]
    job.peak, job.work, job.most_work = 0.0, 0.0, case[MOST_WORK]
    for i in range(job.discs):
        arc, disc = arcs[i], read(case, DISCS + 3 * i)
        arc.bound = max(disc[2], 1e-7)
        arc.curvature = -1.0 / arc.bound
        put(arc.middle, plus((disc[0], disc[1], 0.0), -1.0, get(job.shift)))
        put(arc.start, plus(get(arc.middle), arc.bound, get(arc.normal)))


@kernel
def _rotation(job: Record, case: Floats) -> float:
    """Turning a straight wire changes nothing.

    Among obstacles, symmetry alone would hold a curved tip in a plane that it is about to leave.
    """
    if job.flat and job.curved:
        return math.pi * round(case[ROTATION] / math.pi)
    if job.tip_length > 0.0 and job.obstructed and abs(math.sin(case[ROTATION])) < _FLAT:
        return case[ROTATION] + _ASKEW
    return case[ROTATION] if job.curved else 0.0


@kernel
def _begin(job: Record, nodes: Records, holds: Records, case: Floats, state: Floats) -> None:
    """The state of a straight wire, which among obstacles has barely left the clamp."""
    job.length = min(case[LENGTH], case[DIAMETER]) if job.obstructed else case[LENGTH]
    job.rotation = _rotation(job, case)
    job.angle, job.holds, job.anchor_from_tip, job.reversing = case[ANGLE], 0, 0.0, False
    put(job.anchor, ZERO)
    release(job)
    for i in range(len(nodes)):
        clamp(job, nodes[i])
    store(job, nodes, holds, state)


@kernel
def _choose_space(job: Record, state: Floats, rotation: float) -> None:
    """A wire with no curved tip that lies, curves and is loaded in the plane is solved there."""
    out = abs(job.weight[2]) + abs(job.force[2]) + abs(job.moment[0]) + abs(job.moment[1])
    tilt = abs(rotation - state[layout.ROTATION])
    for i in range(nodes_in(state)):
        tilt += abs(state[place_of(i) + 2]) + abs(state[place_of(i) + 5])
    job.planar = job.flat or (out == 0.0 and tilt < _FLAT and job.tip_length == 0.0)
    job.obstructed = job.obstructed or (not job.planar and job.lid_gap < math.inf)


@kernel
def _axial_force(work: Work) -> float:
    job, nodes, touches, given = work.job, work.nodes, work.touches, work.point_loads
    load = plus(get(job.force), job.length, get(job.weight))
    for i in range(len(given)):
        load = plus(load, 1.0 / job.stiffness, (given[i, 1], given[i, 2], 0.0))
    for i in range(job.touches):
        load = plus(load, touches[i].force, get(touches[i].push))
    if job.sticking:
        load = plus(load, 1.0, get(job.grip))
    return -job.stiffness * dot(load, get(nodes[0].tangent))


@kernel
def _trace(nodes: Records, line: Floats) -> None:
    count, pieces = len(nodes) // 2, len(line) - 1
    for i in range(1, len(line)):
        e = (i * count - 1) // pieces
        line[i, 0], line[i, 1], line[i, 2] = point_at(nodes, e, (i * count - e * pieces) / pieces)


@kernel
def _report_contacts(work: Work, obstacles: Ints, contacts: Floats) -> None:
    """Fill the slots from clamp to tip. If they are too few, the weakest contacts are left out."""
    stretches, slot = work.stretches, 0
    count = gather(work.job, work.nodes, work.touches, stretches)
    for j in range(count):
        stretch, stronger = stretches[j], 0
        for other in range(count):
            stronger += norm(get(stretches[other].force)) > norm(get(stretch.force))
        if stretch.total > 0.0 and stronger < len(obstacles) and slot < len(obstacles):
            obstacles[slot] = stretch.obstacle
            for p in range(3):
                contacts[slot, p] = stretch.point[p] / stretch.total
                contacts[slot, 3 + p] = stretch.force[p] * work.job.stiffness
            slot += 1


@njit(inline="always")  # without reference counting, a function cannot return arrays
def _with_count(room: Work, count: int) -> Work:
    """The part of the memory that so many elements use."""
    return Work(
        room.job,
        room.nodes[: 2 * count + 1],
        room.before,
        room.elements[:count],
        room.arcs,
        room.groups,
        room.nearby,
        room.touches,
        room.stretches,
        room.holds,
        room.profile,
        room.material,
        room.point_loads,
    )


@kernel
def _use_count(job: Record, nodes: Records, count: int) -> None:
    if job.count != count:
        job.count, job.tip_node = count, tip_node(job, count)
        spread(job, nodes[: 2 * count + 1])


@kernel
def _solve(room: Work, case: Floats, state: Floats) -> bool:
    """Bring a member to rest, with as many elements as it needs on the way."""
    job = room.job
    job.obstructed = len(room.arcs) > 0
    job.fed = abs(case[LENGTH] - state[layout.LENGTH]) > _FED * case[LENGTH]
    fixed, rotation = job.fixed_count, _rotation(job, case)
    if state[layout.LENGTH] <= 0.0:
        _use_count(job, room.nodes, fixed or COUNTS[0])
        _begin(job, room.nodes[: 2 * job.count + 1], room.holds, case, state)
    if not (job.curved and state[layout.CURVED]) and rotation != state[layout.ROTATION]:
        # The wire was straight, or is now, so there is no turn to follow.
        spin(state, rotation)
    if job.flat:
        flatten(job, state, rotation)
    _choose_space(job, state, rotation)
    outcome = fixed or int(state[layout.COUNT])
    for mesh in range(1, _MOST_MESHES + 1):
        _use_count(job, room.nodes, outcome)
        work = _with_count(room, outcome)
        if state[layout.COUNT] != job.count or state[layout.EVEN] != job.even:
            remesh(job, work.nodes, work.before, state)
        job.fixed_count = job.count if mesh == _MOST_MESHES else fixed
        outcome = follow(work, state, (case[LENGTH], rotation, case[ANGLE]))
        if outcome in (ARRIVED, FAILED):
            break
    job.fixed_count = fixed
    return outcome == ARRIVED


def _compile(sources: str) -> Callable[..., Any]:
    # Numba's cache watches only this file. It does key on a closure's values, so a digest of the
    # whole package keeps a change elsewhere from leaving stale code behind.
    def solve_members(
        jobs: Records,
        nodes: Records,
        before: Records,
        elements: Records,
        arcs: Records,
        groups: Records,
        nearby: Records,
        touches: Records,
        stretches: Records,
        holds: Records,
        profile: Floats,
        material: Floats,
        loads: Floats,
        cases: Floats,
        materials: Floats,
        point_loads: Floats,
        states: Floats,
        converged: Bools,
        lines: Floats,
        forces: Floats,
        obstacles: Ints,
        contacts: Floats,
    ) -> None:
        _ = sources
        job = jobs[0]
        room = Work(
            job,
            nodes,
            before,
            elements,
            arcs,
            groups,
            nearby,
            touches,
            stretches,
            holds,
            profile,
            material,
            loads,
        )
        job.even, job.count = len(arcs) + len(loads) > 0, 0
        for member in range(len(cases)):
            # Where the states are fewer than the cases, each goes through several in turn.
            case, state = cases[member], states[member % len(states)]
            if member >= len(states) and not converged[member - len(states)]:
                continue
            if not _is_valid(room, case, state):
                continue
            if not _take_material(room, materials[member], point_loads[member], case[LENGTH]):
                continue
            _load(job, arcs, case)
            if _solve(room, case, state):
                work = _with_count(room, job.count)
                converged[member] = True
                _trace(work.nodes, lines[member])
                forces[0, member] = _axial_force(work)
                forces[1, member] = job.peak * job.stiffness
                _report_contacts(work, obstacles[member], contacts[member])
            forces[2, member] = min(job.work, job.most_work)

    return njit(cache=True, nogil=True, **OPTIONS)(solve_members)


def _digest() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


solve_members = _compile(_digest())
