"""The `RodModel` on PyElastica."""

import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.rod.elastica._material import Material
from eki_guidewire.rod.elastica._pose import Pose, seen_turn
from eki_guidewire.rod.elastica._rest import Tolerance
from eki_guidewire.rod.elastica._similar import span_lengths
from eki_guidewire.rod.elastica._sizing import MOST_SPANS
from eki_guidewire.rod.elastica._spline import POINTS_PER_SPAN
from eki_guidewire.rod.elastica._travel import ALONG_PATH, PRECISION, Outcome, solve_wire
from eki_guidewire.rod.model import Cases, Equilibria, Surroundings, Wire, wires_on_path

logger = logging.getLogger(__name__)

T = TypeVar("T")


class PyElasticaRod:
    """Finds resting shapes by stepping a damped PyElastica rod through time.

    Members run on `executor`, which stays its owner's to shut down. Without one, for a lone
    member, and for the first wire on a path, they run in this process, without holding the GIL.
    Time grows as the square to the cube of `elements`, and the error falls as its square. Without
    it there are 20, and fewer for a short wire among discs.
    """

    def __init__(
        self,
        wire: Wire,
        surroundings: Surroundings = Surroundings(),  # noqa: B008
        elements: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        if elements is not None and elements < 4:
            raise InputError(f"The rod has {elements} elements. Give it at least 4.")
        self._wire = wire
        fixed = elements - 1 if elements else None
        self._spans = fixed or MOST_SPANS
        self._executor, self._process = executor, os.getpid()
        self._solve_wire = partial(solve_wire, wire, surroundings, fixed)
        self._no_state = Pose.unloaded(0.0, 0.0, np.zeros(self._spans)).row(self._spans)

    @property
    def precision(self) -> float:
        """Tip error, as a share of the length, that is left when a solve stops stepping."""
        return PRECISION.usual

    def solve(self, cases: Cases, start: Floats | None = None) -> Equilibria:
        """Find each member's equilibrium. One that fails is marked, and keeps its start state."""
        return self._solve(cases, self._start_rows(start, len(cases)), PRECISION)

    def solve_path(self, cases: Cases, start: Floats) -> Equilibria:
        """See `RodModel.solve_path`. Each wire's whole path is one task."""
        return self._solve(cases, self._start_rows(start, wires_on_path(cases, start)), ALONG_PATH)

    def state_from_shape(self, centerline: Floats, case: Cases) -> Floats:
        """A start state (S,) near a seen shape (points, 2), for a wire that is already inserted."""
        material = Material.of(self._wire, case)
        spans = span_lengths(material, case.length[0], self._spans, confined=True)
        pose = Pose.unloaded(case.length[0], case.rotation[0], spans)
        turn = seen_turn(np.asarray(centerline, float)[:, :2], pose.spans, case.clamp_angle[0])
        bend = np.zeros_like(pose.bend)
        bend[0] = turn - material.rest_turn(pose.spans, pose.rotation)[0]
        return replace(pose, bend=bend).row(self._spans)

    def close(self) -> None:
        """There is nothing to release: the executor is its owner's."""

    def _start_rows(self, start: Floats | None, members: int) -> Floats:
        rows = self._no_state if start is None else np.asarray(start, float)
        shape = (members, len(self._no_state))
        if rows.shape not in (shape, shape[1:], (1, shape[1])):
            raise InputError(
                f"The start state has the shape {rows.shape}, but this rod needs {shape}. "
                "Use a state from the same model with as many elements, or start without one."
            )
        return np.broadcast_to(rows, shape).copy()

    def _solve(self, cases: Cases, starts: Floats, tolerance: Tolerance) -> Equilibria:
        _compile()
        wires = len(starts)
        # A forked copy, such as the one that saves a node's result, lacks the executor's threads.
        executor = self._executor if wires > 1 and os.getpid() == self._process else None
        paths = [cases.take(np.arange(j, len(cases), wires)) for j in range(wires)]
        # Paths are few and long, and a third one would leave one of two cores idle.
        places = [None if len(cases) > wires else executor, *[executor] * (wires - 1)]
        waiting = [self._begin(*one, tolerance) for one in zip(places, paths, starts, strict=False)]
        outcomes = [Outcome()] * len(cases)
        for j, answer in enumerate(waiting):
            for k, outcome in enumerate(answer() or ()):
                outcomes[k * wires + j] = outcome
        return self._gather(outcomes, starts, cases.discs.shape[1])

    def _begin(
        self, executor: Executor | None, path: Cases, row: Floats, tolerance: Tolerance
    ) -> Callable[[], list[Outcome] | None]:
        """Start one wire. Calling the result waits for it."""
        usable = np.isfinite(row).all() and row[0] > 0 and 3 <= row[2] <= self._spans
        task = partial(self._solve_wire, path, Pose.of_row(row) if usable else None, tolerance)
        if executor is None:
            return task
        future = _survive(partial(executor.submit, task))
        return lambda: None if future is None else _survive(future.result)

    def _gather(self, outcomes: Sequence[Outcome], starts: Floats, discs: int) -> Equilibria:
        members = len(outcomes)
        slots = max([discs, *(len(rest.contacts) for rest, _, _ in outcomes if rest)])
        found = Equilibria(
            converged=np.array([outcome.rest is not None for outcome in outcomes], bool),
            centerline=np.full((members, POINTS_PER_SPAN * self._spans + 1, 3), np.nan),
            axial_force=np.full(members, np.nan),
            contact_obstacle=np.full((members, slots), -1),
            contact_point=np.zeros((members, slots, 3)),
            contact_force=np.zeros((members, slots, 3)),
            peak_force=np.array([outcome.peak_force for outcome in outcomes]),
            state=starts,
            work=np.array([outcome.work for outcome in outcomes]),
        )
        for j, (rest, _, _) in enumerate(outcomes):
            if rest is None:
                continue
            found.centerline[j], found.axial_force[j] = rest.centerline, rest.axial_force
            found.state[j % len(starts)] = rest.pose.row(self._spans)
            used = slice(len(rest.contacts))
            found.contact_obstacle[j, used] = rest.contacts[:, 0]
            found.contact_point[j, used] = rest.contacts[:, 1:4]
            found.contact_force[j, used] = rest.contacts[:, 4:]
        return found


def _survive(call: Callable[[], T]) -> T | None:
    try:
        return call()
    except Exception as error:  # Each kind of executor has its own error for a dead worker.
        logger.warning("A member was lost with its worker: %r", error)
        return None


@cache
def _compile() -> None:
    """Compile here and once, so that workers find the kernels on disk."""
    logger.info("Loading PyElastica. The first time, it compiles for a minute or more.")
    case = Cases.of(youngs_modulus=1e9, diameter=1e-3, length=0.01, discs=[0.01, -0.001, 0.001])
    solve_wire(Wire(), Surroundings(), 3, case, None, PRECISION)
