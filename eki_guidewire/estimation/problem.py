"""One frame's inverse problem: the model against one observation, within a budget of work."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from eki_guidewire.arrays import Floats, Ints
from eki_guidewire.estimation.inference.method import Members, Solved
from eki_guidewire.estimation.measurement.noise import Noise, sensor_sigma
from eki_guidewire.estimation.measurement.observation import Observation, Shown
from eki_guidewire.estimation.model.model import Model, rows_of
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.model.sensor import Sensor
from eki_guidewire.estimation.settings import Settings
from eki_guidewire.rod.model import Equilibria

CALL_WORK = 100.0
"""What a call of the rod and the update around it cost, in the rod's own units of work."""
_LINEAR_PX = 0.04
"""A linear prediction may miss by this much: twice the least noise that is assumed."""
_LEAST_WORK = 2000.0
_USUAL_FRAMES = 6
_REMEMBERED, _MOST_GROWTH = 200, 4
_FIRST_FRAME = 10


@dataclass(frozen=True, eq=False)
class Wires(Solved):
    """J solved members, as wires."""

    placed: Placed
    rest: Equilibria
    shown: Shown

    @property
    def touched(self) -> set[int]:
        """The obstacles that the first of them touches."""
        return {int(k) for k in self.rest.contact_obstacle[0] if k >= 0}

    def take(self, rows: Ints) -> "Wires":
        """The members at these indices."""
        if len(rows) == len(self.points):
            return self
        shown = Shown(*(column[rows] for column in vars(self.shown).values()))
        solved = self.points[rows], self.states[rows], self.residuals[rows]
        return Wires(*solved, self.placed.take(rows), rows_of(self.rest, rows), shown)


