"""A PyElastica rod that rests in the wire's shape, but gets there in a few thousand steps.

The real wire would need a time step near 3e-7 s. Its resting shape depends on neither its inertia
nor, to 1e-5, its stiffness in shear and stretch, so those are chosen for speed: as those of a rod
about as thick as an element is long, and just heavy enough to be stable at a time step of 1.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from elastica import CosseratRod
from numba import njit

from eki_guidewire.arrays import Floats
from eki_guidewire.rod.elastica._kernels import RodArrays, arrays_of
from eki_guidewire.rod.elastica._material import Material
from eki_guidewire.rod.elastica._spline import blend
from eki_guidewire.rod.model import Wire

HEAVINESS = 0.36
"""Inertia over the bound on stiffness. The stepper is stable above 0.25, without viscosity."""
_THIRDS = np.full(3, 1 / 3)


@dataclass(frozen=True, eq=False)
class Loading:
    """One member's wire at one length and rotation, in the units of `Cases`."""

    rigidity: float
    """EI of the shaft, N m²."""
    weight: Floats
    """(3,) N/m."""
    length: float
    clamp_angle: float
    rotation: float
    tip_force: Floats
    tip_moment: Floats
    point_loads: Floats


class Chain(NamedTuple):
    """The wire as spans that each bend at one node. Vectors are (3, spans) or (3, nodes)."""

    spans: Floats
    shaft: int
    """How many spans come before a pre-curved tip."""
    hinge: Floats
    """N m per radian of bend, bend and twist."""
    rest_turn: Floats
    """Radians about the directors."""
    dead_load: Floats
    tip_moment: Floats
    slowest: float
    """Radians per step of the unloaded rod's lowest mode."""


def tip_spans(wire: Wire, count: int) -> int:
    """How many of the spans a pre-curved tip has to itself."""
    return max((count + 1) // 5, 1) if wire.tip_angle and wire.tip_length > 0 else 0


def span_lengths(material: Material, length: float, count: int, confined: bool) -> Floats:
    """Even among obstacles. A free wire bends most at the clamp, so its spans grow from there."""
    wire = material.wire
    in_tip = tip_spans(wire, count)
    tip = min(wire.tip_length, length / 2) if in_tip else 0.0
    spans, shaft = np.full(count, tip / max(in_tip, 1)), count - in_tip
    spans[:shaft] = (length - tip) / shaft
    if material.uniform and not confined and shaft > 1:
        spans[:shaft] *= np.linspace(0.5, 1.5, shaft)
    return spans


def build(material: Material, loading: Loading, spans: Floats) -> tuple[RodArrays, Chain]:
    """The similar rod, at rest but not yet laid out in space."""
    wire = material.wire
    bending = loading.rigidity / material.hinge_softness(spans)
    hinge = np.array([bending, bending, bending / (1 + wire.poisson_ratio)])
    dead_load = loading.weight[:, None] * np.convolve(spans, _THIRDS)
    dead_load[:, -1] += loading.tip_force
    if len(loading.point_loads):
        dead_load[:2] += _shared(loading.point_loads, spans)
    rod = RodArrays(*[array.copy() for array in _blank(len(spans) + 1)])
    inertia = rod.mass_second_moment_of_inertia, rod.inv_mass_second_moment_of_inertia
    slowest = _proportion(spans, bending, carried(dead_load), rod.shear_matrix, rod.mass, *inertia)
    turn = material.rest_turn(spans, loading.rotation)
    shaft = len(spans) - tip_spans(wire, len(spans))
    return rod, Chain(spans, shaft, hinge, turn, dead_load, loading.tip_moment, slowest)


def carried(loads: Floats) -> Floats:
    """The force (3, elements) in each element, which is the sum of the nodes' loads beyond it."""
    return np.asarray(loads[:, :0:-1].cumsum(axis=1)[:, ::-1])


@njit(cache=True, error_model="numpy")
def _proportion(
    spans: Floats,
    bending: Floats,
    loads: Floats,
    shear: Floats,
    mass: Floats,
    inertia: Floats,
    inverse: Floats,
) -> float:
    """Fill in the last four, which are the rod's. Returns `Chain.slowest`."""
    count = len(spans)
    places = np.zeros(count + 2)
    mass[0] = 0.0
    for k in range(count + 1):
        # A hinge lacks the l³/12EI that a span gives to a shear force. As shear compliance, it
        # makes the knots exact for small deflections. A heavy load must still shear the rod little.
        # A short tip is given the shear stiffness of the shaft's spans, or it would be very heavy.
        length = compliance = hinge = 0.0
        for span in range(max(k - 1, 0), min(k + 1, count)):
            length, hinge = length + spans[span] / 2, hinge + bending[span] / 2
            compliance += max(spans[span], spans[0]) ** 2 / (24 * bending[span])
        load = math.sqrt(loads[0, k] ** 2 + loads[1, k] ** 2 + loads[2, k] ** 2)
        stiffness = math.hypot(length / compliance, 5 * load)
        for axis in range(3):
            shear[axis, axis, k] = stiffness
            inertia[axis, axis, k] = HEAVINESS * (8 * stiffness * length + 4 * hinge)
            inverse[axis, axis, k] = 1 / inertia[axis, axis, k]
        mass[k + 1] = HEAVINESS * 2 * (1.15 * stiffness + load) / length
        mass[k] += mass[k + 1]
        places[k + 1] = places[k] + length
    # Dunkerley's bound: each node's mass times the deflection that a unit force there causes.
    total = 0.0
    for node in range(2, count + 2):
        for span in range(node - 1):
            total += mass[node] * (places[node] - places[span + 1]) ** 2 / bending[span]
    return 1 / math.sqrt(total)


def _shared(point_loads: Floats, spans: Floats) -> Floats:
    """(2, nodes): the point loads, given to the nodes by the centre line's own weights."""
    knots, forces = np.append(0.0, np.cumsum(spans)), np.zeros((2, len(spans) + 2))
    places = np.interp(point_loads[:, 0], knots, np.arange(len(knots)))
    for place, force in zip(places, point_loads[:, 1:], strict=True):
        span = min(int(place), len(spans) - 1)
        forces[:, span : span + 3] += np.outer(force, blend(spans, span, place - span))
    return forces


@lru_cache
def _blank(elements: int) -> RodArrays:
    axes = np.eye(3)
    return arrays_of(
        CosseratRod.straight_rod(
            elements, np.zeros(3), axes[0], axes[2], 1.0, 0.1, 1e3, youngs_modulus=1e6
        )
    )
