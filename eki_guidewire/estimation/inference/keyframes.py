"""The prior and the evidence of the frames so far, in bounded memory.

Frames that show the same pose share their errors, so only one of them counts. A resting wire
therefore does not narrow the intervals, and a looped recording adds nothing. Averaging them instead
would invent knowledge: each is linearised at its own point, and planes that touch a curved valley
at different places seem to cross.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.inference.gaussian import Evidence, Posterior

MAX_POSES = 200
_CONTRADICTION = 1e4
"""A rise in chi squared that neither noise nor curvature reaches: about a pixel of misfit."""
_AGREEMENT = 9.0
_ALIKE = 1.4
"""Times by which two misfits may differ. A worse one may mean that something has moved."""

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Keyframe(Generic[T]):
    """A frame's evidence, with the point and solver state at which it was linearised."""

    observation: T
    point: Floats
    state: Floats
    evidence: Evidence
    misfit: float = math.inf
    """Pixels."""

    def contradicts(self, point: Floats) -> bool:
        """Whether the frame rules out the shared unknowns of this point."""
        return self._chi_squared(point) > _CONTRADICTION

    def stands_for(self, point: Floats, misfit: float) -> bool:
        """Whether a later frame of its pose, which was fitted so, would only say the same."""
        alike = misfit / _ALIKE <= self.misfit <= _ALIKE * misfit
        return alike and self._chi_squared(point) < _AGREEMENT

    def _chi_squared(self, point: Floats) -> float:
        step = (point - self.point)[: len(self.evidence.pull)]
        return float(step @ self.evidence.precision @ step)


class Keyframes(Generic[T]):
    """The distribution of the shared unknowns. It iterates over its keyframes, oldest first.

    `doubts` gives steps (n,) by which some keyframes may all be off together, each of one standard
    deviation.
    """

    def __init__(
        self,
        mean: Floats,
        sigma: Floats,
        limit: Floats,
        earlier: Evidence,
        doubts: Callable[[list[Keyframe[T]]], list[Floats]] = lambda keyframes: [],
    ) -> None:
        self.mean, self.sigma, self._limit, self._earlier = mean, sigma, limit, earlier
        self._doubts = doubts
        self._poses: dict[Hashable, Keyframe[T]] = {}
        self._posteriors: dict[tuple[float, Hashable], Posterior] = {}
        self._sums: dict[Hashable, Evidence] = {}

    def __iter__(self) -> Iterator[Keyframe[T]]:
        return iter(list(self._poses.values()))

    def __len__(self) -> int:
        return len(self._poses)

    def at(self, pose: Hashable) -> Keyframe[T] | None:
        """The frame that counts for this pose."""
        return self._poses.get(pose)

    def add(self, pose: Hashable, keyframe: Keyframe[T]) -> None:
        """Let this frame count for its pose."""
        self._poses.pop(pose, None)
        self._poses[pose] = keyframe
        if len(self._poses) > MAX_POSES:
            del self._poses[next(iter(self._poses))]
        self._changed()

    def drop(self, pose: Hashable, observation: T) -> None:
        """Forget a frame, if it is held."""
        if pose in self._poses and self._poses[pose].observation is observation:
            del self._poses[pose]
            self._changed()

    def set_prior(self, mean: Floats, sigma: Floats) -> None:
        """Keep the frames, under another prior."""
        self.mean, self.sigma = mean, sigma
        self._changed()

    def blank(self) -> "Keyframes[T]":
        """The same prior, with no frames."""
        return Keyframes(self.mean, self.sigma, self._limit, self._earlier, self._doubts)

    def posterior(self, widen: float = 1.0, without: Hashable = None) -> Posterior:
        """The distribution, within bounds `widen` times as wide, and leaving out one pose."""
        key = widen, without if without in self._poses else None
        if key not in self._posteriors:
            sigma = np.where(np.isfinite(self._limit), self.sigma * widen, self.sigma)
            prior = Evidence.independent(self.mean, sigma) + self._earlier
            self._posteriors[key] = (prior + self._seen(key[1])).within(self._limit * widen)
        return self._posteriors[key]

    def _seen(self, without: Hashable) -> Evidence:
        if without not in self._sums:
            held = [one for pose, one in self._poses.items() if pose != without]
            size = len(self.mean)
            precision = sum((one.evidence.precision for one in held), np.zeros((size, size)))
            seen = Evidence(precision, sum((one.evidence.pull for one in held), np.zeros(size)))
            for step in self._doubts(held):
                seen = seen.blurred(step)
            self._sums[without] = seen
        return self._sums[without]

    def _changed(self) -> None:
        self._posteriors.clear()
        self._sums.clear()
