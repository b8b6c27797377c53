"""The navigator behind a guard, on a drive that does not wait for it."""

import math

import numpy as np

from benchmarks.steering import NEAR, Task, tracing
from eki_guidewire.estimation import Reading, Tracker
from eki_guidewire.navigation import Navigator
from eki_guidewire.navigation.pilot import Pilot
from eki_guidewire.sim.scenes import phantom_scene

SCENE, TRUTH = phantom_scene()
TASK = Task(SCENE, TRUTH, (730.0, 368.0), 0.05, 0.0)


def fly(drive, limit=1.0):
    """`drive(pilot, move, axial)` gives the metres fed before the next frame, or None if held."""
    tracker, camera = Tracker(SCENE), tracing(SCENE, SCENE, np.random.default_rng(0))
    pilot, (wire, at) = Pilot(Navigator(tracker, TASK.goal, limit)), TASK.wire()
    axial, held = TASK.start, False
    for step in range(150):
        distances, landmarks = camera(at.centerline_px)
        reading = Reading(time=0.2 * step, axial=axial, rotation=0.0)
        tracker.update(distances, reading, landmarks=landmarks)
        if (move := pilot.step(held)).status != "moving":
            break
        fed = drive(pilot, move, axial)
        held, axial = fed is None, axial + (fed or 0.0)
        at = wire.move_to(axial, 0.0)
    return pilot, move, at


def test_a_tip_that_overshoots_as_it_stops_is_brought_back():
    overshoots = [0.008]

    def drive(pilot, move, axial):
        return overshoots.pop() if pilot.stopping and overshoots else move.feed

    _, move, at = fly(drive)
    assert not overshoots
    assert move.status == "arrived" and TASK.miss(at) < NEAR


def test_a_move_that_the_guard_holds_ends_as_blocked_at_that_place():
    pilot, move, at = fly(lambda _, move, axial: None if axial > 0.06 else move.feed)
    assert pilot.refusals and move.status == "blocked"
    assert math.dist(move.place, at.centerline_px[-1]) < 30


def test_a_short_hold_changes_nothing():
    holds = [None] * 5
    pilot, move, _ = fly(
        lambda _, move, axial: holds.pop() if holds and axial > 0.06 else move.feed
    )
    assert not holds and not pilot.refusals and move.status == "arrived"
