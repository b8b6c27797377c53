"""The members of one frame, moved along any path of poses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.errors import InputError
from eki_guidewire.estimation.inference.gaussian import Z95
from eki_guidewire.estimation.measurement.noise import FORCE_MODEL_ERROR
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.model.material import SHORTEST
from eki_guidewire.estimation.model.model import Model
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.model.stub import can_stub, end_on_allowance, stubbed_on_way
from eki_guidewire.estimation.plane import Plane
from eki_guidewire.estimation.problem import CALL_WORK, Wires
from eki_guidewire.estimation.result import Interval
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.rod.model import Cases, RodModel

MARGIN = 1 + Z95 * FORCE_MODEL_ERROR
_LEAST_SHARE = 10  # a far pose may take a frame's budget over this
_STAGE = 2  # poses of a feed between two looks at its tip
_LEAD_PX = 0.5
"""By which the bounding members run ahead of the longest, so that they meet a wall first."""
_SLANT = 0.2
"""Radians by which a drawn wall may face another way where it is sharply bent, as at a fork."""

Choice = Literal["best", "pressing", "bounding", "all"]


@dataclass(frozen=True, eq=False)
class Prediction:
    """J members at the first K poses of a path. Member 0 is the estimate.

    K is less than the path's length where the rod found no rest.
    """

    poses: Floats
    """(K, 2) metres of the drive's travel and radians of turn, from the frame's pose."""
    wall_force: Floats
    """(K, J) newtons."""
    high: Floats
    """(K,) upper bound of the force at each pose."""
    upper_bound: Floats
    """(K,) upper bound of the greatest force on the way to each pose."""
    work: float
    """Of the rod, for all the poses that were tried."""
    _metres: Floats
    _plane: Plane
    _end: "_Travellers"
    _end_on: Floats = field(default_factory=lambda: np.zeros(0))
    """(K,) the estimate's `end_on_allowance`."""
    peak: Floats = field(default_factory=lambda: np.zeros(0))
    """(K,) upper bound of the members' force in each step alone, whatever went before it."""

    def then(self, more: "Prediction") -> "Prediction":
        """With a prediction that was made `after` this one."""
        names = ("poses", "wall_force", "high", "upper_bound", "_metres", "_end_on", "peak")
        rows = {name: np.concatenate([getattr(self, name), getattr(more, name)]) for name in names}
        return replace(more, **rows, work=self.work + more.work)

    @cached_property
    def centerline_px(self) -> Floats:
        """(K, J, nodes, 2) as [column, row]."""
        flat = np.array([self._end.placed.flat(lines) for lines in self._metres])
        return self._plane.to_pixels(flat) if len(flat) else self._metres[..., :2]

    @property
    def tips(self) -> Floats:
        """(K, J, 3) metres, each from its member's clamp."""
        return self._metres[:, :, -1]

    @property
    def last_px(self) -> Floats:
        """(nodes, 2) the estimate's centre line at the last pose; empty if none was reached."""
        if not len(self._metres):
            return np.empty((0, 2))
        return self._plane.to_pixels(self._end.placed.flat(self._metres[-1])[0])


@dataclass(frozen=True, eq=False)
class _Travellers:
    """Some members, where they have come to."""

    placed: Placed
    """Their cases at the frame's pose."""
    states: Floats
    raised: Floats
    """(J,) factors that take each one's force to the bound."""
    reverses: Bools
    """(J,) true for those that slide back while the wire is fed."""
    sliding: float
    travel: float
    bound: float


