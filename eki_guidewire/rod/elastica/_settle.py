"""Damped time stepping of the similar rod until it rests. Time is counted in steps."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats
from eki_guidewire.rod.elastica._contact import Obstacles, find_touches, nearby, press, press_flat
from eki_guidewire.rod.elastica._kernels import (
    RodArrays,
    borrowed,
    drift,
    elastic_loads,
    intact,
    kick,
)
from eki_guidewire.rod.elastica._similar import HEAVINESS, Chain
from eki_guidewire.rod.elastica._spline import STEPPING

STRIDE = 16
"""Steps between two looks at the damping, the rod's length and whether it rests."""
DAMPING = 1.7
"""Damping rate over the frequency of the present motion. Just under critical is quickest."""
VISCOSITY = 0.1
"""Damping in proportion to stiffness, in steps. It stills the fast modes that blur the forces."""
LEFT_OF_MOVE = 0.01
"""Share of its move that a rod may leave undone, within the two tolerances of `Limits`."""
PATIENCE = 200.0
"""Radians of the slowest mode after which a rod that still moves is given up."""
MOST_STEPS = 1500
"""The same in steps, over the square of the spans, for a load so absurd that no mode is quick."""
SURE_SHARE = 0.6
"""Share of an estimated frequency that is relied on, since thrust lowers it."""
PAIR_EFFORT, LISTING_EFFORT = 0.015, 0.001
"""What a span and a piece of obstacle add to a step when they are near, and when that is tested."""
DEEPEST = 0.95
"""Share of the way to a wall's far side at which the wire counts as gone through."""


class Limits(NamedTuple):
    """When to stop, and how gently to start."""

    tolerance: float
    """Metres that a node may have left to go."""
    finest: float
    """The same after a very small move, which someone may be about to difference."""
    speed: float
    """Metres per step, so that the wire cannot jump through an obstacle."""
    force: float
    """First cap on a touch's force. It rises, easing out a wire that starts inside an obstacle."""
    effort: float
    """What the stepping may cost, in steps of a free rod."""
    damped: float
    """The least frequency that the damping is set for, as a share of the slowest mode's."""


@njit(cache=True, nogil=True, error_model="numpy")
def settle(
    owned: RodArrays,
    chain: Chain,
    obstacles: Obstacles,
    limits: Limits,
    held: Floats,
    touches: np.ndarray,
) -> tuple[int, float]:
    """Step the rod to rest. Returns the number of `touches`, or -1 if it failed, and the effort.

    `held` (2, 3, nodes) follows the contact forces with a lag, as `press` describes.
    """
    rod: RodArrays = borrowed(owned)  # type: ignore[call-arg]
    nodes, spans, bare_mass = rod.position_collection, chain.spans, rod.mass.copy()
    first_nodes = nodes.copy()
    loads = np.zeros((3, 3, len(bare_mass)))
    net, past, moved = np.zeros_like(held), np.zeros_like(held), np.zeros_like(held)
    pairs = np.empty((len(obstacles.pieces) * len(spans), 3), np.int64)
    margin, slack, near = 0.2 * spans[0], -1.0, 0
    frequency, speed, cap = 2 * chain.slowest, 0.0, limits.force
    effort = 0.0
    for step in range(int(min(PATIENCE / chain.slowest, MOST_STEPS * len(spans) ** 2))):
        effort += 1 + near * PAIR_EFFORT + (len(pairs) * LISTING_EFFORT if slack < 0 else 0.0)
        if effort > limits.effort:
            return -1, limits.effort
        looking = step % STRIDE == 0
        if looking:
            _hold_length(rod, chain, held)
        elastic_loads(rod)

        if slack < 0:
            near, slack = nearby(nodes, spans, obstacles, margin, pairs), margin
        loads.fill(0.0)
        count, capped = 0, False
        if near:
            count = find_touches(nodes, spans, obstacles, pairs[:near], touches)
            capped = press(nodes, spans, chain.shaft, touches[:count], obstacles, cap, held, loads)
        if obstacles.play < np.inf:
            capped |= press_flat(nodes, spans, obstacles, cap, loads)
        _weigh_down(rod.mass, rod.velocity_collection, bare_mass, loads)
        _load(rod, chain, loads, held, min(frequency, 1.0), net, VISCOSITY if step else 0.0)

        if looking:
            pierced = False
            for touch in touches[:count]:
                pierced |= touch.depth > DEEPEST * touch.reach
            if pierced or not intact(rod.sigma):
                return -1, effort
            # What is left to go, if it all lay in the slowest mode and crept under this damping.
            slowest = chain.slowest * _propped(nodes, chain, obstacles, touches[:count])
            left = speed * frequency / min(frequency, slowest) ** 2
            if capped:
                cap *= math.exp(10 * chain.slowest * STRIDE)
            elif step > 3 * STRIDE and left < _tolerance(limits, nodes, first_nodes):
                return count, effort
            fade = math.exp(-frequency * STRIDE) if step else 0.0
            frequency = max(_frequency(rod, net, past, moved, fade), limits.damped * chain.slowest)
            frequency = frequency if step else 2 * chain.slowest
            speed *= fade**2

        kick(rod, 1.0)
        keep = math.exp(-DAMPING * frequency)
        fastest = _damp(rod.velocity_collection, rod.omega_collection, keep, limits.speed, moved)
        slack, speed = slack - fastest, max(speed, fastest)
        drift(rod, 1.0)
    return -1, effort


