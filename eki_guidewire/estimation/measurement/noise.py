"""The noise in an observation's residuals."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.linalg import lapack

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.result import Interval

FORCE_MODEL_ERROR = 0.01
"""Standard deviation, as a share of a force, that the model of contact adds."""

_WHITE_FLOOR_PX = 0.02
_SMOOTH_FLOOR_PX = 0.02
_STUCK_PX = 0.1
"""Further smooth error of a wire one pixel wide, where it runs along a row or a column."""
_TIP_PX = 0.15
"""The measured scatter of the tip of a wire one pixel wide; wider ones scatter less."""
_TIP_OVER_LINE = 3.0
_OUTLIER = 4.0
_CORRELATION_PX = 60.0


@dataclass(frozen=True, eq=False)
class Noise:
    """The residuals' covariance. Along the wire it has a white and a correlated part."""

    root: Floats
    """Its lower Cholesky factor."""
    at_floor: bool
    """Whether the residual showed no more than the least error that is always assumed."""

    @classmethod
    def of(
        cls,
        observation: Observation,
        residual: Floats,
        force_sigma: float,
        fitted: bool,
        spread: Floats | None = None,
    ) -> "Noise":
        """The roughness of any residual gives the white part.

        A `fitted` one also shows what the model cannot follow. That raises the correlated part,
        and outliers lose their weight, so a poor fit widens the intervals. So does a sensor's
        reading that lies far outside the `spread` (m,) of its predictions.
        """
        seen, size = observation.centerline, len(residual)
        count, stated = len(seen.stations), seen.error[0]
        across = residual[:count]
        rough = np.abs(across[2:] - 2 * across[1:-1] + across[:-2])
        white = max(_WHITE_FLOOR_PX, 0.55 * _median(rough) if count > 5 else 0.15)
        variance = np.empty(size)
        variance[:count], variance[count:] = white**2, max(_TIP_PX, _TIP_OVER_LINE * stated) ** 2
        smooth, outlying = 0.0, False
        if observation.axial_force is not None:
            variance[-1], square = force_sigma**2, float(residual[-1]) ** 2
            if spread is not None and square > _OUTLIER**2 * (variance[-1] + spread[-1] ** 2):
                variance[-1], outlying = variance[-1] + square, True
        if fitted:
            squares = residual * residual
            typical = max(
                1.5 * math.sqrt(_median(squares[:count])), white, _SMOOTH_FLOOR_PX, stated
            )
            usual = variance.copy()
            usual[:count] = typical**2
            outliers = squares > _OUTLIER**2 * usual
            if outlying := bool(outliers.any()):
                variance[outliers] += squares[outliers]
            mean = float(np.minimum(squares[:count], 9 * typical**2).sum()) / count
            smooth = 2 * max(0.0, mean - 1.5 * (white**2 + stated**2))
        stuck = seen.stuck * (_STUCK_PX / max(2 * seen.half_width, 1.0))
        level = _SMOOTH_FLOOR_PX**2 + (white / 3) ** 2
        covariance = _covariance(variance, seen.arc, level + smooth, stuck, *map(float, seen.error))
        root = lapack.dpotrf(covariance.T, lower=1, clean=0, overwrite_a=1)[0]
        return cls(root, smooth < level / 2 and not outlying)

    def whiten(self, columns: Floats) -> Floats:
        """Independent, unit-variance rows from correlated ones (m, k)."""
        return np.asarray(lapack.dtrtrs(self.root, columns, lower=1)[0])


@njit(cache=True, error_model="numpy")
def _covariance(
    variance: Floats, arc: Floats, level: float, stuck: Floats, sigma: float, length: float
) -> Floats:
    """Its upper triangle: white, smooth, and the wiggles of `sigma` and `length` that the finder
    has reported. A smoothed line is held from one side only at its ends, so they grow there."""
    covariance, count = np.zeros((len(variance), len(variance))), len(arc)
    kept, sigmas = np.ones(count), np.empty(count)
    for i in range(count):
        kept[i] = math.exp((arc[max(i - 1, 0)] - arc[i]) / _CORRELATION_PX)
        ends = math.exp(-arc[i] / length) + math.exp((arc[i] - arc[-1]) / length)
        sigmas[i] = sigma * (1 + ends)
    for i in range(len(variance)):
        covariance[i, i], alike = variance[i], 1.0
        for j in range(i, count):
            alike *= kept[j] if j > i else 1.0
            covariance[i, j] += (level + stuck[i] * stuck[j]) * alike
            apart = (arc[j] - arc[i]) / length
            if apart < 9:
                covariance[i, j] += sigmas[i] * sigmas[j] * math.exp(-apart * apart / 2)
    return covariance


def sensor_sigma(force: float, force_noise: float) -> float:
    """Newtons by which a reading and its prediction differ when all is well."""
    return math.hypot(force_noise, FORCE_MODEL_ERROR * force)


def allow_for_sensor(
    wall_force: Interval, reading: float, expected: Interval, zero: float, force_noise: float
) -> Interval:
    """The wall force, with its upper end raised for a reading beyond what the members expect.

    The wire may be stiffer than they are, which scales every force, or its tip may press head-on,
    which adds the excess. A free wire reads `zero`.
    """
    reading, least, most = reading - zero, expected.low - zero, expected.high - zero
    noise = _OUTLIER * sensor_sigma(expected.estimate - zero, force_noise)
    if reading > most + noise:
        excess, usual = reading - most, max(most, 0.0)
    elif reading < min(least, 0.0) - noise:
        excess, usual = 0.0, max(-least, 0.0)
    else:
        return wall_force
    high = max(wall_force.high * abs(reading) / max(usual, noise), wall_force.high + excess)
    return wall_force.model_copy(update={"high": high})


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])  # np.median takes ten times as long
