"""How the seen wire answers a push, which the guard needs where the scene may be wrong.

One reading of the force sensor cannot tell a stiff wire from a rough one. Several can, because
friction's share of the push changes along the way, and turns round on withdrawal.
"""

import math

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.model.model import Model
from eki_guidewire.estimation.model.stated import stated_share
from eki_guidewire.estimation.problem import Wires
from eki_guidewire.estimation.result import Point, WireResponse
from eki_guidewire.rod.model import Cases

OVERHANG = 0.025
"""Metres of the wire's end whose stiffness is given."""
_FROM_TIP: Floats = np.linspace(0.0, OVERHANG, 26)
_FRICTIONS = 4
_STATED = 0.5
"""The share by which a friction that the scene gives as one number may be off."""


def response(
    model: Model, cases: Cases, sensed: Wires | None = None, max_work: float = math.inf
) -> WireResponse:
    """Of a frame's estimate and members. The pushes are solved only for wires that are `sensed`."""
    stiffness = cases.youngs_modulus * cases.diameter**4 * math.pi / 64
    share = stated_share(model.scene).at(_FROM_TIP).mean
    if cases.knots.size:
        share = share * np.interp(_FROM_TIP, cases.knots[0], cases.stiffness_share[0])
    compliance = float(np.mean(_FROM_TIP**2 / share)) * OVERHANG
    pushes = _pushes(model, sensed, max_work) if sensed else []
    return WireResponse(
        bending_stiffness=float(stiffness.max()),
        tip_stiffness=float(stiffness.max()) / compliance,
        pushes=[(friction, push / float(stiffness[0])) for friction, push in pushes],
    )


def _pushes(model: Model, wires: Wires, max_work: float) -> list[Point]:
    """(friction, newtons) across the scene's bounds; none if a rod finds no rest."""
    stated = model.scene.parameters.friction or 0.0
    low, high = stated if isinstance(stated, tuple) else stated * (1 + _STATED * np.array([-1, 1]))
    frictions, best = np.linspace(low, high, _FRICTIONS), np.zeros(_FRICTIONS, int)
    cases = wires.placed.cases.take(best).changed(friction=frictions, max_work=max_work)
    rest = model.rod.solve(cases, wires.states[best])
    found = zip(frictions.tolist(), rest.axial_force.tolist(), strict=True)
    return list(found) if rest.converged.all() else []
