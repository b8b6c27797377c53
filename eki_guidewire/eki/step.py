"""One update in ensemble space: what policies adjust, and how it is then taken."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.eki.projection import Projection
from eki_guidewire.eki.rules import Rule

_EPSILON = float(np.finfo(float).eps)
_LONG = 1e9
"""A shorter step, times the Gram matrix's trace, may take its eigenvectors from the smaller Yᵀ Y.
They are less exact where the eigenvalue is tiny."""


@dataclass(frozen=True, eq=False)
class Step:
    """An update about to be taken by the members that did not fail."""

    members: Floats
    """(J, n), in unbounded coordinates."""
    outputs: Floats
    """(J, m)."""
    data: Floats
    """(m,)."""
    noise: Floats
    """Standard deviations, (m,) or ()."""
    fit: Projection
    """Of the outputs."""
    penalty: Projection | None
    """Of the Tikhonov rows that augment the outputs."""
    rule: Rule
    duration: float
    strip: int
    strips: int
    curvature: Floats | None = None
    """(J, J). If given, the step is the discrete update with this for the Gram matrix of Cᴳᴳ."""
    partial: bool = False
    """True when `duration` was cut, and the rest of the wait is still to be covered."""
    stop: bool = False
    """True ends the inversion, without this step."""

    @property
    def objective(self) -> Projection:
        """The fit and the penalty together."""
        return self.fit if self.penalty is None else self.fit + self.penalty

    @property
    def spectrum(self) -> tuple[Floats, Floats]:
        """The eigenvalues (k,) and eigenvectors (J, k) of the objective's Gram matrix."""
        objective = self.objective
        few = objective.anomalies if self.duration * objective.gram.trace() < _LONG else None
        values, vectors = np.linalg.eigh(objective.gram if few is None else few.T @ few)
        # Smaller eigenvalues are rounding, which a long step would blow up.
        floor = max(values[-1] * len(self.members) * _EPSILON, objective.rounding)
        seen = values.searchsorted(floor, side="right")
        values, vectors = values[seen:], vectors[:, seen:]
        return values, vectors if few is None else few @ vectors / np.sqrt(values)

    def weights(self) -> tuple[Floats, Floats]:
        """Moves of the mean (J,) and of the anomalies (J, J), as weights on the anomalies."""
        objective = self.objective
        scale = self.duration / (len(self.members) - 1)
        if self.curvature is not None:
            gain = -np.linalg.inv(self.curvature + np.eye(len(self.members)) / scale)
            return gain @ objective.pull, objective.gram @ gain.T
        values, vectors = self.spectrum
        gain, shrink = self.rule(scale * values)
        mean = vectors @ (gain * (objective.pull @ vectors)) * -scale
        return mean, (vectors * (shrink - 1)) @ vectors.T

    def largest_eigenvalue(self) -> float:
        """Of the whitened output covariance, the penalty's rows included."""
        return float(np.linalg.eigvalsh(self.objective.gram)[-1]) / (len(self.members) - 1)

    def take(self) -> Floats:
        """The members (J, n) after the step."""
        mean, anomalies = self.weights()
        centre = self.members.sum(axis=0) / len(self.members)
        return self.members + (anomalies + mean) @ (self.members - centre)


Policy = Callable[[Step], Step]
"""Adjusts a step before it is taken."""
