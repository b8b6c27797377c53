"""The implicit rod: Newton's method on a Cosserat rod that bends and twists."""

import threading
from typing import Any

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.rod import _seen
from eki_guidewire.rod._kernel import layout
from eki_guidewire.rod._kernel.beam import MOST_IN_TIP
from eki_guidewire.rod._kernel.ensemble import DISCS, FORCE, MOMENT, SHIFT, solve_members
from eki_guidewire.rod._kernel.path import ALONG_PATH, TOLERANCE
from eki_guidewire.rod._kernel.sizing import COUNTS, ELEMENTS_PER_TIP_ELEMENT, LONGEST
from eki_guidewire.rod._kernel.walls import wall_arcs, with_discs
from eki_guidewire.rod.model import Cases, Equilibria, Surroundings, Wire, wires_on_path

DEFAULT_ELEMENTS = COUNTS[0]
"""What a member has unless its length or its bends need more."""
_PIECES = 5  # of the returned polyline, for each element of a fixed count or of the least
_WALL_SLOTS = 16
_STICKING_WORK = 0.5  # share of `max_work`


class ImplicitRod:
    """A quasi-static `RodModel`. Several threads may call `solve` at once.

    Shear and stretch are left out: beside bending they change the shape by a share of the order
    of (diameter / length)^2, and they would make the equations stiff.
    Each member has as many elements as its length and its bends need, unless `elements` fixes them.
    A `flat` rod cannot leave its plane, as in a channel no deeper than the wire. It lies at the
    multiple of half a turn that is nearest to its rotation, and takes any other rod's states.
    """

    precision = 1e-8

    def __init__(
        self,
        wire: Wire,
        surroundings: Surroundings = Surroundings(),  # noqa: B008 (it is frozen)
        elements: int | None = None,
        flat: bool = False,
    ) -> None:
        if elements is not None and elements < 2:
            raise InputError(f"a rod needs at least 2 elements, not {elements}")
        self._wire, self._surroundings, self._elements = wire, surroundings, elements
        self._flat = flat
        curved = wire.tip_length > 0 and wire.tip_angle != 0
        self._tip_length = wire.tip_length if curved else 0.0
        self._walls = wall_arcs(surroundings.walls)
        self._room = max(elements or 0, COUNTS[-1])
        self._holds = 8 + self._room * (3 if len(self._walls) else 1)
        self._holds_at = layout.FRAMES + layout.PER_NODE * (2 * self._room + 1)
        self._state_size = self._holds_at + 4 * self._holds
        self._memory = threading.local()

    def solve(self, cases: Cases, start: Floats | None = None) -> Equilibria:
        """See `RodModel.solve`."""
        return self._solve_each(cases, start, TOLERANCE)

    def solve_path(self, cases: Cases, start: Floats) -> Equilibria:
        """See `RodModel.solve_path`."""
        if (wires := wires_on_path(cases, start)) == len(cases):
            return self._solve_each(cases, start, ALONG_PATH)
        return self._solve(cases, start, wires, ALONG_PATH)

    def _solve_each(self, cases: Cases, start: Floats | None, tolerance: float) -> Equilibria:
        if not cases.sticking.any():
            return self._solve(cases, start, len(cases), tolerance)
        # Stick and slip can be dear. Where they would use up the work, the rest slip at once.
        most = np.where(cases.sticking, _STICKING_WORK, 1.0) * cases.max_work
        found = self._solve(cases.changed(max_work=most), start, len(cases), tolerance)
        late = np.flatnonzero(~found.converged & (cases.sticking != 0))
        if len(late):
            spent, rest = found.work[late], cases.take(late)
            rest = rest.changed(sticking=0.0, max_work=rest.max_work - spent)
            ended = self._solve(rest, found.state[late], len(late), tolerance)
            for name, rows in vars(ended).items():
                getattr(found, name)[late] = rows
            found.work[late] += spent
        return found

    def _solve(
        self, cases: Cases, start: Floats | None, wires: int, tolerance: float
    ) -> Equilibria:
        members, discs = cases.discs.shape[:2]
        if start is not None and np.shape(start)[-1] != self._state_size:
            raise InputError("the start state is from another rod model; start without it")
        states = np.empty((wires, self._state_size))
        states[...] = 0.0 if start is None else start
        slots = 2 * discs + (_WALL_SLOTS if len(self._walls) else 0)
        converged = np.zeros(members, bool)
        lines = np.zeros((members, _PIECES * (self._elements or DEFAULT_ELEMENTS) + 1, 3))
        forces = np.zeros((3, members))
        obstacles = np.empty((members, slots), np.int64)
        obstacles.fill(layout.NONE)
        contacts = np.zeros((members, slots, 6))
        results = states, converged, lines, forces, obstacles, contacts
        materials, loads = _materials(cases), np.array(cases.point_loads, order="C")
        own = np.empty(materials.shape[1:]), np.empty(loads.shape[1:])
        work = self._work(discs)
        work[0]["tolerance"] = tolerance
        solve_members(*work, *own, _table(cases), materials, loads, *results)
        return Equilibria(
            converged=converged,
            centerline=lines,
            axial_force=forces[0],
            contact_obstacle=obstacles,
            contact_point=contacts[..., :3],
            contact_force=contacts[..., 3:],
            peak_force=forces[1],
            state=states,
            work=forces[2],
        )

    def state_from_shape(self, centerline: Floats, case: Cases) -> Floats:
        """See `RodModel.state_from_shape`. The shape runs from the clamp, in metres."""
        length, angle = case.length[0], case.clamp_angle[0]
        count = self._elements or next((n for n in COUNTS if n * LONGEST >= length), COUNTS[-1])
        in_tip = max(count // ELEMENTS_PER_TIP_ELEMENT, 1) if self._tip_length else 0
        shaft = length - min(self._tip_length, MOST_IN_TIP * length)
        ends = (0, count - in_tip, count), (0.0, shaft, length)
        s = np.interp(np.arange(2 * count + 1) / 2, *ends)
        angles = _seen.directions(centerline, s, angle)
        tangent = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(s)])
        director = np.cross((0, 0, 1), tangent)  # `solve` spins it to the case's rotation
        state = np.zeros(self._state_size)
        state[[layout.LENGTH, layout.ANGLE]] = length, angle
        state[[layout.ANCHORED, layout.COUNT, layout.EVEN]] = layout.NONE, count, True
        nodes = np.column_stack([tangent, director, np.full_like(s, case.sliding[0])])
        state[layout.FRAMES :][: nodes.size] = nodes.ravel()
        # A failed solve leaves the state as it was given.
        case = case.take([0])
        found = [self.solve(case, state)]
        if (jammed := self._jammed(state, np.asarray(centerline, float), case)) is not None:
            found.append(self.solve(case, jammed))
            misses = [
                _seen.farthest(one.centerline[0], centerline) if one.converged[0] else np.inf
                for one in found
            ]
            if misses[1] < misses[0] - case.diameter[0]:
                return np.asarray(found[1].state[0])
        return np.asarray(found[0].state[0])

    def close(self) -> None:
        """There is nothing to release."""

    def __reduce__(self) -> tuple[Any, ...]:
        return ImplicitRod, (self._wire, self._surroundings, self._elements, self._flat)

    def _jammed(self, state: Floats, centerline: Floats, case: Cases) -> Floats | None:
        """The state with its tip stuck where it is seen, if that is on an obstacle."""
        if len(centerline) < 2 or not np.isfinite(centerline).all():
            return None
        tip, discs, shift = centerline[-1, :2], case.discs[0], case.wall_shift[0]
        gaps = _seen.gaps(tip, discs, [wall + shift for wall in self._surroundings.walls])
        if not len(gaps) or not gaps.min() < 2 * case.diameter[0]:
            return None
        obstacle, jammed = int(gaps.argmin()), state.copy()
        jammed[[layout.ANCHORED, layout.STICKING]] = obstacle, True
        jammed[layout.ANCHOR :][:2] = tip - (
            discs[obstacle, :2] if obstacle < len(discs) else shift
        )
        return jammed

    def _work(self, discs: int) -> tuple[layout.Records, ...]:
        """This thread's arrays, in the order of `layout.Work`."""
        by_discs: dict[int, tuple[layout.Records, ...]] = vars(self._memory).setdefault("work", {})
        if discs not in by_discs:
            by_discs[discs] = self._allocate(discs)
        return by_discs[discs]

    def _allocate(self, discs: int) -> tuple[layout.Records, ...]:
        job = layout.on_cache_lines(1, layout.JOB)
        job["gravity"], job["lid_gap"] = self._surroundings.gravity, self._surroundings.lid_gap
        job["twist_ratio"] = 1.0 / (1.0 + self._wire.poisson_ratio)
        job["tip_length"], job["holds_at"] = self._tip_length, self._holds_at
        job["fixed_count"], most = self._elements or 0, self._elements or self._room
        job["tip_curvature"] = self._wire.tip_angle / self._tip_length if self._tip_length else 0.0
        job["discs"], job["flat"] = discs, self._flat
        arcs, groups = with_discs(self._walls, discs)
        touches = 32 * most + 2 * len(arcs)
        return (
            job,
            np.zeros(2 * most + 1, layout.NODE),
            np.zeros(2 * self._room + 1, layout.NODE),
            layout.on_cache_lines(most, layout.ELEMENT),
            arcs,
            groups,
            np.zeros((2, len(arcs) + 1), np.int64),
            np.zeros(touches, layout.TOUCH),
            np.zeros(touches, layout.STRETCH),
            np.zeros(self._holds, layout.HOLD),
            np.array(sorted(self._wire.stiffness_profile) or [(0.0, 1.0)], float).T.copy(),
        )


def _materials(cases: Cases) -> Floats:
    """(J, 3, knots), with one knot for a wire that has none."""
    members, knots = cases.knots.shape
    table = np.zeros((members, 3, max(knots, 1)))
    table[:, layout.KNOT, :knots] = cases.knots
    table[:, layout.SHARE] = cases.stiffness_share if knots else 1.0
    table[:, layout.REST, :knots] = cases.rest_curvature
    return table


def _table(cases: Cases) -> Floats:
    """One row for each member, so that the kernel is compiled for one kind of array only."""
    members, discs = cases.discs.shape[:2]
    table = np.empty((members, DISCS + 3 * discs))
    table.T[:FORCE] = (
        cases.youngs_modulus,
        cases.density,
        cases.diameter,
        cases.length,
        cases.clamp_angle,
        cases.rotation,
        cases.friction,
        cases.sliding,
        cases.wall_stiffness,
        cases.max_work,
        cases.sticking,
    )
    table[:, FORCE:MOMENT] = cases.tip_force
    table[:, MOMENT:SHIFT] = cases.tip_moment
    table[:, SHIFT:DISCS] = cases.wall_shift
    table[:, DISCS:] = cases.discs.reshape(members, 3 * discs)
    return table
