"""A tip that is stopped end-on bears more than any one rod that fits the picture."""

import numpy as np
import pytest

from benchmarks.stubs import tracked
from eki_guidewire.estimation.model.stub import Allowances, end_on_allowance, stubbed_on_way
from eki_guidewire.estimation.model.unknowns import Given
from eki_guidewire.estimation.plane import Plane
from eki_guidewire.sim.scenes import phantom_scene, vessel_scene

VESSEL, DISCS = (Given(s, Plane(s), None) for s in (vessel_scene()[0], phantom_scene()[0]))


def straight(*lengths):
    return np.array([np.linspace((0.0, 0.0), (length, 0.0), 50) for length in lengths])


def test_neither_the_interval_nor_the_bound_is_passed_in_a_blind_end():
    frames = tracked(28)
    assert sum(frame.stubbed for frame in frames) >= 4
    assert max(frame.force for frame in frames) < 1
    assert 0.3 < max(frame.ahead for frame in frames) < 1


@pytest.mark.parametrize(
    ("given", "place", "force", "more"),
    [
        (VESSEL, 0.06, (0.1, 0.0), 0.15),
        (VESSEL, 0.06, (0.02, 0.1), 0.0),
        (VESSEL, 0.03, (0.1, 0.0), 0.0),
        (DISCS, 0.06, (0.1, 0.0), 0.0),
    ],
    ids=["end-on", "glancing", "on the shaft", "a straight wire among discs"],
)
def test_only_an_end_on_tip_gets_an_allowance(given, place, force, more):
    contact = np.array([[(place, 0.0)]]), np.array([[force]])
    assert end_on_allowance(given, straight(0.06), *contact) == pytest.approx([more])


def test_a_stubbed_tip_keeps_its_greatest_allowance_for_three_frames():
    allowances = Allowances()
    kept = [allowances.kept(own, 0.05) for own in (0.2, 0.4, 0.1, 0.1, 0.1, 0.1)]
    assert kept == [0.2, 0.4, 0.4, 0.4, 0.4, 0.1]


@pytest.mark.parametrize(("own", "axial"), [(0.0, 0.051), (0.1, 0.049)], ids=["slid", "withdrawn"])
def test_but_not_once_it_is_relieved(own, axial):
    allowances = Allowances()
    allowances.kept(0.4, 0.05)
    assert allowances.kept(own, axial) == own


def test_a_tip_that_slides_on_gets_none():
    lines, feeds = straight(0.06, 0.0625, 0.065, 0.065), 0.0025 * np.arange(1, 5)
    found = stubbed_on_way(VESSEL, lines, np.full(4, 0.15), feeds)
    assert found == pytest.approx([0.0, 0.0, 0.15, 0.15])
