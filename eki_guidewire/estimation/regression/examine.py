"""Runs the regression on the frames of a fit, and starts the estimator where that ends."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.estimator import Estimator
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.model.curves import Untidiness
from eki_guidewire.estimation.regression.regress import Picture, Regressed, Regression
from eki_guidewire.estimation.regression.start import start
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.estimation.summary import MOST_MISSED
from eki_guidewire.vision.landmarks import Landmarks

_MOST_PICTURES = 24
_FEWEST_STATIONS = 8
_POSES_OF_A_SET = 3
_AS_CLOSE = 2.0
_ANY_DENSITY = (1000.0, 8000.0)


def loads_known(scene: Scene) -> bool:
    """Whether the bending moment follows from the wire's shape, so that the regression applies."""
    given = scene.parameters
    forces = not any(isinstance(force, tuple) for force in (given.tip_force_x, given.tip_force_y))
    free = not (scene.confined or scene.unknown_walls)
    return free and forces and given.tip_moment == 0


def examine(
    estimator: Estimator, frames: Sequence[tuple[Observation, Landmarks]]
) -> dict[int, Floats]:
    """Give the estimator the unknowns that the frames call for, and the holder's usual place.

    Returns a point of the new unknowns for each frame that has one; none for a plain wire.
    """
    scene, plane = estimator.scene, estimator.plane
    holders = [marks.holder for _, marks in frames if marks.holder is not None]
    if holders:
        column, row = np.median(holders, axis=0).tolist()
        estimator.place(replace(estimator.landmarks, holder=(column, row)))
    chosen = _varied([seen for seen, _ in frames])
    if not chosen:
        return {}
    always = np.array([scene.parameters.tip_force_x, scene.parameters.tip_force_y], float)
    pictures = [
        Picture(
            replace(seen, tip_force=tuple(always + seen.tip_force)),
            None if marks.holder is None else plane.from_pixels(marks.holder),
        )
        for seen, marks in (frames[k] for k in chosen)
    ]
    known = estimator.model.given.measured
    found = Regression(scene, plane.unit, pictures, *known).run()
    odd = np.isinf(found.rms_px)
    if 0 < odd.sum() < len(odd):  # They may have misled the first choices, so choose again.
        chosen = [k for k, out in zip(chosen, odd, strict=True) if not out]
        pictures = [one for one, out in zip(pictures, odd, strict=True) if not out]
        found = Regression(scene, plane.unit, pictures, *known).run()
    follows = found.rms_px <= [estimator.problem(frames[k][0]).max_rms_px for k in chosen]
    sags = False
    if scene.gravity != "down" and found.untidiness.rest:
        heavy = scene.parameters.model_copy(update={"density": _ANY_DENSITY})
        hanging = scene.model_copy(update={"gravity": "down", "parameters": heavy})
        sags = Regression(hanging, plane.unit, pictures, *known).run().plain
    touches = not found.plain and _touches(estimator, [frames[k][0] for k in chosen], found)
    if sags or touches or not found.plausible or np.mean(~follows) > MOST_MISSED:
        # The fault is in the scene and not in the wire, and a plain one makes the clearest miss.
        estimator.reset(Untidiness(span=found.untidiness.span))
        return {}
    sought = isinstance(scene.parameters.youngs_modulus, tuple) and estimator.prior is None
    estimator.reset(replace(found.untidiness, like_sag=found.untidiness.like_sag and sought))
    model, points = estimator.model, {}
    for picture in () if found.plain else np.flatnonzero(follows):
        seen, marks = frames[chosen[picture]]
        seen = model.with_priors(replace(seen, priors={}), marks, estimator.keyframes.mean)
        points[chosen[picture]] = start(model, found, picture, seen)
    return points


def _touches(estimator: Estimator, observations: Sequence[Observation], found: Regressed) -> bool:
    """Whether a contact explains the longest wire. A set must beat that, and over several poses."""
    k = int(np.argmax([seen.length[0] for seen in observations]))
    loads = estimator.second_opinion(estimator.problem(observations[k]), "").unknown_contact
    if loads is None or loads.rms_px is None:
        return False
    return len(observations) < _POSES_OF_A_SET or bool(found.rms_px[k] > _AS_CLOSE * loads.rms_px)


def _varied(observations: Sequence[Observation]) -> list[int]:
    """The last frame of each pose, thinned evenly by length."""
    poses = {
        seen.pose(False): k
        for k, seen in enumerate(observations)
        if len(seen.centerline.stations) >= _FEWEST_STATIONS
    }
    order = sorted(poses.values(), key=lambda k: -observations[k].length[0])
    kept = np.linspace(0, len(order) - 1, min(len(order), _MOST_PICTURES))
    return sorted(order[round(place)] for place in kept)
