"""Compiled optimisation of a Gaussian whose few bounded entries must stay within ±limit."""

import math

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats

_FAR_OUTSIDE = 5.0  # standard deviations


@njit(cache=True)
def _held(covariance: Floats, gap: Floats, side: Floats) -> Floats:
    """Solve covariance @ push = gap on the entries with a side; the others get no push."""
    size = len(gap)
    matrix, push = covariance.copy(), gap.copy()
    for i in range(size):
        for j in range(size):
            if side[i] == 0 or side[j] == 0:
                matrix[i, j] = 1.0 if i == j else 0.0
        push[i] *= abs(side[i])
    for i in range(size):
        for j in range(size):
            if j != i:
                ratio = matrix[j, i] / matrix[i, i]
                push[j] -= ratio * push[i]
                for k in range(size):
                    matrix[j, k] -= ratio * matrix[i, k]
    for i in range(size):
        push[i] /= matrix[i, i]
    return push


@njit(cache=True)
def multipliers(mean: Floats, covariance: Floats, limit: Floats) -> Floats:
    """The push for which mean + covariance @ push is the most probable point in the box."""
    size = len(mean)
    side, push, gap = np.zeros(size), np.zeros(size), np.zeros(size)
    for _ in range(8 * size):
        worst, excess, sign = -1, 1e-10, 0.0
        for i in range(size):
            value = mean[i]
            for j in range(size):
                value += covariance[i, j] * push[j]
            if side[i] * push[i] > 0:
                worst, sign = i, 0.0
                break
            if side[i] == 0 and abs(value) / limit[i] - 1 > excess:
                worst, excess, sign = i, abs(value) / limit[i] - 1, math.copysign(1.0, value)
        if worst < 0:
            break
        side[worst], gap[worst] = sign, sign * limit[worst] - mean[worst]
        push[:] = _held(covariance, gap, side)
    return push


@njit(cache=True)
def bring_within(points: Floats, limit: Floats, members: Floats) -> None:
    """Move each of the points (J, n) into the box, along the correlations of the `members`."""
    size, count, bounded = len(limit), 0, np.empty(len(limit), np.int64)
    mean = np.zeros(size)
    for k in range(size):
        bounded[count] = k
        count += math.isfinite(limit[k])
        for member in members:
            mean[k] += member[k] / len(members)
    cross, own = np.zeros((count, size)), np.empty((count, count))
    edges, point = np.empty(count), np.empty(count)
    for a in range(count):
        for member in members:
            for k in range(size):
                cross[a, k] += (member[bounded[a]] - mean[bounded[a]]) * (member[k] - mean[k])
        edges[a] = limit[bounded[a]]
        for b in range(count):
            own[a, b] = cross[a, bounded[b]] + (a == b) * (1e-7 * edges[a]) ** 2
    for row in points:
        for a in range(count):
            point[a] = row[bounded[a]]
        push = multipliers(point, own, edges)
        for k in range(size):
            for a in range(count):
                row[k] += cross[a, k] * push[a]
            row[k] = min(max(row[k], -limit[k]), limit[k])


@njit(cache=True, error_model="numpy")
def cut_off(mean: Floats, covariance: Floats, limit: Floats) -> None:
    """Make these the moments of the part within the box, taken one bound after another."""
    along = np.empty(len(mean))
    for k in range(len(mean)):
        if not math.isfinite(limit[k]):
            continue
        sigma = math.sqrt(covariance[k, k])
        low, high = (-limit[k] - mean[k]) / sigma, (limit[k] - mean[k]) / sigma
        if low > _FAR_OUTSIDE or high < -_FAR_OUTSIDE:  # The tail is nearly exponential.
            edge = low if low > 0 else high
            shift, share = edge + 1 / edge, 1 / (edge * edge)
        else:
            mass = (math.erf(high / math.sqrt(2)) - math.erf(low / math.sqrt(2))) / 2
            scale = math.sqrt(2 * math.pi) * mass
            at_low, at_high = math.exp(-low * low / 2) / scale, math.exp(-high * high / 2) / scale
            shift = at_low - at_high
            share = max(1 + low * at_low - high * at_high - shift**2, 1e-12)
        for i in range(len(mean)):
            along[i] = covariance[k, i] / sigma
        for i in range(len(mean)):
            mean[i] += shift * along[i]
            for j in range(len(mean)):
                covariance[i, j] -= (1 - share) * along[i] * along[j]


@njit(cache=True)
def _tilted(
    mean: Floats, covariance: Floats, limit: Floats, cross: Floats, variance: float, tilt: float
) -> tuple[float, float]:
    """(quantity, chi squared) at the optimum of the density times exp(tilt * quantity)."""
    shifted = mean.copy()
    for i in range(len(mean)):
        shifted[i] += tilt * cross[i]
    push = multipliers(shifted, covariance, limit)
    along, square = 0.0, 0.0
    for i in range(len(mean)):
        along += cross[i] * push[i]
        for j in range(len(mean)):
            square += push[i] * covariance[i, j] * push[j]
    return tilt * variance + along, tilt * (tilt * variance + 2 * along) + square


@njit(cache=True)
def rise(
    mean: Floats, covariance: Floats, limit: Floats, cross: Floats, variance: float, z: float
) -> float:
    """How far a linear quantity can rise above its best value before chi squared grows by z².

    The quantity has this `variance`, and the covariance `cross` with the bounded entries.
    """
    best, floor = _tilted(mean, covariance, limit, cross, variance, 0.0)
    low, high, tilt, value = 0.0, math.inf, z / math.sqrt(variance), best
    for _ in range(24):
        value, cost = _tilted(mean, covariance, limit, cross, variance, tilt)
        if abs(cost - floor - z * z) < 1e-3:
            break
        if cost - floor < z * z:
            low = tilt
        else:
            high = tilt
        if low * math.sqrt(variance) > 1e4:  # It rests against a bound.
            break
        tilt = 3 * tilt if high == math.inf else (low + high) / 2
    return max(value - best, 0.0)
