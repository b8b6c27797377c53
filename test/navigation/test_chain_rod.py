"""The navigator's true wire, against two other rods."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.chain_rod import ChainWire
from benchmarks.navigation import MILLED, milled_task
from benchmarks.steering import random_task
from eki_guidewire.rod import Cases, ImplicitRod, Surroundings
from eki_guidewire.sim.scenes import phantom_scene
from eki_guidewire.sim.wire import SimulatedWire


def test_it_agrees_with_the_implicit_rod_in_and_out_among_discs():
    scene, truth = phantom_scene()
    chain, rod = ChainWire(scene, truth), SimulatedWire(scene, truth, length=0.0)
    for axial in 0.04, 0.07, 0.1, 0.08:
        ours, theirs = chain.move_to(axial), rod.move_to(axial)
        assert ours.wall_force == pytest.approx(theirs.wall_force, rel=0.03)
        assert ours.centerline_px[-1] == pytest.approx(theirs.centerline_px[-1], abs=0.7)


def test_it_repeats_the_milled_vessel(shared):
    task = milled_task("upper")
    chain = ChainWire(task.scene, task.truth)
    for frame in json.loads((MILLED / "truth.json").read_text())["frames"]:
        line = np.array(frame["centerline_px"])
        ours = chain.move_to(np.hypot(*np.diff(line.T)).sum() * task.scene.camera.metres_per_pixel)
        assert ours.wall_force == pytest.approx(frame["wall_force"], rel=0.02, abs=3e-4)
        assert ours.centerline_px[-1] == pytest.approx(line[-1], abs=1.0)


def test_a_landing_on_a_ridge_does_not_hang_on_the_steps_of_the_feed():
    task, peaks = replace(random_task(4022), length=0.0415), []
    for steps in 1, 7, 40:
        wire, _ = task.wire()
        feeds = np.linspace(0, 0.004, steps + 1)[1:]
        peaks.append(max(wire.move_to(task.start + f, task.rotation).peak_force for f in feeds))
    assert peaks == pytest.approx([peaks[-1]] * 3, rel=0.1) and peaks[0] > 0.05


@pytest.mark.parametrize("steps", [1, 5, 13])
def test_the_flat_rod_wedges_under_a_ridge_as_the_chain_does_whatever_the_steps(steps):
    task, (before, after) = random_task(7129), (0.0694, 0.0712)
    scene, truth = task.scene, task.truth | {"friction": 0.6}
    chain = ChainWire(scene, truth)
    chain.move_to(before)
    expected = chain.move_to(after).peak_force
    camera = scene.camera_model()
    walls = tuple(
        camera.to_plane(wall) - camera.to_plane(scene.clamp.pixel) for wall in scene.walls
    )
    rod = ImplicitRod(scene.rod_wire(), Surroundings(walls=walls), flat=True)
    wire = {"diameter": scene.wire.diameter, "clamp_angle": math.radians(scene.clamp.angle_deg)}
    state, peak = None, 0.0
    for length in np.linspace(before, after, steps + 1):
        found = rod.solve(Cases.of(length=length, **wire, **truth), state)
        state, peak = found.state, max(peak, found.peak_force[0])
    assert expected > 1 and peak == pytest.approx(expected, rel=0.15)