@njit(**STEPPING)
def _propped(nodes: Floats, chain: Chain, obstacles: Obstacles, touches: np.ndarray) -> float:
    """At least how many times the contacts quicken the slowest mode of a rod in the plane.

    A mode's frequency goes as the inverse square of the length that swings. A stretch between two
    props swings like a cantilever of 0.6 of its length, and the overhang bends the stretch before.
    None is quicker than the whole rod's bounce on one contact's spring.
    """
    spans = chain.spans
    for k in range(nodes.shape[1]):
        if nodes[2, k] != 0.0:
            return 1.0
    longest = stretch = free = length = 0.0
    for span in range(len(spans)):
        length, free = length + spans[span], free + spans[span]
        for touch in touches:
            if touch.span == span and touch.force > 0.0 and free > 0.0:
                longest, stretch, free = max(longest, 0.6 * free), free, 0.0
    swinging = max(longest, free + 0.6 * stretch)
    bounce = math.sqrt(obstacles.stiffness * length**3 / (12 * chain.hinge[0, 0] * spans[0]))
    return max(SURE_SHARE * min((length / swinging) ** 2, bounce), 1.0)


@njit(**STEPPING)
def _tolerance(limits: Limits, nodes: Floats, first_nodes: Floats) -> float:
    move = 0.0
    for axis in range(3):
        for k in range(nodes.shape[1]):
            move = max(move, abs(nodes[axis, k] - first_nodes[axis, k]))
    return min(max(LEFT_OF_MOVE * move, limits.finest), limits.tolerance)


@njit(**STEPPING)
def _hold_length(rod: RodArrays, chain: Chain, held: Floats) -> None:
    """Set the rest state so that the soft rod keeps the wire's length under its present load."""
    spans, rest = chain.spans, rod.rest_lengths
    rest[:] = 0.0
    for k in range(len(spans)):
        # The two tangents of an arc are longer than the arc.
        bend = (rod.kappa[0, k] ** 2 + rod.kappa[1, k] ** 2) * rod.rest_voronoi_lengths[k] ** 2
        rest[k] += spans[k] / 2 * (1 + bend / 12)
        rest[k + 1] += spans[k] / 2 * (1 + bend / 12)
    for k in range(len(spans)):
        between = (rest[k] + rest[k + 1]) / 2
        rod.rest_voronoi_lengths[k] = between
        for axis in range(3):
            rod.bend_matrix[axis, axis, k] = chain.hinge[axis, k] * between
            rod.rest_kappa[axis, k] = chain.rest_turn[axis, k] / between
    rod.rest_sigma[:] = 0.0
    for axis in range(3):
        carried = 0.0
        for k in range(len(spans), -1, -1):
            carried += chain.dead_load[axis, k + 1] + held[0, axis, k + 1] + held[1, axis, k + 1]
            tension = carried * rod.director_collection[2, axis, k]
            rod.rest_sigma[2, k] -= tension / rod.shear_matrix[2, 2, k]