class Predictor:
    """From one frame's estimate and members, and the wall force `now` that they gave.

    `gain` is wire fed for each metre of travel, and `max_work` is each member's at each pose.
    `elsewhere` is the frame with its walls at each end of their motion.
    """

    def __init__(
        self,
        model: Model,
        wires: Wires,
        now: Interval,
        gain: float,
        max_work: float = math.inf,
        elsewhere: Sequence[Observation] = (),
    ) -> None:
        self.model, self.now, self._wires = model, now, wires
        self._elsewhere, self.walls_move = elsewhere, bool(elsewhere)
        self._gain, self._max_work = gain, max_work
        self._starts: dict[Choice, _Travellers] = {}
        self.withdrawable = float(wires.placed.cases.length[0] - 2 * SHORTEST) / gain
        """Metres of travel back to the clamp."""

    def predict(
        self,
        path: ArrayLike,
        members: Choice = "bounding",
        after: Prediction | None = None,
        max_work: float | None = None,
        rod: RodModel | None = None,
    ) -> Prediction:
        """Visit the poses (K, 2) in order, from the frame's or from where `after` ended."""
        poses = np.asarray(path, float).reshape(-1, 2) if np.size(path) % 2 == 0 else None
        if poses is None or not np.isfinite(poses).all():
            raise InputError("A path is a list of finite (metres of travel, radians of turn).")
        if not after and members not in self._starts:
            self._starts[members] = self._travellers(members)
        at = after._end if after else self._starts[members]
        count, slidings = len(at.states), [at.sliding]
        for before, then in pairwise([at.travel, *poses[:, 0].tolist()]):
            slidings.append(math.copysign(1.0, then - before) if then != before else slidings[-1])
        if not len(poses):
            nothing = np.zeros(0), np.zeros(0), 0.0, np.zeros((0, count, 2, 3))
            return Prediction(poses, np.zeros((0, count)), *nothing, self.model.plane, at)
        cases = at.placed.cases.take(np.arange(len(poses) * count) % count)
        travel, turn = np.repeat(poses, count, axis=0).T
        if max_work is None:
            # A tip that is crushed in a blind end would take the whole budget at every pose.
            most = self._max_work / np.minimum(np.arange(1, len(poses) + 1), _LEAST_SHARE)
        else:
            most = np.full(len(poses), max_work)
        moved = cases.changed(
            length=np.maximum(cases.length + travel * self._gain, SHORTEST),
            rotation=cases.rotation + turn * self.model.bent,
            sliding=np.where(at.reverses, -1.0, np.array(slidings)[1:, None]).ravel(),
            sticking=0.0,  # A member that `reverses` must do so without moving back.
            max_work=np.repeat(most, count),
        )
        rest = (rod or self.model.rod).solve_path(moved, at.states)
        reached = int(rest.converged.reshape(-1, count).all(axis=1).sum())
        forces, peaks, lines = (
            rows.reshape(-1, count, *rows.shape[1:])[:reached]
            for rows in (rest.wall_force, rest.peak_force, rest.centerline)
        )
        highs = (at.raised * forces)[:, ~at.reverses].max(axis=1)
        peaks = (at.raised * np.maximum(peaks, forces)).max(axis=1)
        bounds = np.maximum.accumulate(np.maximum(peaks, at.bound))
        if reached:
            end = {"sliding": slidings[reached], "travel": poses[reached - 1, 0]}
            at = replace(at, states=rest.state, bound=float(bounds[-1]), **end)
        work = CALL_WORK + float(rest.work.sum())
        best = slice(0, reached * count, count)
        contacts = rest.contact_point[best], rest.contact_force[best]
        end_on = end_on_allowance(self.model.given, lines[:, 0], *contacts)
        wires = lines, self.model.plane, at, end_on, peaks
        return Prediction(poses[:reached], forces, highs, bounds, work, *wires)

    def feed(self, path: Sequence[tuple[float, float]]) -> Prediction:
        """`predict` for a steady feed, which ends soon after the estimate's tip is stubbed.

        A crushed tip is dear to solve, and what it does further on cannot be foreseen.
        """
        if not can_stub(self.model.given):
            return self.predict(path)
        fed = self.predict(path[:_STAGE])
        for done in range(_STAGE, len(path), _STAGE):
            if len(fed.poses) < done or self.stubbed(fed)[:-1].any():
                break
            most = self._max_work / min(done + 1, _LEAST_SHARE)
            fed = fed.then(self.predict(path[done : done + _STAGE], after=fed, max_work=most))
        return fed

    def stubbed(self, fed: Prediction) -> Floats:
        """(K,) newtons by which the bounds of a steady feed may be too low; see `model.stub`."""
        return stubbed_on_way(self.model.given, fed._metres[:, 0], fed._end_on, fed.poses[:, 0])

    def _travellers(self, choice: Choice) -> _Travellers:
        """The bounding ones are the member that presses hardest and the one with most friction.

        Both are raised to the stiffest member's EI, since forces at a given shape scale with it.
        The former travels with its friction reversed, so that the bound leaves room to
        withdraw. Both travel again at each end of the walls' motion, so that it holds for a beat.
        """
        wires, cases = self._wires, self._wires.placed.cases
        stiffness = cases.youngs_modulus * cases.diameter**4 / wires.placed.scale**2
        force = wires.rest.wall_force
        chosen: Ints = np.arange(len(cases))
        if choice == "best" or (choice != "all" and not self.model.confined):
            chosen = chosen[:1]
        elif choice != "all":
            rough = 1 + int(cases.friction[1:].argmax())
            hard = 1 + int((force / stiffness + 1e-9 * cases.friction)[1:].argmax())
            chosen = np.array([0, rough, hard])
        placed = wires.placed.take(chosen)
        reverses: Bools = np.zeros(len(chosen), bool)
        raised = MARGIN * stiffness.max() / stiffness[chosen]
        if choice != "all" and len(chosen) > 1:
            reverses[2:] = choice == "bounding"
            raised *= np.maximum(_ratio(self.now.high, (raised * force[chosen]).max()), 1.0)
            values = self.model.unknowns.values(wires.points[chosen[1:]])
            if swung := [self.model.place(values, frame) for frame in self._elsewhere]:
                placed, rows = Placed.joined([placed, *swung]), [0, *[1, 2] * (1 + len(swung))]
                chosen, raised, reverses = chosen[rows], raised[rows], reverses[rows]
            lead = _leading(placed.cases, cases.length.max() + _LEAD_PX * placed.scale[0])
            if self.model.turns and choice == "bounding":
                turns = np.where(chosen == chosen[1], _flattest(cases), lead.rotation)
                lead = lead.changed(rotation=turns)
            if self.model.scene.walls and choice == "pressing":
                gripping = _gripping(float(cases.friction[chosen[1]]), self.model.scene)
                lead = lead.changed(friction=np.where(chosen == chosen[1], gripping, lead.friction))
            placed = replace(placed, cases=lead)
        sliding = float(cases.sliding[0])
        return _Travellers(
            placed, wires.states[chosen], raised, reverses, sliding, 0, self.now.high
        )


def _ratio(high: float, reached: float) -> float:
    """By which the travellers fall short of the present bound, where they press at all."""
    return high / reached if reached > high / 4 else 1.0


def _gripping(friction: float, scene: Scene) -> float:
    """The friction that jams a tip wherever this one would on a slanted wall, within its bounds."""
    stated = scene.parameters.friction
    most = stated[1] if isinstance(stated, tuple) else friction
    return max(friction, min(math.tan(math.atan(friction) + _SLANT), most))


def _flattest(cases: Cases) -> float:
    """The rotation within the members' range that is nearest to the plane.

    A stubbed tip bears most when it has no side to escape to.
    """
    plane = math.pi * round(cases.rotation[0] / math.pi)
    return float(np.clip(plane, cases.rotation.min(), cases.rotation.max()))


def _leading(cases: Cases, length: float) -> Cases:
    lengths: Floats = np.full(len(cases), length)
    lengths[0] = cases.length[0]
    return cases.changed(length=lengths)
