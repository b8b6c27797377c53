"""Gaussian evidence about the unknowns, and what it gives within their bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eki_guidewire.arrays import Floats, Ints
from eki_guidewire.estimation.inference import _box

Z95 = 1.959964


@dataclass(frozen=True, eq=False)
class Evidence:
    """The density exp(-x' precision x / 2 + pull' x). Independent evidence adds up."""

    precision: Floats
    pull: Floats

    @classmethod
    def of(cls, rows: Floats, values: Floats) -> "Evidence":
        """That rows @ x equals values, each with unit variance."""
        return cls(rows.T @ rows, rows.T @ values)

    @classmethod
    def independent(cls, mean: Floats, sigma: Floats) -> "Evidence":
        """A normal distribution for each entry."""
        return cls(np.diag(sigma**-2.0), mean / sigma**2)

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(self.precision + other.precision, self.pull + other.pull)

    def blurred(self, step: Floats) -> "Evidence":
        """If it were off by an unknown multiple of `step` (n,), with a standard normal factor."""
        along = self.precision @ step
        gain = along / (1 + step @ along)
        return Evidence(
            self.precision - np.outer(gain, along), self.pull - gain * (step @ self.pull)
        )

    def marginal(self, keep: int) -> "Evidence":
        """About the first `keep` entries, whatever the others are."""
        cross = self.precision[keep:, :keep]
        gain = np.linalg.solve(self.precision[keep:, keep:], cross).T
        return Evidence(
            self.precision[:keep, :keep] - gain @ cross, self.pull[:keep] - gain @ self.pull[keep:]
        )

    def within(self, limit: Floats) -> "Posterior":
        """The distribution with each entry held within ±limit."""
        scale = self.precision.diagonal() ** -0.5
        scales = scale * scale[:, None]
        covariance = np.linalg.inv(self.precision * scales) * scales
        covariance = (covariance + covariance.T) / 2
        return Posterior(covariance @ self.pull, covariance, limit)


@dataclass(frozen=True, eq=False)
class Posterior:
    """A normal distribution cut off at ±limit, which is infinite for most entries."""

    mean: Floats
    covariance: Floats
    limit: Floats

    @cached_property
    def _bounded(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.limit))

    @cached_property
    def _box(self) -> tuple[Floats, Floats, Floats]:
        index = self._bounded
        return self.mean[index], self.covariance.take(index, 0).take(index, 1), self.limit[index]

    @cached_property
    def mode(self) -> Floats:
        """The most probable point."""
        point = self.mean + self.covariance[:, self._bounded] @ _box.multipliers(*self._box)
        return np.clip(point, -self.limit, self.limit)

    def reach(self, direction: Floats, extra_variance: float = 0.0) -> tuple[float, float]:
        """How far direction @ x may lie (below, above) its value at the mode, at 95%.

        This is the profile likelihood interval, so what the data leaves open gets its whole bounds.
        """
        spread = self.covariance @ direction
        variance = float(direction @ spread) + extra_variance
        if not variance > 0:
            return 0.0, 0.0
        cross = spread[self._bounded]
        return (
            _box.rise(*self._box, -cross, variance, Z95),
            _box.rise(*self._box, cross, variance, Z95),
        )

    def extended(self, mean: Floats, sigma: Floats) -> "Posterior":
        """With further independent, unbounded entries."""
        size = len(self.mean)
        covariance = np.diag(np.concatenate([np.zeros(size), sigma**2]))
        covariance[:size, :size] = self.covariance
        limit = np.concatenate([self.limit, np.full(len(mean), np.inf)])
        return Posterior(np.concatenate([self.mean, mean]), covariance, limit)