@njit(**STEPPING)
def _weigh_down(mass: Floats, velocity: Floats, bare_mass: Floats, loads: Floats) -> None:
    """Make the nodes in contact heavy enough for its stiffness, keeping their momentum."""
    for k in range(len(mass)):
        needed = bare_mass[k] + HEAVINESS * loads[2, 0, k]
        if needed > mass[k]:
            for axis in range(3):
                velocity[axis, k] *= mass[k] / needed
            mass[k] = needed


@njit(**STEPPING)
def _load(
    rod: RodArrays,
    chain: Chain,
    loads: Floats,
    held: Floats,
    follow: float,
    net: Floats,
    viscosity: float,
) -> None:
    """Set the external loads, and `net` (2, 3, nodes) to the force and torque out of balance."""
    last = len(chain.spans)
    for axis in range(3):
        for k in range(last + 2):
            held[0, axis, k] += follow * (loads[0, axis, k] - held[0, axis, k])
            held[1, axis, k] += follow * (loads[1, axis, k] - held[1, axis, k])
            force = chain.dead_load[axis, k] + loads[0, axis, k] + held[1, axis, k]
            total = force + rod.internal_forces[axis, k]
            rod.external_forces[axis, k] = force + viscosity * (total - net[0, axis, k])
            net[0, axis, k] = total
        at_tip = 0.0
        for j in range(3):
            at_tip += rod.director_collection[axis, j, last] * chain.tip_moment[j]
        for k in range(last + 1):
            torque = at_tip if k == last else 0.0
            total = torque + rod.internal_torques[axis, k]
            rod.external_torques[axis, k] = torque + viscosity * (total - net[1, axis, k])
            net[1, axis, k] = total


@njit(**STEPPING)
def _frequency(rod: RodArrays, net: Floats, past: Floats, moved: Floats, fade: float) -> float:
    """Rayleigh's quotient for the motion `moved`, since the loads were `past`. Both then fade."""
    work, inertia = 0.0, 1e-300
    for part in range(2):
        for axis in range(3):
            for k in range(len(rod.mass) - part):
                weight = rod.mass_second_moment_of_inertia[0, 0, k] if part else rod.mass[k]
                change = net[part, axis, k] - past[part, axis, k]
                work -= moved[part, axis, k] * change
                inertia += moved[part, axis, k] ** 2 * weight
                moved[part, axis, k] *= fade
                past[part, axis, k] += (1 - fade) * change
    return math.sqrt(abs(work) / inertia)


@njit(**STEPPING)
def _damp(velocity: Floats, omega: Floats, keep: float, top_speed: float, moved: Floats) -> float:
    """Scale the rates, as PyElastica's uniform damper does. Returns the fastest node's speed."""
    fastest = 1e-300
    for k in range(velocity.shape[1]):
        fastest = max(fastest, velocity[0, k] ** 2 + velocity[1, k] ** 2 + velocity[2, k] ** 2)
    fastest = math.sqrt(fastest)
    keep = min(keep, top_speed / fastest)
    for axis in range(3):
        for k in range(omega.shape[1]):
            velocity[axis, k + 1] *= keep
            omega[axis, k] *= keep
            moved[0, axis, k + 1] += velocity[axis, k + 1]
            moved[1, axis, k] += omega[axis, k]
    return fastest
