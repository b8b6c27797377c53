"""That the default method is the online ensemble, and that Gauss-Newton is not."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.twins import IN_AND_OUT, changed, traced
from eki_guidewire.eki import Inversion
from eki_guidewire.estimation import Reading, Settings, Tracker
from eki_guidewire.rod import ImplicitRod
from eki_guidewire.sim.scenes import phantom_scene, vessel_scene
from eki_guidewire.sim.wire import SimulatedWire
from test.estimation.scenes import follow, holds

SCENE, MATERIAL = phantom_scene()


def run(axials=IN_AND_OUT[:12], **settings):
    tracker = Tracker(SCENE, Settings(forecast=False, **settings))
    return follow(tracker, SimulatedWire(SCENE, MATERIAL), axials)


@pytest.fixture
def strips(monkeypatch):
    told, tell = [], Inversion.tell

    def noting(self, *args, **kwargs):
        report = tell(self, *args, **kwargs)
        told.append(report.strip)
        return report

    monkeypatch.setattr(Inversion, "tell", noting)
    return told


def pass_rests_through(monkeypatch, look):
    def wrapped(solve):
        return lambda rod, cases, start=None: look(cases, start, solve(rod, cases, start))

    for name in "solve", "solve_path":
        monkeypatch.setattr(ImplicitRod, name, wrapped(getattr(ImplicitRod, name)))


@pytest.fixture
def solves(monkeypatch):
    calls = []
    pass_rests_through(monkeypatch, lambda *call: calls.append(call) or call[2])
    return calls


def test_each_frame_tells_every_strip_in_an_order_of_its_own(strips):
    tracker, wire, orders = (
        Tracker(SCENE, Settings(forecast=False)),
        SimulatedWire(SCENE, MATERIAL),
        [],
    )
    for axial in IN_AND_OUT[:8]:
        strips.clear()
        follow(tracker, wire, [axial])
        orders.append(tuple(strips[-5:]))
    assert all(sorted(order) == list(range(5)) for order in orders)
    assert len(set(orders)) > 4


def test_gauss_newton_builds_no_inversion_and_agrees(strips):
    steps = run(method="gauss_newton")
    assert not strips
    for (frame, truth), (other, _) in zip(steps, run(), strict=True):
        assert holds(frame.wall_force, truth.wall_force)
        assert frame.wall_force.estimate == pytest.approx(other.wall_force.estimate, abs=0.01)


def test_the_members_stay_wide_and_each_starts_from_its_own_shape(solves):
    run(members=20)
    wide = [(cases, start) for cases, start, _ in solves if len(cases) == 21]
    assert min(cases.friction[1:].std() for cases, _ in wide) > 0.02
    assert len(np.unique(wide[-2][1], axis=0)) > 15


@pytest.mark.parametrize(("moved_px", "kept"), [(0.0, True), (0.6, False)])
def test_a_second_pass_keeps_the_keyframes_that_it_agrees_with(moved_px, kept):
    tracker = Tracker(SCENE, Settings(forecast=False))
    follow(tracker, SimulatedWire(SCENE, MATERIAL), IN_AND_OUT)
    before = [view.model_dump_json() for view in tracker.state().views]
    column, row = SCENE.clamp.pixel
    moved = changed(SCENE, clamp={"pixel": (column, row + moved_px)})
    steps = follow(tracker, SimulatedWire(moved, MATERIAL), IN_AND_OUT[:10], seed=1)
    same = sum(view.model_dump_json() in before for view in tracker.state().views)
    assert (same >= len(before) - 3) == kept
    assert not kept or all(holds(frame.wall_force, truth.wall_force) for frame, truth in steps)


def test_two_seeds_differ_a_little():
    one, other = (np.array([f.wall_force.estimate for f, _ in run(seed=s)]) for s in (0, 1))
    assert 1e-5 < np.abs(one - other).max() < 0.03


def test_a_failed_member_is_redrawn(monkeypatch):
    tracker, wire = Tracker(SCENE, Settings(forecast=False)), SimulatedWire(SCENE, MATERIAL)
    follow(tracker, wire, IN_AND_OUT[:6])
    truth, sizes = wire.move_to(0.06), []

    def failing_once(cases, start, rest):
        sizes.append(int(rest.converged.sum()))
        return replace(rest, converged=np.arange(len(cases)) % 7 != 3) if len(sizes) == 1 else rest

    pass_rests_through(monkeypatch, failing_once)
    distances = traced(truth.centerline_px, SCENE, np.random.default_rng(0))
    assert holds(tracker.update(distances, Reading(axial=0.06)).wall_force, truth.wall_force)
    assert max(sizes[1:]) == sizes[0] > 20


@pytest.mark.parametrize("method", ["eki", "gauss_newton"])
def test_a_frame_that_cannot_be_explained_keeps_to_a_budget(solves, method):
    scene, material, _ = vessel_scene()
    tracker = Tracker(scene, Settings(forecast=False, method=method))
    wire = SimulatedWire(scene, material)
    follow(tracker, wire, np.arange(0.03, 0.071, 0.005))
    line = wire.move_to(0.072).centerline_px.copy()
    line[:, 1] += 0.3 * np.maximum(50 - np.abs(line[:, 0] - 400), 0)
    distances = traced(line, scene, np.random.default_rng(0))
    for _ in range(4):
        solves.clear()
        assert tracker.update(distances, Reading(axial=0.072)).status == "no_fit"
        assert sum(rest.work.sum() for *_, rest in solves) < 10 * tracker.usual_work


def test_predict_follows_any_path_and_can_go_on():
    tracker, wire = Tracker(SCENE, Settings(forecast=False)), SimulatedWire(SCENE, MATERIAL)
    follow(tracker, wire, IN_AND_OUT[:5])
    path = [(0.015, 0.0), (0.03, 0.0), (0.02, 0.0)]
    whole = tracker.predict(path, "all")
    truths = [wire.move_to(0.04 + travel) for travel, _ in path]
    assert whole.wall_force[:, 0] == pytest.approx([t.wall_force for t in truths], rel=0.05)
    assert (whole.upper_bound >= [t.peak_force for t in truths]).all()
    rest = tracker.predict(path[1:], after=tracker.predict(path[:1], "all"))
    assert rest.wall_force == pytest.approx(whole.wall_force[1:], rel=1e-3)


def test_pushing_alone_does_not_tell_a_stiff_wire_from_a_rough_one():
    tracker = Tracker(changed(SCENE, parameters={"youngs_modulus": (1e9, 1e11)}))
    wire, rng, widths = SimulatedWire(SCENE, MATERIAL), np.random.default_rng(0), []
    for axial in IN_AND_OUT[:15]:
        truth = wire.move_to(axial)
        reading = Reading(axial=axial, axial_force=truth.axial_force + rng.normal(0, 0.002))
        found = tracker.update(traced(truth.centerline_px, SCENE, rng), reading).parameters
        assert all(holds(found[name], MATERIAL[name]) for name in ("youngs_modulus", "friction"))
        widths.append(found["youngs_modulus"].high / found["youngs_modulus"].low)
    assert widths[10] > 2 * widths[-1]
