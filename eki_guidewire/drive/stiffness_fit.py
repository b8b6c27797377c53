"""The wire's stiffness as the force sensor feels it, whatever the friction.

    reading = EI * push(friction) + zero + direction * drag

The estimator gives each frame's `push` for a few frictions. EI is fitted by generalised least
squares for each friction of a grid. Feeding alone tells a stiff wire from a rough one only roughly;
one withdrawal in contact does it well, as friction then turns round and the spring does not.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from eki_guidewire.arrays import Floats
from eki_guidewire.drive.evidence import Response

_KEPT = 64  # frames
_SPACING = 0.0015  # m of travel between two of them, unless the push has changed
_FIRST_CONTACT = 0.005  # m of feed in contact before which there is nothing to compare
_FELT = 3.0  # standard deviations from which a push counts as contact
_FRICTIONS = 40
_MODEL_ERROR = 0.04  # standard deviation, as a share of a push
_CORRELATION = 0.02  # m of wire over which that error changes
_STIFFEST = 3.0  # times the stated EI, as when the stiff kind of a wire is taken for the usual
_OPEN = 2.0  # standard deviations within which a ratio is not ruled out
_STRONG, _FAINT = 3.0, 1.0  # standard deviations of a stiffer wire
_SAME_WIRE = 1.05  # of the stated EI; for the sensor's calibration and the picture's scale


class _Sample(NamedTuple):
    axial: float
    direction: float
    reading: float
    variance: float
    pushes: Floats
    """(frictions,) in 1/m²."""


class Stiffness(NamedTuple):
    """The best fit."""

    ratio: float = 1.0
    """EI over the greatest for which the forecast holds."""
    sigmas: float = 0.0
    """By how many standard deviations it fits better than any EI that is no greater."""
    greatest: float = _STIFFEST
    """The greatest ratio that the readings leave open."""
    at_first: float = 1.0
    """During the first contact, the ratio to allow for, by the middle friction; else 1."""


class StiffnessFit:
    """`offset` is the standard deviation, in N, of the sensor's zero and of the holder's drag."""

    def __init__(self, offset: float) -> None:
        self._offset = offset
        self._samples: deque[_Sample] = deque(maxlen=_KEPT)
        self._drags: deque[float] = deque(maxlen=_KEPT)
        """N that the wire took to move while it touched nothing."""
        self._compared = False
        self.found = Stiffness()

    def add(
        self, response: Response, axial: float, direction: float, reading: float, sigma: float
    ) -> None:
        """Take a frame in which the wire slid `direction` (+1 or -1), and its reading in N."""
        if len(response.pushes) < 2:
            return
        frictions, pushes = np.array(response.pushes).T
        grid = np.interp(np.linspace(frictions[0], frictions[-1], _FRICTIONS), frictions, pushes)
        if self._samples:
            last = self._samples[-1]
            change = response.bending_stiffness * abs(grid - last.pushes)[_FRICTIONS // 2]
            if abs(axial - last.axial) < _SPACING and change < _FELT * sigma:
                if sigma**2 > last.variance / 2:
                    return
                self._samples.pop()  # The same place again, at rest.
        if response.bending_stiffness * np.abs(pushes).max() < sigma:
            self._drags.append(direction * reading)
        self._samples.append(_Sample(axial, direction, reading, sigma**2, grid))
        found = self._fit(response.bending_stiffness)
        # The wire stays the same. So frames that the model fits badly, as at a new contact, unsay
        # no strong evidence, and fair evidence only by leaving next to none.
        before = self.found.sigmas
        kept = before >= _STRONG or (before >= _OPEN and found.sigmas >= _FAINT)
        if not kept or found.sigmas > before:
            self.found = found

    def _fit(self, stated: float) -> Stiffness:
        axial, direction, readings, variance, pushes = map(
            np.array, zip(*self._samples, strict=True)
        )
        alike = np.exp(-np.abs(axial[:, None] - axial) / _CORRELATION)
        covariance = np.diag(variance) + self._offset**2 * (1 + np.outer(direction, direction))
        # The frictionless part of a push and the rest each have their error.
        spring = stated * pushes[:, 0]
        for part in (spring, readings - spring):
            covariance += _MODEL_ERROR**2 * np.outer(part, part) * alike
        # A holder that rubs the free wire rubs the bent one harder, by about as much again.
        drag = abs(float(np.mean(self._drags))) if self._drags else self._offset
        rubbed = direction * np.minimum(stated * np.abs(pushes).max(axis=1), drag)
        covariance += np.outer(rubbed, rubbed) * alike
        columns = np.column_stack([readings, stated * pushes])
        white = solve_triangular(np.linalg.cholesky(covariance), columns, lower=True)
        felt, model = white[:, :1], white[:, 1:]
        # The added 1 is a prior that keeps the ratio at 1 while the wire touches nothing.
        weight = (model**2).sum(axis=0) + 1
        ratios = ((felt * model).sum(axis=0) + 1) / weight
        free, sound = (
            ((felt - each * model) ** 2).sum(axis=0) + (each - 1) ** 2
            for each in (ratios, np.minimum(ratios, _SAME_WIRE))
        )
        # Readings that no wire explains are no evidence for any.
        scatter = max(float(free.min()) / len(readings), 1.0)
        gain = max(float(sound.min() - free.min()), 0.0) / scatter
        slack = free.min() + _OPEN**2 * scatter - free
        greatest = (ratios[slack > 0] + np.sqrt(slack[slack > 0] / weight[slack > 0])).max()
        # The estimator has fitted its geometry to the stated EI, so a wrong one seems less wrong.
        greatest += max(gain**0.5 - _OPEN, 0.0) * max(_STIFFEST - greatest, 0.0)
        greatest, middle = min(float(greatest), _STIFFEST), _FRICTIONS // 2
        touched = axial[np.abs(stated * pushes[:, middle]) > _FELT * np.sqrt(variance.min())]
        self._compared |= len(touched) > 0 and np.ptp(touched) > _FIRST_CONTACT
        # The estimator bends its geometry toward a reading that is too high, and so hides some of
        # it. One that even the greatest friction leaves unexplained is taken at its worst.
        unexplained = ratios[-1] - 1 / np.sqrt(weight[-1]) > 1
        first = greatest if unexplained else min(float(ratios[middle]), greatest)
        at_first = 1.0 if self._compared or not len(touched) else first
        return Stiffness(float(ratios[free.argmin()]), gain**0.5, greatest, at_first)
