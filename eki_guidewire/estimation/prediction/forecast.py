"""The guard's four rays: the wall force that feeding, withdrawing or turning would cause."""

import math

import numpy as np

from eki_guidewire.arrays import pairs
from eki_guidewire.estimation.prediction.paths import Predictor
from eki_guidewire.estimation.result import ForecastPoint, Interval, Point
from eki_guidewire.rod.model import RodModel

REACH = 0.025
STEPS = {"implicit": 10, "pyelastica": 5}
"""Points within the reach."""
TURNS = [step * math.pi / 8 for step in range(1, 5)]

Move = tuple[float, float]
"""(metres of travel, radians of turn) from the frame's pose."""


def rays(steps: int, withdrawable: float) -> list[list[Move]]:
    """Ahead, behind, and turning each way."""
    ahead = [(round(1e4 * REACH * step / steps) / 1e4, 0.0) for step in range(1, steps + 1)]
    behind = [(-travel, 0.0) for travel, _ in ahead if travel < withdrawable]
    return [ahead, behind, *([(0.0, side * turn) for turn in TURNS] for side in (1, -1))]


def point(pose: Move, move: Move, force: Interval, bound: float) -> ForecastPoint:
    """One point, for a drive that is at the (axial, radial) `pose`."""
    return ForecastPoint(
        axial=pose[0] + move[0],
        radial=pose[1] + move[1],
        advance=move[0],
        turn=move[1],
        wall_force=force,
        upper_bound=bound,
    )


def flat(now: Interval, pose: Move, steps: int, withdrawable: float) -> list[ForecastPoint]:
    """The present force at every point, where nothing is known of what lies ahead."""
    moves = [(0.0, 0.0), *(move for ray in rays(steps, withdrawable) for move in ray)]
    return [point(pose, move, now, now.high) for move in moves]


def forecast(
    predictor: Predictor, pose: Move, steps: int, untwisting: RodModel, stubbed: float = 0.0
) -> tuple[list[ForecastPoint], list[Point]]:
    """(points, shape after the whole advance). A ray ends early where the model fails.

    How far a tip lags behind a turn is hard to know, so a turn's bound also holds for no lag.
    `stubbed` is the newtons by which the present force may be too low, and so every other.
    """
    model, now = predictor.model, predictor.now
    ahead, *others = rays(steps, predictor.withdrawable)
    at_rest = predictor.predict([(0.0, 0.0)]).upper_bound if predictor.walls_move else [now.high]
    if not len(at_rest):
        return [], []
    now, own = now.model_copy(update={"high": now.high + stubbed}), at_rest[0] + stubbed
    points = [point(pose, (0.0, 0.0), now, own)]
    fed = predictor.feed(ahead if model.confined else ahead[-1:])
    for ray in (ahead, *others):
        # A free wire meets nothing, and a straight one is the same when turned.
        if not model.confined or (ray and ray[0][1] and not model.bent):
            points += [point(pose, move, now, own) for move in ray]
            continue
        found = fed if ray is ahead else predictor.predict(ray)
        bounds = found.upper_bound
        if ray and ray[0][1] and untwisting is not model.rod:
            other = predictor.predict(ray, "best", rod=untwisting).upper_bound
            bounds = np.maximum(bounds[: len(other)], other[: len(bounds)])
        more = np.full(len(bounds), stubbed)
        if ray is ahead and len(more):
            more = np.maximum(more, predictor.stubbed(fed))
        bounds = np.maximum.accumulate(bounds + more)
        highs = found.high[: len(more)] + more
        columns = (column.tolist() for column in (found.wall_force[:, 0], highs, bounds))
        for move, best, high, bound in zip(ray, *columns, strict=False):
            # The lower end lies as many times below the estimate as the upper end above it.
            force = Interval(estimate=best, low=best * best / high if high else 0.0, high=high)
            points.append(point(pose, move, force, bound))
    return points, pairs(fed.last_px, 3)
