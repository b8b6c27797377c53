"""The force sensor's readings tell a stiffer wire from a rougher one."""

import numpy as np
import pytest

from eki_guidewire.drive.evidence import Response
from eki_guidewire.drive.stiffness_fit import Stiffness, StiffnessFit

EI, NOISE = 3e-4, 0.002


def push(length, friction):
    """Newtons: free to 20 mm, up a ramp to 26 mm, and then along a level wall."""
    normal = np.clip(length - 0.02, 0, 0.006) * 25
    return normal * (friction + (0.6 if length < 0.026 else 0.1))


def fitted(times, friction, way_back=False, zero=0.0, sleeve=0.0, seed=0):
    fit, rng = StiffnessFit(0.0075), np.random.default_rng(seed)
    lengths = np.arange(0.01, 0.04, 0.001)
    for way in (1, -1)[: 1 + way_back]:
        for length in lengths[::way]:
            pushes = [(mu, push(length, way * mu) / EI) for mu in (0.01, 0.3, 0.6)]
            drag = way * sleeve * (1 + push(length, 1) - push(length, 0)) ** 4
            reading = times * push(length, way * friction) + zero + drag + rng.normal(0, NOISE)
            fit.add(Response(EI, 50, pushes), length, way, reading, NOISE)
    return fit.found


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("friction", [0.05, 0.55])
@pytest.mark.parametrize("untidy", [{}, {"zero": 0.01}, {"sleeve": 0.03}], ids=str)
def test_the_stated_wire_is_not_taken_for_a_stiffer_one(friction, untidy, seed):
    assert fitted(1, friction, seed=seed, **untidy).sigmas < 1.5


def test_a_softer_wire_is_no_danger():
    assert fitted(0.5, 0.3).sigmas == 0


@pytest.mark.parametrize("times", [1.4, 3])
def test_a_stiffer_wire_shows_though_more_friction_would_push_as_hard(times):
    feeding, both = fitted(times, 0.1), fitted(times, 0.1, way_back=True)
    assert both.sigmas > feeding.sigmas > 2
    assert both.ratio == pytest.approx(times, rel=0.1)


def test_readings_rule_out_a_much_stiffer_wire():
    assert StiffnessFit(0.0075).found.greatest == 3 > 1.3 > fitted(1, 0.2).greatest


def test_a_frame_that_no_wire_explains_does_not_unsay_strong_evidence():
    fit = StiffnessFit(0.0075)
    for length in np.arange(0.01, 0.04, 0.001):
        pushes = [(mu, push(length, mu) / EI) for mu in (0.01, 0.3, 0.6)]
        fit.add(Response(EI, 50, pushes), length, 1, 3 * push(length, 0.1), NOISE)
    strong = fit.found
    fit.add(Response(EI, 50, [(0.01, 2 / EI), (0.6, 3 / EI)]), 0.042, 1, 0.1, NOISE)
    assert strong.sigmas > 3 and fit.found.sigmas >= strong.sigmas and fit.found.greatest > 2.9


@pytest.mark.parametrize(
    "sigmas, kept",
    [([2.4, 1.9], 2.4), ([2.4, 1.9, 2.6], 2.6), ([2.4, 0.5], 0.5), ([1.8, 1.2], 1.2)],
)
def test_fair_evidence_stands_until_next_to_none_is_left(monkeypatch, sigmas, kept):
    fit = StiffnessFit(0.0075)
    for k, each in enumerate(sigmas):
        monkeypatch.setattr(fit, "_fit", lambda stated, each=each: Stiffness(1.2, each, each))
        fit.add(Response(EI, 50, [(0.01, 100.0), (0.6, 300.0)]), 0.002 * k, 1, 0.1, NOISE)
    assert fit.found.sigmas == fit.found.greatest == kept
