"""95% intervals: of what the members carry, and of what the keyframes have added up."""

import math

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.inference.gaussian import Z95, Posterior
from eki_guidewire.estimation.result import Interval, ParameterEstimate

WIDER_BOUNDS = 4.0
_MUCH_WIDER = 1.3


def of_members(values: Floats) -> Interval:
    """Around the estimate `values[0]`, from the members' values after it."""
    best, *members = values.tolist()
    mean, sigma, _ = _moments(members)
    half = Z95 * sigma
    return Interval(estimate=best, low=min(mean, best) - half, high=max(mean, best) + half)


def of_positive(values: Floats, share: float) -> Interval:
    """The same for a size that may be skewed or zero, with a further relative error `share`.

    J members span (J - 1) / (J + 1) of any distribution, so the interval holds them all.
    """
    best, *members = values.tolist()
    low, high = min(best, *members), max(best, *members)
    if 4 * low > high > 0:
        mean, sigma, skew = _moments(members)
        # The first term of Cornish and Fisher's expansion moves both ends toward the longer tail.
        mean += sigma * min(max(skew, -1.0), 1.0) * (Z95**2 - 1) / 6
        low, high = min(low, mean - Z95 * sigma), max(high, mean + Z95 * sigma)
    margin = Z95 * share * best
    low, high = best - math.hypot(best - low, margin), best + math.hypot(high - best, margin)
    return Interval(estimate=best, low=max(low, 0.0), high=high)


def _moments(members: list[float]) -> tuple[float, float, float]:
    """Mean, standard deviation and skewness."""
    mean = sum(members) / len(members)
    second = third = 0.0
    for value in members:
        square = (value - mean) * (value - mean)
        second, third = second + square, third + square * (value - mean)
    sigma = math.sqrt(second / (len(members) - 1))
    return mean, sigma, third / len(members) / max(sigma * sigma * sigma, 1e-300)


def profile(
    value: float,
    direction: Floats,
    posteriors: tuple[Posterior, Posterior],
    floor: float,
    logarithmic: bool,
    rigid: int,
) -> ParameterEstimate:
    """The profile likelihood interval of a quantity that changes as direction @ offsets.

    The `posteriors` are within the bounds and within `WIDER_BOUNDS` times them. It counts as
    identified if the wider ones neither widen its interval by much nor move the estimate out of it,
    and if the data rules out at least half of its bounds. `floor` is a standard deviation that no
    data removes, and `rigid` is the end, 0 or 1, at which the quantity stops having an effect.
    """
    if not direction.any():
        return ParameterEstimate(estimate=value, low=value, high=value, identified=True)
    posterior, wider = posteriors
    reach, widened = (np.array(one.reach(direction, floor**2)) for one in posteriors)
    moved = direction @ (wider.mode - posterior.mode)
    by_data = widened.sum() <= _MUCH_WIDER * reach.sum() and -reach[0] <= moved <= reach[1]
    # Deflection is linear in compliance, not in its logarithm: a small one may as well be none.
    if logarithmic and widened[rigid] <= _MUCH_WIDER * reach[rigid]:
        reach[rigid] = max(reach[rigid], -math.log(max(1 - reach[rigid], 1e-6)))
    used, offset = np.flatnonzero(direction), direction @ posterior.mode
    half_span = float(np.abs(direction[used]) @ posterior.limit[used])
    below, above = np.clip(reach, 0, (half_span + offset, half_span - offset))
    loosest = math.log(10) if logarithmic else math.inf  # A factor of ten is no measurement.
    return ParameterEstimate(
        estimate=value,
        low=value * math.exp(-below) if logarithmic else value - below,
        high=value * math.exp(above) if logarithmic else value + above,
        identified=bool(by_data and below + above <= min(half_span, loosest)),
    )
