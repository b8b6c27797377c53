import math

import numpy as np
import pytest

from benchmarks.twins import changed, traced
from eki_guidewire.estimation import Reading, Settings, Tracker
from eki_guidewire.estimation.estimator import Estimator
from eki_guidewire.estimation.model.placed import turned
from eki_guidewire.estimation.prediction.beat import Beat
from eki_guidewire.sim.scenes import phantom_scene
from eki_guidewire.sim.wire import SimulatedWire
from eki_guidewire.vision.landmarks import Landmarks
from test.estimation.scenes import holds

SCENE, MATERIAL = phantom_scene()


def test_a_wire_whose_holder_is_out_of_view():
    crop, wire, rng = 280, SimulatedWire(SCENE, MATERIAL), np.random.default_rng(0)
    discs = [
        {"pixel": (d.pixel[0] - crop, d.pixel[1]), "radius": d.radius} for d in SCENE.obstacles
    ]
    view = changed(
        SCENE,
        clamp={"pixel": (1, 356), "angle_deg": -3},
        camera={"image_size": (1000, 720)},
        obstacles=discs,
    )
    tracker = Tracker(view)
    for axial in (0.03, 0.04, 0.06, 0.08, 0.1, 0.08, 0.04):
        truth = wire.move_to(axial)
        line = truth.centerline_px - (crop, 0)
        frame = tracker.update(traced(line, view, rng), Reading(axial=axial))
        assert holds(frame.wall_force, truth.wall_force)
        assert frame.wall_force.estimate == pytest.approx(truth.wall_force, rel=0.1)
        assert math.dist(frame.centerline_px[0], (1, np.interp(1, *line.T))) < 0.7
    assert any("outside the picture" in note for note in tracker.result().notes)


def test_a_new_place_of_entry_does_not_discredit_the_rule_for_its_angle():
    view = changed(SCENE, clamp={"pixel": (1, 356), "angle_deg": 0})
    estimator, rng = Estimator(view, Settings(), None), np.random.default_rng(0)
    observer, columns, sigmas = estimator.observer(), np.arange(0.0, 150), []
    for shift in 0.0, 4.0, 4.0:
        line = np.column_stack([columns, 356 - shift * (1 + columns / 70)])
        seen = estimator.observe(observer, traced(line, view, rng), Reading())
        sigmas.append(seen.priors["entry_angle"][1])
    assert sigmas[1] < math.radians(0.6) < math.radians(2) < sigmas[2]


def test_the_forecast_holds_over_a_whole_beat():
    bend = np.linspace(0, 1.0, 80)
    walls = [
        [(150, 352 + side)] + [(330 + r * math.sin(a), 852 - r * math.cos(a)) for a in bend]
        for side, r in ((-40, 540), (40, 460))
    ]
    scene, rng = changed(SCENE, obstacles=[], walls=walls), np.random.default_rng(0)
    tracker, wire, steps = Tracker(scene), SimulatedWire(scene, MATERIAL), []
    for time in np.arange(24) / 9:
        # Walls that turn about the clamp are a clamp that turns among still walls.
        turn, axial = 0.025 * math.sin(2 * math.pi * 1.2 * time), 0.055 + 0.0006 * 9 * time
        truth = wire.move_to(axial, play=-turn)
        line = scene.clamp.pixel + turned(truth.centerline_px - scene.clamp.pixel, -turn)
        marks = Landmarks(wall_shift=(0.0, 0.0), wall_shift_now=(0.0, 0.0), wall_turn_now=turn)
        reading = Reading(time=time, axial=axial)
        frame = tracker.update(traced(line, scene, rng), reading, landmarks=marks)
        assert frame.sees_ahead
        assert holds(frame.wall_force, truth.wall_force)
        steps.append((frame, truth.wall_force))
    frames, forces = zip(*steps, strict=True)
    assert max(forces[12:20]) > 1.15 * min(forces[12:20])
    for k in range(10, 16):
        (point,) = (point for point in frames[k].forecast if point.advance == 0.005)
        assert max(forces[k : k + 9]) <= point.upper_bound < 1.5 * max(forces[k : k + 9])
    assert "period of 0.8" in tracker.result().notes[-1]


def test_the_ends_of_a_beat_that_no_frame_caught():
    beat = Beat(arm=500.0)
    for k in range(16):
        beat.add(k / 4, np.array([3.0, -4.0, 0.0]) * math.sin(math.pi * k / 2 + math.pi / 4))
    swing = beat.swing()
    assert swing.period == pytest.approx(1.0, abs=0.03)
    assert np.hypot(*swing.ends[:, :2].T) == pytest.approx([5.5, 5.5], rel=0.05)


def test_still_walls_have_no_beat():
    beat = Beat(arm=500.0)
    for k, pose in enumerate(np.random.default_rng(0).normal(0, (0.05, 0.05, 1e-4), (30, 3))):
        beat.add(k / 10, pose)
    assert beat.swing() is None
