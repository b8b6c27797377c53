"""Runs every compiled kernel once, on a made-up straight wire."""

import numpy as np

from eki_guidewire.estimation.estimator import Estimator
from eki_guidewire.estimation.inference.method import Members
from eki_guidewire.estimation.inference.sampling import placed
from eki_guidewire.estimation.loads.chain import sample
from eki_guidewire.estimation.measurement.centerline import SeenCenterline, follow
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.parameters import parameters


def compile_kernels(estimator: Estimator) -> None:
    """Leaves the keyframes and the random stream as they were."""
    plane, mode = estimator.plane, estimator.keyframes.posterior().mode
    follow(np.zeros((8, 8), np.float32), plane, np.zeros(2), 0.0)
    angle = estimator.unknowns.value(mode, "clamp_angle")
    line = np.outer(np.arange(2.0, 21.0, 2), (np.cos(angle), np.sin(angle)))
    seen = SeenCenterline.of(plane.to_pixels(line), True, 1.0, plane)
    observation = Observation(seen, (0.0, 0.0), 0.0, (20.0, 1.0), (0.0, 1.0), (1.0, 1.0))
    problem = estimator.problem(estimator.model.with_priors(observation, estimator.landmarks, mode))
    point = np.concatenate([mode, problem.own[0]])
    best = problem.solve(Members(point[None], problem.seen_state(point)))
    problem.slopes(best)
    problem.noise(np.zeros(best.residuals.shape[1]), True)
    placed(np.eye(2, len(mode)), estimator.keyframes.posterior())
    sample(np.eye(4), np.zeros(4), np.full(4, 0.25), 1, 1, np.random.default_rng(0))
    parameters(estimator.model, estimator.keyframes)
