"""Subsampled ensemble Kalman inversion, with members that live from frame to frame."""

import math
from typing import Any

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.eki import AllMembersFailed, Inversion
from eki_guidewire.estimation.inference.gaussian import Posterior
from eki_guidewire.estimation.inference.method import (
    Analysis,
    Members,
    Noise,
    Problem,
    S,
    Solved,
    advance,
    has_converged,
    with_rows,
)
from eki_guidewire.estimation.inference.sampling import placed, standard_draws, within

RELAXATION = 0.5
"""Share of the way to its place in the prior that a member goes before each frame."""
_STRAYED_SIGMAS = 2.0
_PASSES = 20
_NEAR_PX = 0.5
_WANDER = 0.06
_IDLE_PASSES = 3
"""The iteration ends after so many in a row that bring the wire no nearer."""


class Ensemble:
    """The method `eki`."""

    def __init__(self, members: int, unknowns: int, strips: int, rng: np.random.Generator) -> None:
        self._strips, self._rng = strips, rng
        self._draws = standard_draws(members, unknowns, rng)
        """Each member's own place in any distribution: its slip, its friction, and so on."""
        self.forget()

    def forget(self) -> None:
        self._kept: Solved | None = None
        self._before_pose: Floats | None = None

    def keep(self, solved: Solved) -> None:
        self._kept = solved

    def move(self, problem: Problem[S], prior: Posterior, same_pose: bool) -> Members | None:
        """Frames of one pose share their errors, so each starts from the members before them."""
        shared, whole = len(prior.mean), prior.extended(*problem.own)
        self._limit, self._prior = whole.limit, placed(self._draws, whole)
        if self._kept is None:
            return None
        if not same_pose:
            self._before_pose = self._kept.points[1:, :shared]
        if self._before_pose is not None:
            target = self._prior[:, :shared]
            apart = np.abs((self._before_pose - target).mean(axis=0))
            if (apart < _STRAYED_SIGMAS * target.std(axis=0)).all():
                target += (1 - RELAXATION) * (self._before_pose - target)
        return Members(np.vstack([self._prior.mean(axis=0), self._prior]), self._kept.states)

    def assimilate(self, problem: Problem[S], solved: S) -> Analysis[S] | None:
        """One pass over the strips, and more with contracted members if the model is not linear."""
        best = solved
        if len(solved.points) > 1:
            found, settled = self._wide_pass(problem, solved)
            if settled or found is None:
                return found
            best = self._nearer(problem, found.best)
        return self._iterate(problem, best)

    def _nearer(self, problem: Problem[S], best: S) -> S:
        """Members that are too wide for a linear update may leave the last estimate the nearer."""
        if self._kept is None or problem.misfit(best.residuals[0]) < _NEAR_PX:
            return best
        point = np.concatenate([self._kept.points[0, : -len(problem.own[0])], problem.own[0]])
        last = problem.solve(Members(point[None], self._kept.states[0]))
        return (
            last if problem.misfit(last.residuals[0]) < problem.misfit(best.residuals[0]) else best
        )

    def _wide_pass(self, problem: Problem[S], solved: S) -> tuple[Analysis[S] | None, bool]:
        """Also says whether the estimate does what the members predicted for it."""
        centre, outputs = solved.residuals[0], solved.residuals[1:].copy()
        misfits = problem.misfit(outputs)
        # A member on the wrong side of an obstacle is no sample of the same function.
        astray = ~(misfits < 5 * np.sort(misfits)[len(misfits) // 2] + 1)
        if 2 * astray.sum() > len(astray) or not np.isfinite(centre).all():
            return None, False
        outputs[astray] = np.nan
        sound = outputs[~astray]
        noise = problem.noise(centre, False, sound.std(axis=0))
        # Curvature shifts the members' mean output away from the output of their mean.
        outputs += centre - sound.mean(axis=0)
        points, predicted = self._tell(problem, outputs, noise)
        estimate = within(points.mean(axis=0)[None], self._limit, points)
        best = problem.solve(Members(estimate, solved.states[0]))
        states = with_rows(solved.states[1:], astray, best.states[0])
        if not problem.misfit(best.residuals[0]) < problem.misfit(centre) + 0.5:
            best = problem.solve(Members(solved.points[:1], solved.states[0]))
        settled = problem.negligible(best.residuals[0] - predicted, best.residuals[0])
        if settled and not (noise := problem.noise(best.residuals[0], True)).at_floor:
            points, _ = self._tell(problem, outputs, noise)
            points += estimate - points.mean(axis=0)
        return Analysis(best, Members(within(points, self._limit), states), 1), settled

    def _iterate(self, problem: Problem[S], best: S) -> Analysis[S] | None:
        """The iterative ensemble Kalman filter. Each pass starts from the same prior members.

        Their outputs are those of the members contracted around the estimate, stretched back.
        """
        mean, analysis = self._prior.mean(axis=0), None
        anomalies = self._prior - mean
        sigma = np.maximum(anomalies.std(axis=0), 1e-300)
        weights_of = np.linalg.pinv((anomalies / sigma).T, rcond=1e-9) / sigma
        nearest, idle = math.inf, 0
        for passes in range(2, 2 + _PASSES):
            point, centre = best.points[0], best.residuals[0]
            if problem.exhausted or not np.isfinite(centre).all():
                break
            share = min(problem.probe / float(np.max(sigma / problem.reach(point))), 1.0)
            probes = problem.solve(Members(point + share * anomalies, best.states[0])).residuals
            if not (sound := np.isfinite(probes.sum(axis=1))).any():
                break
            changes = np.where(sound[:, None], probes - probes[sound].mean(axis=0), 0.0) / share
            outputs = centre + changes - weights_of @ (point - mean) @ changes
            points, predicted = self._tell(problem, outputs, problem.noise(centre, False))
            if not (noise := problem.noise(predicted, True)).at_floor:
                points, predicted = self._tell(problem, outputs, noise)
            goal = within(points.mean(axis=0)[None], self._limit, points)[0]
            moved, stride = advance(problem, best, goal)
            misfit = float(problem.misfit(moved.residuals[0]))
            # So small a step that leads off the wire follows the members' sampling error.
            wanders = stride < _WANDER and misfit > 1.15 * problem.misfit(centre) + 0.01
            best = best if wanders else moved
            members = within(points + (best.points[0] - goal), self._limit)
            analysis = Analysis(best, Members(members, best.states[0]), passes)
            expected = centre + weights_of @ (best.points[0] - point) @ changes
            nearest, idle = min(nearest, misfit), 0 if misfit < 0.97 * nearest else idle + 1
            if wanders or idle == _IDLE_PASSES or has_converged(problem, best, expected, stride):
                break
        return analysis

    def _tell(self, problem: Problem[Any], outputs: Floats, noise: Noise) -> tuple[Floats, Floats]:
        """Assimilate each strip once, in random order: (members (J, n), their mean outputs (m,)).

        The outputs (J, m) ride along as further unknowns, so one solve serves all the strips.
        """
        strips, size = problem.strips(self._strips), self._prior.shape[1]
        failed = ~np.isfinite(outputs.sum(axis=1))
        if failed.any():
            outputs = with_rows(outputs, failed, outputs[~failed].mean(axis=0))
        white = size + outputs.shape[1]
        members = np.hstack([self._prior, outputs, noise.whiten(outputs.T).T])
        inversion = Inversion(
            members, self._rng, flow="square_root", strips=len(strips), sweep=True
        )
        for _ in strips:
            members, strip = inversion.ask()
            rows = members[:, white + strips[strip]]
            rows[failed] = np.nan  # The inversion redraws these, with their outputs.
            try:
                inversion.tell(rows, np.zeros(rows.shape[1]), duration=1.0)
            except AllMembersFailed:
                break
            failed[:] = False
        members = inversion.members
        return members[:, :size], members[:, size:white].mean(axis=0)
