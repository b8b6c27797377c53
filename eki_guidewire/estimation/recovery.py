"""What a tracker tries when the update from the last frame has not found the wire."""

import math
from collections import deque
from statistics import median

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.estimator import Estimator, Found
from eki_guidewire.estimation.problem import FrameProblem
from eki_guidewire.estimation.set_watch import SetWatch

_PATIENCE = 3
"""After this many unexplained frames in a row, the keyframes themselves are doubted."""
_WORSE, _LEAST_PX, _REMEMBERED = 2.0, 0.2, 9
"""A misfit of so many times the latest frames' hints at another rest, as when a tip has snapped."""
_POOR_PX = 0.5
_RESERVE = 0.25
"""The share of a frame's budget that other starts get in any case."""


class Recovery:
    """It holds the tracker's `method`, since a wire with a set needs a larger one."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._set_watch = estimator, SetWatch(estimator)
        self.method = estimator.method(estimator.settings.method)
        self.misses = 0
        self.poor_px = _POOR_PX
        """The misfit beyond which the latest frame's rod may be at another rest than the wire."""
        self._misfits: deque[float] = deque(maxlen=_REMEMBERED)

    def __call__(
        self, problem: FrameProblem, found: Found | None, distance_map: Floats
    ) -> tuple[FrameProblem, Found | None]:
        """From other starts; then with a set in the wire; at last, without the keyframes."""
        # Members that jam where the wire has slid by can use up a whole frame's work.
        problem.budget = max(problem.budget, problem.work + _RESERVE * problem.budget)
        estimator, budget = self._estimator, problem.budget
        doubted = self.misses + 1 >= _PATIENCE and len(estimator.keyframes) > 0
        problem.budget /= 2 if doubted else 1
        self.poor_px = min(hoped := self._hoped(), _POOR_PX)
        found = estimator.recover(problem, self.method, found, distance_map, None, hoped)
        if found and problem.explains(found.best):
            self._misfits.append(float(problem.misfit(found.best.residuals[0])))
        if found and self._set_watch.adopts(problem, found.best, max(np.shape(distance_map))):
            self.method = estimator.method(estimator.settings.method)
            problem = estimator.problem(problem.observation, budget)
            found = self._anew(problem, distance_map, found.best.states[0])
        self.misses = 0 if found and problem.explains(found.best) else self.misses + 1
        if doubted and self.misses:  # The camera may have been moved, or the wire changed.
            keyframes, estimator.keyframes = estimator.keyframes, estimator.keyframes.blank()
            problem.budget, self.misses = budget, 0
            afresh = self._anew(problem, distance_map)
            if afresh and problem.explains(afresh.best):
                return problem, afresh
            estimator.keyframes = keyframes
        return problem, found

    def _hoped(self) -> float:
        """Pixels. Only among obstacles has a wire several rests that lie close together."""
        if not (self._misfits and self._estimator.model.confined):
            return math.inf
        return max(_WORSE * median(self._misfits), _LEAST_PX)

    def _anew(
        self, problem: FrameProblem, distance_map: Floats, near: Floats | None = None
    ) -> Found | None:
        self.method.forget()
        self.method.move(problem, self._estimator.keyframes.posterior(without=problem.pose), False)
        return self._estimator.recover(problem, self.method, None, distance_map, near)