class Budget:
    """How much solver work a tracker allows a frame: a multiple of what explained frames took."""

    def __init__(self) -> None:
        self.usual, self._frames = _LEAST_WORK, 0
        self._past: deque[float] = deque(maxlen=_REMEMBERED)

    @property
    def allowed(self) -> float:
        """For one frame."""
        return _USUAL_FRAMES * self.usual

    def next_frame(self) -> float:
        """The same, but far more for the first, in which the wire must be found from nothing."""
        self._frames += 1
        return self.allowed * (_FIRST_FRAME if self._frames == 1 else 1)

    def spent(self, work: float) -> None:
        """Count an explained frame. Hard ones use what they get, so the easy ones set a ceiling."""
        self._past.append(max(work, _LEAST_WORK))
        ceiling = _MOST_GROWTH * sorted(self._past)[len(self._past) // 4]
        usual = self.usual + (min(work, 3 * self.usual) - self.usual) / 4
        self.usual = min(max(usual, _LEAST_WORK), ceiling)


class FrameProblem:
    """See `inference.method.Problem`."""

    def __init__(
        self, model: Model, observation: Observation, settings: Settings, budget: float = math.inf
    ) -> None:
        self.model, self.observation = model, observation
        self.budget, self.work = budget, 0.0
        mean, sigma = model.unknowns.priors(observation.priors)
        self.own = mean[model.unknowns.shared :], sigma[model.unknowns.shared :]
        self.pose = observation.pose(model.confined, model.bent)
        self.feeds_in_stages = settings.model == "pyelastica"
        self.max_rms_px = max(settings.max_rms_px, observation.centerline.half_width / 2)
        self.probe = min(max(math.sqrt(model.rod.precision), 3e-4), 1e-2)
        sensor = next(group for group in model.groups if isinstance(group, Sensor))
        self.sensor_zero = sensor.zero(observation.sliding[0])
        """Newtons that a free wire reads."""
        force = (observation.axial_force or 0.0) - self.sensor_zero
        self._force_sigma = sensor_sigma(force, settings.force_noise)
        self._strips: dict[int, list[Ints]] = {}
        self._fitted: tuple[bytes, Noise] | None = None

    @property
    def exhausted(self) -> bool:
        return self.work >= self.budget

    def solve(self, members: Members, same_rod: Ints | None = None, wide: bool = False) -> Wires:
        """`same_rod` (J,) gives each member's rod, where only the first few differ.

        Members that lie `wide` are not differenced, so their solves may stop sooner.
        """
        values = self.model.unknowns.values(members.points)
        placed = self.model.place(values, self.observation)
        cases = placed.cases if same_rod is None else placed.cases.take(range(same_rod.max() + 1))
        share = max(self.budget - self.work, CALL_WORK) / max(len(cases) / 2, 3)
        cases, rod, states = cases.changed(max_work=share), self.model.rod, members.states
        if wide and states is not None:
            rest = rod.solve_path(cases, np.broadcast_to(states, (len(cases), states.shape[-1])))
        else:
            rest = rod.solve(cases, states)
        self.work += CALL_WORK + float(rest.work.sum())
        rest = rest if same_rod is None else rows_of(rest, same_rod)
        shown = self.model.show(values, self.observation, placed, rest)
        residuals = self.observation.residuals(shown)
        return Wires(members.points, rest.state, residuals, placed, rest, shown)

    def feed(self, members: Members) -> Wires:
        """Solve members whose states are the last frame's.

        PyElastica takes many stages to pass an obstacle or take up a load, so there only the
        estimate goes the whole way, and each member is solved from where that has come to rest.
        """
        if self.feeds_in_stages and len(members.points) > 1:
            assert members.states is not None
            first = self.solve(Members(members.points[:1], members.states[0]))
            if first.rest.converged[0]:
                members = Members(members.points, first.states[0])
        return self.solve(members, wide=len(members.points) > 1)

    def seen_state(self, point: Floats) -> Floats:
        """A rod state near the seen wire, which puts it on the right side of each obstacle."""
        placed = self.model.place(self.model.unknowns.values(point), self.observation)
        path = self.observation.centerline.path(placed.clamp[0]) - placed.clamp[0]
        share = max(self.budget - self.work, CALL_WORK) / 6
        self.work += 3 * CALL_WORK
        case = placed.cases.changed(max_work=share)
        return self.model.rod.state_from_shape(path * placed.scale[0], case)

    def slopes(self, centre: Wires) -> Floats | None:
        if not np.isfinite(centre.residuals[0]).all():
            return None
        effects, point = self.model.effects(self.observation, centre.touched), centre.points[0]
        names = sorted(effects, key=lambda name: effects[name] != "rod")
        active = np.array([self.model.unknowns.index[name] for name in names])
        rods = sum(effect == "rod" for effect in effects.values())
        same_rod = np.concatenate([np.arange(rods + 1), np.zeros(len(names) - rods, int)])
        steps = self.reach(point)[active] * self.probe
        steps[point[active] > 0] *= -1  # inward, away from the nearer bound
        for _ in range(2):
            points = np.tile(point, (1 + len(active), 1))
            points[1 + np.arange(len(active)), active] += steps
            found = self.solve(Members(points, centre.states[0]), same_rod)
            if found.rest.converged.all():
                slopes = np.zeros((found.residuals.shape[1], len(point)))
                slopes[:, active] = (found.residuals[1:] - found.residuals[0]).T / steps
                return slopes
            steps[~found.rest.converged[1:]] *= -1
        return None

    def strips(self, count: int) -> list[Ints]:
        if count not in self._strips:
            self._strips[count] = self.observation.strips(count)
        return self._strips[count]

    def noise(self, residual: Floats, fitted: bool, spread: Floats | None = None) -> Noise:
        if not fitted or spread is not None:
            return Noise.of(self.observation, residual, self._force_sigma, fitted, spread)
        if self._fitted is None or self._fitted[0] != residual.tobytes():
            noise = Noise.of(self.observation, residual, self._force_sigma, True)
            self._fitted = residual.tobytes(), noise
        return self._fitted[1]

    def misfit(self, residuals: Floats) -> Floats:
        return self.observation.rms_px(residuals)

    def explains(self, wires: Wires) -> bool:
        """Whether the first of them lies on the seen wire."""
        return bool(self.misfit(wires.residuals[0]) <= self.max_rms_px)

    def negligible(self, surprise: Floats, residual: Floats) -> bool:
        sensed = self.observation.axial_force is not None
        if sensed and abs(surprise[-1]) > max(self._force_sigma, abs(residual[-1]) / 2):
            return False
        return bool(self.misfit(surprise) < max(_LINEAR_PX, float(self.misfit(residual)) / 3))

    def reach(self, point: Floats) -> Floats:
        return self.model.reach(point)

    def ways(self, step: Floats) -> list[Floats]:
        if not self.model.confined:
            return [step]
        # A stuck tip says nothing of friction until, with less of it, it slips.
        return [step, np.where(self.model.unknowns.direction(friction=1, sliding=1), 0, step)]
