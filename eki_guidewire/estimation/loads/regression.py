"""Point loads on the seen wire. Its curvature is rest + moment / EI, which is linear in them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.ndimage import gaussian_filter1d

from eki_guidewire.arrays import Bools, Floats
from eki_guidewire.estimation.loads import chain
from eki_guidewire.estimation.loads.line import Line
from eki_guidewire.estimation.measurement.observation import Observation, Shown
from eki_guidewire.estimation.model.curves import interpolation
from eki_guidewire.estimation.model.obstacles import NOT_GIVEN
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.model.rods import GRAVITY
from eki_guidewire.estimation.model.stated import stated_share
from eki_guidewire.estimation.problem import FrameProblem
from eki_guidewire.estimation.scene import Scene

DRAWS = 200
_CLAMP = 5.0, 0.2
"""Flat pixels across and radians. They are left free, so that play does not pass for a contact."""
_STIFFNESS_ERROR, _STIFFNESS_KNOTS = 0.02, 12
"""Share by which EI may differ from what is given, at so many places along the wire."""
_FRICTION_ERROR = 0.15
_REST_ERROR = 0.6, 0.1
"""Share of the rest curvature, since the wire may not be turned as the drive says; and once the
first pass has shown that it is."""
_CURVED_END, _CURVED_ERROR = 2.5, 0.25
"""Within so many lengths of a curved tip, a load has few stations, and this relative error."""
_GAP_DIAMETERS = 4.0
_AT_TIP = 0.1, 0.2, 0.003
"""Of all loads, the shares that act across the tip, along it, and along it in a jam."""
_BUCKLES, _TIGHTEST = 30.0, 0.1
"""Radians of the wave of a usual jam: over the whole wire, and at most over one diameter."""
_AT_OBSTACLE = 10.0
"""Times likelier is a load where the wire lies against a given obstacle."""
_SHOWS = 5.0
"""Standard deviations by which a load of the usual size must show, to be looked for."""


@dataclass(frozen=True, eq=False)
class Loads:
    """Draws from the posterior of the forces on the wire, in newtons."""

    line: Line
    """The shape that they give, on average."""
    residuals: Floats
    white: float
    """Pixels of noise at each station."""
    across: Floats
    """(draws, N) to the left, at each element's end."""
    along: Floats
    """(draws, N) toward the tip: friction, and at the tip whatever stops it."""
    head_on: Floats
    """(draws,) the latter alone."""
    faintest: float
    """Standard deviation of a load across the tip, were it the only one."""
    jammed: bool
    """Whether the wire may be buckled behind its tip."""
    turned: bool
    """Whether the rest shape is far from what the drive's rotation would show."""


@dataclass(frozen=True, eq=False)
class _Material:
    """J members at the N nodes, in flat pixels."""

    compliance: Floats
    rest: Floats
    moment: Floats
    """Of the wire's weight and the given loads."""

    @classmethod
    def of(cls, scene: Scene, placed: Placed, line: Line) -> "_Material":
        cases, scale = placed.cases, placed.scale
        metres, share = line.from_tip * scale[0], stated_share(scene)
        section = np.pi * cases.diameter**2 / 4
        stiffness = cases.youngs_modulus * section * cases.diameter**2 / 16 / scale**2
        stiffness = np.outer(np.interp(metres, share.knots, share.mean), stiffness)
        rest = np.zeros_like(stiffness)
        if cases.knots.size:
            weights = interpolation(metres, cases.knots[0])
            stiffness *= weights @ cases.stiffness_share.T
            rest += weights @ cases.rest_curvature.T
        if tip := scene.wire.tip:
            curved = np.clip((tip.length - metres) / (line.step * scale[0]) + 0.5, 0, 1)
            rest += curved[:, None] * np.radians(tip.angle_deg) / tip.length
        arms = line.nodes[-1] - line.nodes[:-1]
        moment = arms @ (cases.tip_force[:, 1::-1] * (1, -1)).T + cases.tip_moment[:, 2] / scale
        if scene.gravity == "down":
            hanging = np.cumsum((line.from_tip - line.step / 2)[::-1] * line.tangents[::-1, 0])
            weight = GRAVITY * cases.density * section * scale * line.step
            moment -= np.outer(hanging[::-1], weight)
        return cls(1 / stiffness, rest * np.cos(cases.rotation) * scale, moment)


def regress(problem: FrameProblem, placed: Placed, rng: np.random.Generator) -> Loads:
    """`placed` holds the estimate and then the members, which carry all else that is uncertain.

    The first pass finds the loads across the wire, and the second adds their friction.
    """
    observation = problem.observation
    line = Line.through(observation.centerline, placed.clamp[0])
    loads = _pass(problem, placed, line, None, rng)
    return _pass(problem, placed, loads.line, loads, rng)


