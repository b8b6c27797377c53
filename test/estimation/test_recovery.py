"""A tracker whose members have come to another rest than the wire."""

import numpy as np

from benchmarks.chain_rod import ChainWire
from benchmarks.steering import random_task, tracing
from benchmarks.stubs import tracked
from eki_guidewire.estimation import Reading, Settings, Tracker


def test_a_tip_that_snaps_past_the_ridge_of_a_fork_is_followed_at_once():
    task = random_task(4101)
    tracker = Tracker(task.given, Settings(forecast=False))
    camera = tracing(task.scene, task.given, np.random.default_rng(0))
    wire = ChainWire(task.scene, task.truth)
    for axial in np.arange(0.062, 0.0785, 0.0015):
        distances, landmarks = camera(wire.move_to(axial).centerline_px)
        frame = tracker.update(distances, Reading(axial=axial, rotation=0.0), landmarks=landmarks)
        assert frame.status == "ok" and frame.rms_px < 0.4


def test_a_shorter_free_rod_that_nearly_fits_does_not_hide_a_stubbed_tip():
    assert max(frame.force for frame in tracked(142)) < 1.1
