"""What a method is given of one frame, and what it gives back."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.estimation.inference.gaussian import Evidence, Posterior


@dataclass(frozen=True, eq=False)
class Members:
    """J points of the unknowns, and where each one's solver starts."""

    points: Floats
    """(J, n)."""
    states: Floats | None
    """(J, S), or (S,) for all."""


@dataclass(frozen=True, eq=False)
class Solved:
    """The forward model's answer for J members."""

    points: Floats
    states: Floats
    residuals: Floats
    """(J, m) prediction less data. A failed member's row is NaN."""


S = TypeVar("S", bound=Solved)


class Noise(Protocol):
    """The covariance of the residuals."""

    @property
    def at_floor(self) -> bool:
        """Whether the residual showed no more than the least error that is always assumed."""

    def whiten(self, columns: Floats) -> Floats:
        """Independent, unit-variance rows from correlated ones (m, k)."""


class Problem(Protocol[S]):
    """One frame's inverse problem."""

    own: tuple[Floats, Floats]
    """Prior (mean, standard deviation) of the frame's own unknowns, which end the vector."""
    probe: float
    """A step, in reaches, whose effect is linear and yet well above the solver's error."""

    @property
    def exhausted(self) -> bool:
        """Whether the frame's budget of work is spent."""

    def solve(self, members: Members) -> S:
        """Run the forward model."""

    def strips(self, count: int) -> list[Ints]:
        """The residuals' indices in each of at most `count` strips."""

    def noise(self, residual: Floats, fitted: bool, spread: Floats | None = None) -> Noise:
        """Given a residual (m,): after a fit, or before it with the members' `spread` (m,)."""

    def misfit(self, residuals: Floats) -> Floats:
        """(...) pixels, of residuals (..., m)."""

    def negligible(self, surprise: Floats, residual: Floats) -> bool:
        """Whether an error (m,) in predicting this residual does not matter."""

    def reach(self, point: Floats) -> Floats:
        """(n,) how far each unknown can move before the response is far from linear."""

    def slopes(self, centre: S) -> Floats | None:
        """(m, n) finite differences at one solved point; None if the model fails around it."""

    def ways(self, step: Floats) -> list[Floats]:
        """The step (n,), and any others to try where the model does not follow it."""


@dataclass(frozen=True, eq=False)
class Analysis(Generic[S]):
    """A method's account of one frame."""

    best: S
    """The estimate alone."""
    members: Members
    """Spread like the posterior, and not yet solved."""
    passes: int
    """How many times the model was linearised."""
    evidence: Evidence | None = None
    """What the frame says about the shared unknowns, if the method found that on its way."""


class Method(Protocol):
    """Updates the unknowns by one frame after another."""

    def move(self, problem: Problem[S], prior: Posterior, same_pose: bool) -> Members | None:
        """Begin a frame whose shared unknowns have this `prior`. Gives the members to solve.

        They are None where no frame went before. The first of them is the estimate.
        """

    def assimilate(self, problem: Problem[S], solved: S) -> Analysis[S] | None:
        """Update from the solved members, or from any one solved point. None if the model fails."""

    def keep(self, solved: Solved) -> None:
        """End a frame with its estimate and its members, solved."""

    def forget(self) -> None:
        """Start the next frame from nothing."""


_NEAR_PX = 2.0
_SMALL_STEP = 0.06


def with_rows(table: Floats, chosen: Bools, row: Floats) -> Floats:
    """The table with `row` in place of the chosen ones; itself if there are none."""
    return np.where(chosen[:, None], row, table) if chosen.any() else table


def has_converged(problem: Problem[S], best: S, expected: Floats, stride: float) -> bool:
    """Whether a step of `stride` reaches was small, and gave the `expected` residuals (m,)."""
    linear = problem.negligible(2 * (best.residuals[0] - expected), best.residuals[0])
    return stride < _SMALL_STEP / 100 or (stride < _SMALL_STEP and linear)


def advance(problem: Problem[S], best: S, goal: Floats) -> tuple[S, float]:
    """Step toward the goal as far as the model follows. Also gives the step, in reaches."""
    point = best.points[0]
    reach = problem.reach(point)
    share = 1 / max(float(np.max(np.abs(goal - point) / reach)), 1.0)
    # Near the wire the valley is narrow and bent, and a step may first climb its side.
    acceptable = max(1.2 * float(problem.misfit(best.residuals[0])), _NEAR_PX)
    for _ in range(5):
        for way in problem.ways(goal - point):
            moved = problem.solve(Members((point + share * way)[None], best.states[0]))
            if problem.misfit(moved.residuals[0]) < acceptable:
                return moved, float(np.max(np.abs(way) / reach))
            if problem.exhausted:
                return best, 0.0
        share /= 3
    return best, 0.0