def _pass(
    problem: FrameProblem,
    placed: Placed,
    line: Line,
    before: Loads | None,
    rng: np.random.Generator,
) -> Loads:
    material, count = _Material.of(problem.model.scene, placed, line), len(line.at)
    compliance, residuals = material.compliance[:, :1], _residuals(problem.observation, line)
    pressing = np.abs(before.across).mean(axis=0) if before else np.zeros(len(line.angles))
    drag, by_drag = -placed.cases.friction * placed.cases.sliding, line.moments(line.tangents)
    rubbing = (by_drag @ pressing)[:, None]
    known = material.rest + material.compliance * (material.moment + rubbing * drag)
    bent = gaussian_filter1d(np.gradient(line.angles, line.step), 3.0) - material.rest[:, 0]
    places = np.linspace(0, line.length, _STIFFNESS_KNOTS)
    doubts = [
        (known[:, 1:] - known[:, :1]) / np.sqrt(known.shape[1] - 1),
        _STIFFNESS_ERROR * bent[:, None] * interpolation(line.from_tip, places),
        _FRICTION_ERROR * compliance * rubbing,
        _REST_ERROR[before is not None and not before.turned]
        * np.abs(material.rest).max(axis=1, keepdims=True),
    ]
    unsure = np.column_stack([line.turning(np.hstack(doubts)), np.full(len(bent), _CLAMP[1])])
    angles = line.angles[0] + line.turning(known[:, 0])

    # A load of the usual size changes the curvature by its own amount within an eighth of the wire.
    usual = 16 * max(float(np.sqrt(np.mean(bent**2))), 0.1 / line.length) / line.length
    diameter = float(placed.cases.diameter[0] / placed.scale[0])
    jam = min(_BUCKLES / line.length, _TIGHTEST / diameter) ** 2 / compliance.mean()
    # A soft tip is bent more sharply than the shaft.
    sizes = np.append(
        usual / np.sqrt(np.append(compliance, compliance[-1]) * compliance.min()), jam
    )
    if before:  # A tip's force along the wire is about as great as that across it.
        sizes[-2] = max(1.5 * float(np.abs(before.across[:, -1]).mean()), sizes[-2] / 20)
    turns = line.turning(
        compliance * np.column_stack([line.moments(line.normals), by_drag[:, [-1, -1]]])
    )

    noise = problem.noise(residuals, before is not None).root[:count, :count]
    nuisance = np.column_stack([line.by_angle @ unsure, _CLAMP[0] * line.by_shift])
    root = np.linalg.qr(np.hstack([noise, nuisance]).T, mode="r")
    data = residuals[:count] + line.by_angle @ (line.angles - angles)
    columns = np.column_stack([line.by_angle @ turns * sizes, data, nuisance])
    rows, white, free = np.split(
        solve_triangular(root, columns, "T"), [len(sizes), 1 + len(sizes)], 1
    )
    gram, gap = rows.T @ rows, max(2, round(_GAP_DIAMETERS * diameter / line.step))
    near = problem.model.touched(placed, line.nodes[1:-1], diameter / 2) != NOT_GIVEN
    draws = chain.sample(gram, rows.T @ white[:, 0], _places(gram, near), gap, DRAWS, rng)

    rest = free.T @ (white[:, 0] - rows @ draws.mean(axis=0))
    draws *= sizes
    angles = angles + turns @ draws.mean(axis=0) + unsure @ rest[:-1]
    line = replace(line, angles=angles, start=line.start + _CLAMP[0] * rest[-1] * line.normals[0])
    line = replace(line, length=line.length - _residuals(problem.observation, line)[count])
    members = 1 + np.arange(DRAWS) % (len(drag) - 1)
    stiffer = (compliance / material.compliance).T[members]
    across, head_on = draws[:, :-2] * stiffer, draws[:, -2:].sum(axis=1) * stiffer[:, -1]
    if tip := problem.model.given.tip:
        curved = line.from_tip * placed.scale[0] < _CURVED_END * tip.length
        across[:, curved] *= np.exp(_CURVED_ERROR * rng.standard_normal((DRAWS, 1)))
    along = np.abs(across) * drag[members, None]
    along[:, -1] += head_on
    faintest = float(sizes[-3] / np.sqrt(gram[-3, -3] + 1) * stiffer[:, 0].max())
    jammed, turned = bool(np.mean(draws[:, -1] != 0) > 0.25), bool(abs(rest[-3]) > 1)
    scatter = float(np.hypot(np.median(np.diag(noise)), problem.observation.centerline.error[0]))
    found = _residuals(problem.observation, line)
    return Loads(line, found, scatter, across, along, head_on, faintest, jammed, turned)


def _places(gram: Floats, near: Bools) -> Floats:
    """(n,) the prior of where a load acts. Close to the clamp, none would bend the wire."""
    weights = (np.diag(gram) > _SHOWS**2).astype(float)
    weights[:-3] *= np.where(near, _AT_OBSTACLE, 1.0)
    weights[:-3] *= (1 - sum(_AT_TIP)) / max(weights[:-3].sum(), 1.0)
    weights[-3:] = weights[-3:] * _AT_TIP + 1e-9
    return np.asarray(weights / weights.sum())


def _residuals(observation: Observation, line: Line) -> Floats:
    nothing, reading = np.zeros(1), np.array([observation.axial_force or 0.0])
    return np.asarray(observation.residuals(Shown(line.nodes[None], nothing, nothing, reading))[0])
