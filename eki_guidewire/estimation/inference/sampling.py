"""Few members that stand for a distribution with bounds."""

import numpy as np
from scipy.special import ndtri

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.inference import _box
from eki_guidewire.estimation.inference.gaussian import Posterior


def standard_draws(count: int, size: int, rng: np.random.Generator) -> Floats:
    """(count, size) normal draws, made as uncorrelated as so few can be.

    Each column has mean 0 and variance 1, and its values lie near the normal's quantiles, so that
    no unknown owes its spread to one outlier.
    """
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    draws = rng.standard_normal((count, size))
    for _ in range(4):
        left, _, right = np.linalg.svd(quantiles[draws.argsort(0).argsort(0)], full_matrices=False)
        draws = left[:, : count - 1] @ right[: count - 1]
    return np.asarray(draws / draws.std(axis=0, ddof=1))


def placed(draws: Floats, posterior: Posterior) -> Floats:
    """Members (J, n) from standard draws. A small change of the posterior moves each a little."""
    mean, covariance = posterior.mean.copy(), posterior.covariance.copy()
    _box.cut_off(mean, covariance, posterior.limit)
    sigma = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / sigma / sigma[:, None])
    root = (vectors * np.sqrt(values.clip(0.0))) @ vectors.T
    return within(mean + draws @ root * sigma, posterior.limit)


def within(points: Floats, limit: Floats, members: Floats | None = None) -> Floats:
    """The points (J, n), each brought within ±limit along the correlations of `members`."""
    moved = np.array(points, order="C")
    _box.bring_within(moved, limit, np.array(points if members is None else members, order="C"))
    return moved
