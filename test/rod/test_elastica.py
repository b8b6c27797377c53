"""What is particular to the PyElastica rod, and its agreement with the implicit one."""

import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pytest

from eki_guidewire.eki import make_executor
from eki_guidewire.errors import InputError
from eki_guidewire.nodes.support import snapshot
from eki_guidewire.rod import ImplicitRod
from eki_guidewire.rod.elastica import PyElasticaRod, _travel
from eki_guidewire.rod.model import Cases, Surroundings, Wire

DIAMETER, MODULUS, LENGTH = 0.0009, 9e9, 0.2
EI = MODULUS * np.pi * DIAMETER**4 / 64
FORCE, MOMENT = EI / LENGTH**2, EI / LENGTH
NOTHING, GRAVITY = Surroundings(), Surroundings(gravity=(0.0, -9.81, 0.0))
TAPERED = Wire(stiffness_profile=((0.0, 0.03), (0.05, 0.15), (0.15, 1.0)))
CURVED = Wire(tip_length=0.01, tip_angle=0.8)
DISCS = [(0.03, -0.008, 0.01), (0.06, 0.016, 0.013), (0.09, -0.006, 0.008)]
BEND = np.array([(-0.005, 0.002), (0.015, 0.002), (0.03, 0.004), (0.06, 0.016)])
VESSEL = Surroundings(walls=(BEND, BEND - (0, 0.004)), lid_gap=DIAMETER)


def case(**given):
    return Cases.of(**{"youngs_modulus": MODULUS, "diameter": DIAMETER, "length": LENGTH} | given)


def among_discs(**given):
    return case(**{"length": 0.1, "discs": DISCS, "friction": 0.3} | given)


def both(wire, surroundings, *path):
    """Each model's own equilibrium at the end of a path of cases."""
    for rod in (PyElasticaRod(wire, surroundings), ImplicitRod(wire, surroundings)):
        state = None
        for cases in path:
            found = rod.solve(cases, state)
            assert found.converged.all()
            state = found.state
        yield found


def tips_apart(one, other):
    return np.linalg.norm(one.centerline[:, -1] - other.centerline[:, -1], axis=1).max()


def assert_same(one, other):
    for field in fields(one):
        np.testing.assert_array_equal(getattr(one, field.name), getattr(other, field.name))


FREE = {
    "weight": (Wire(), GRAVITY, case(density=6000, length=0.5, clamp_angle=0.4)),
    "end force": (Wire(), NOTHING, case(tip_force=(FORCE, -7 * FORCE, 0))),
    "end moment": (Wire(), NOTHING, case(tip_moment=(0, 0, 4 * MOMENT))),
    "buckled": (Wire(), NOTHING, case(tip_force=(-4 * FORCE, 0.01 * FORCE, 0))),
    "tapered": (TAPERED, GRAVITY, case(density=3000, length=0.3)),
    "out of plane": (
        Wire(),
        GRAVITY,
        case(density=3000, tip_force=(0, FORCE, 2 * FORCE), tip_moment=(0.5 * MOMENT, 0, 0)),
    ),
    "turned tip": (CURVED, GRAVITY, case(density=3000, rotation=2, tip_force=(0, -FORCE, 0))),
    "short tip on a long wire": (CURVED, GRAVITY, case(density=3000, length=0.7)),
    "tip partly in the holder": (CURVED, NOTHING, case(length=0.006, rotation=-1)),
    "lying on the floor": (
        Wire(),
        Surroundings(gravity=(0.0, 0.0, -9.81), lid_gap=0.004),
        case(density=6000, tip_force=(0, FORCE, 0)),
    ),
}


@pytest.mark.parametrize("name", FREE)
def test_free_tips_agree_with_the_implicit_rod(name):
    wire, surroundings, cases = FREE[name]
    ours, theirs = both(wire, surroundings, cases)
    assert tips_apart(ours, theirs) < 2e-3 * cases.length[0]
    assert ours.axial_force == pytest.approx(theirs.axial_force, abs=1e-9)


CONFINED = {
    "fed": (Wire(), NOTHING, [among_discs()]),
    "withdrawn": (Wire(), NOTHING, [among_discs(), among_discs(length=0.075, sliding=-1)]),
    "half sliding": (Wire(), NOTHING, [among_discs(sliding=0.5)]),
    "tip on a disc": (Wire(), NOTHING, [among_discs(length=0.028)]),
    "soft discs": (Wire(), NOTHING, [among_discs(wall_stiffness=400)]),
    "tapered": (TAPERED, NOTHING, [among_discs()]),
    "turned under a lid": (
        CURVED,
        Surroundings(lid_gap=0.004),
        [among_discs(length=0.045), among_discs(length=0.045, rotation=1.2)],
    ),
    "vessel": (Wire(), VESSEL, [case(length=0.05, friction=0.2, wall_shift=(0, 0.0005))]),
    "soft vessel": (Wire(), VESSEL, [case(length=0.05, wall_stiffness=3000)]),
}


@pytest.mark.parametrize("name", CONFINED)
def test_contacts_agree_with_the_implicit_rod(name):
    wire, surroundings, path = CONFINED[name]
    ours, theirs = both(wire, surroundings, *path)
    scale = theirs.wall_force[0]
    assert scale > 0.005
    # The implicit rod rounds a wall's corners by 20 microns, which is worth 4 mN here.
    within = 0.02 * scale + 0.004 * bool(surroundings.walls)
    assert tips_apart(ours, theirs) < 1e-3 * path[-1].length[0]
    mine, other = (found.contact_obstacle >= 0 for found in (ours, theirs))
    assert list(ours.contact_obstacle[mine]) == list(theirs.contact_obstacle[other])
    assert ours.contact_force[mine] == pytest.approx(theirs.contact_force[other], abs=within)
    assert ours.contact_point[mine] == pytest.approx(theirs.contact_point[other], abs=3e-4)
    assert ours.axial_force == pytest.approx(theirs.axial_force, abs=within)
    assert ours.peak_force == pytest.approx(theirs.peak_force, rel=0.1)


@pytest.mark.parametrize("cases", [among_discs(), FREE["weight"][2], FREE["out of plane"][2]])
def test_the_stated_precision_holds(cases, monkeypatch):
    rod = PyElasticaRod(Wire(), GRAVITY)
    found = rod.solve(cases)
    monkeypatch.setattr(_travel, "PRECISION", _travel.Tolerance(1e-10, 1e-10))
    assert 0 < tips_apart(found, rod.solve(cases, found.state)) < rod.precision * cases.length[0]


def test_a_move_smaller_than_the_precision_can_be_differenced():
    rod, moduli = PyElasticaRod(Wire(), GRAVITY), MODULUS * np.array([1, 1.003])
    start = rod.solve(case(density=2000, length=0.06)).state[0]
    sag = rod.solve(case(density=2000, length=0.06, youngs_modulus=moduli), start).centerline
    assert abs(sag[1, -1, 1] - sag[0, -1, 1]) < 2 * rod.precision * 0.06
    assert sag[0, -1, 1] / sag[1, -1, 1] - 1 == pytest.approx(0.003, rel=0.03)


@pytest.mark.parametrize("stiffness", [np.inf, 500.0])
def test_the_force_has_no_ripple_as_a_contact_slides_over_knots(stiffness):
    rod = PyElasticaRod(Wire())
    start = rod.solve(among_discs(length=0.04, wall_stiffness=stiffness)).state[0]
    lengths = np.linspace(0.04, 0.046, 25)
    force = rod.solve(among_discs(length=lengths, wall_stiffness=stiffness), start).wall_force
    # More wire beyond the only contact changes nothing.
    assert np.ptp(force) < 1e-3 * force.mean()


def test_a_perfectly_straight_column_buckles_only_above_eulers_load():
    loads = np.outer([0.9, 1.2], (-(np.pi**2) / 4 * FORCE, 0, 0))
    tips = PyElasticaRod(Wire()).solve(case(tip_force=loads)).centerline[:, -1] / LENGTH
    assert tips[0] == pytest.approx([1, 0, 0], abs=1e-3)
    assert np.hypot(*tips[1, 1:]) == pytest.approx(0.649, abs=0.005)


def test_a_hook_that_is_pulled_down_swings_out_of_the_plane():
    rod = PyElasticaRod(Wire(tip_length=0.18, tip_angle=np.pi))
    down, up = rod.solve(case(tip_force=[(0, -8 * FORCE, 0), (0, 8 * FORCE, 0)])).centerline
    assert np.abs(down[:, 2]).max() > 0.05 * LENGTH
    assert not up[:, 2].any()


def test_a_wire_in_a_long_bend_climbs_to_the_lid():
    turn = np.linspace(-0.1, 2.2, 30)
    outer = 0.03 * np.column_stack([np.sin(turn), 1 - np.cos(turn)]) + (0.01, -0.001)
    rod = PyElasticaRod(Wire(), Surroundings(walls=(outer,), lid_gap=0.004), elements=14)
    heights = np.abs(rod.solve(case(length=[0.025, 0.058])).centerline[..., 2]).max(axis=1)
    assert heights == pytest.approx([0, 0.002 - DIAMETER / 2], abs=3e-5)


def test_a_jammed_tip_is_a_high_force_and_no_failure():
    cases = among_discs(length=0.032, discs=[(0.035, -0.004, 0.008)], friction=[0.1, 0.9])
    found = PyElasticaRod(Wire()).solve(cases)
    assert found.converged.all()
    assert found.peak_force[1] > 5 * found.peak_force[0]


@pytest.mark.parametrize("aside, friction", [(0.004, 0.9), (0.003, 0.6), (0.002, 0.4)])
@pytest.mark.parametrize("step", [0.001, 0.003])
def test_no_step_carries_a_tip_past_its_jam(aside, friction, step):
    disc = {"discs": [(0.035, -aside, 0.008)], "friction": friction}
    rod, state, peaks = PyElasticaRod(Wire()), None, []
    for length in np.arange(0.026, 0.0295, step):
        found = rod.solve(among_discs(length=length, **disc), state)
        state, peaks = found.state, [*peaks, found.peak_force[0]]
    implicit = ImplicitRod(Wire()).solve(among_discs(length=0.029, **disc))
    assert np.max(peaks) == pytest.approx(implicit.peak_force[0], rel=0.15)


def test_a_seen_shape_puts_the_wire_on_its_side_of_a_disc():
    rod, cases = PyElasticaRod(Wire()), case(length=0.06, discs=[(0.04, -0.001, 0.002)])
    x = np.linspace(0, 0.058, 40)
    noise = np.random.default_rng(0).normal(0, 5e-5, 40)
    for side in (1, -1):
        start = rod.state_from_shape(np.column_stack([x, side * 2.2 * x**2 + noise]), cases)
        assert np.sign(rod.solve(cases, start).centerline[0, -1, 1]) == side


@pytest.mark.parametrize(
    "bad",
    [
        {"youngs_modulus": [MODULUS, np.nan]},
        {"youngs_modulus": [MODULUS, 1e-30], "density": 3000},
        {"length": [LENGTH, 0]},
        {"diameter": [DIAMETER, -1]},
        {"tip_moment": [(0, 0, 0), (0, 0, 1e4 * MOMENT)]},
        {"tip_force": [(0, 0, 0), (0, 1e300, 0)]},
    ],
)
def test_a_member_that_fails_is_marked_and_keeps_its_state(bad):
    rod = PyElasticaRod(Wire(), GRAVITY)
    start = rod.solve(case(density=1000)).state[0]
    found = rod.solve(case(**bad), start)
    assert list(found.converged) == [True, False]
    np.testing.assert_array_equal(found.state[1], start)


def test_a_wire_that_goes_through_a_soft_wall_is_marked():
    found = PyElasticaRod(Wire(), VESSEL).solve(case(length=0.055, wall_stiffness=5))
    assert not found.converged[0]


def test_results_do_not_depend_on_the_executor():
    cases = among_discs(length=[0.035, 0.04, 0.02], youngs_modulus=[5e9, 9e9, 2e10])
    here = PyElasticaRod(Wire()).solve(cases)
    for executor in (ThreadPoolExecutor(3), make_executor(2)):
        with executor:
            assert_same(PyElasticaRod(Wire(), executor=executor).solve(cases), here)


def test_a_forked_copy_does_not_wait_for_its_parents_workers(monkeypatch):
    monkeypatch.setattr(snapshot, "_LONGEST", 30)
    cases, outcomes = among_discs(length=[0.035, 0.04]), []
    with make_executor(2) as executor:
        rod = PyElasticaRod(Wire(), executor=executor)
        forces = rod.solve(cases).wall_force
        snapshot.in_snapshot(lambda: rod.solve(cases).wall_force, outcomes.append).join()
    assert outcomes == [(True, str(forces))]


class LosesWorkers(ThreadPoolExecutor):
    """Loses the second member while it runs, and refuses the third."""

    submitted = 0

    def submit(self, *call):
        self.submitted += 1
        if self.submitted == 3:
            raise RuntimeError("the pool is broken")
        if self.submitted != 2:
            return super().submit(*call)
        lost = Future()
        lost.set_exception(RuntimeError("the worker died"))
        return lost


def test_a_dead_worker_costs_only_its_members(caplog):
    with LosesWorkers(1) as executor:
        found = PyElasticaRod(Wire(), executor=executor).solve(case(length=[0.1, 0.2, 0.3, 0.4]))
    assert list(found.converged) == [True, False, False, True]
    assert found.centerline[3, -1] == pytest.approx([0.4, 0, 0])
    assert "the worker died" in caplog.text


def test_bad_settings_and_foreign_states_are_refused():
    with pytest.raises(InputError, match="at least 4"):
        PyElasticaRod(Wire(), elements=3)
    with pytest.raises(InputError, match="start state"):
        PyElasticaRod(Wire()).solve(case(), ImplicitRod(Wire()).solve(case()).state)


def test_pyelastica_loads_only_when_asked_for_and_says_so():
    script = """
import logging, sys
import eki_guidewire.rod, eki_guidewire.estimation.tracker
assert "elastica" not in sys.modules
logging.basicConfig(level=logging.INFO, stream=sys.stdout)
from eki_guidewire.rod.elastica import PyElasticaRod
from eki_guidewire.rod.model import Cases, Wire
PyElasticaRod(Wire()).solve(Cases.of(youngs_modulus=1e9, diameter=1e-3, length=0.1))
assert not any(name.startswith("eki_guidewire.rod._kernel") for name in sys.modules)
"""
    assert "compiles" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_a_short_wire_among_discs_takes_fewer_elements_and_less_work_for_the_same_force():
    cases = among_discs(length=[0.045, 0.07], friction=0.25)
    exact = ImplicitRod(Wire()).solve(cases)
    chosen, fixed = (PyElasticaRod(Wire(), elements=n).solve(cases) for n in (None, 20))
    assert chosen.wall_force == pytest.approx(exact.wall_force, rel=5e-3)
    assert chosen.centerline == pytest.approx(fixed.centerline, abs=2e-5)
    assert (chosen.work < 0.7 * fixed.work).all()


def test_near_members_share_their_elements_where_the_number_changes():
    rod, lengths = PyElasticaRod(Wire()), 0.096 + 1e-5 * np.arange(-2, 3)
    given = {"discs": [(0.05, -0.009, 0.01)], "friction": 0.1}
    start = rod.solve(case(length=lengths[0], **given)).state[0]
    tips = rod.solve(case(length=lengths, **given), start).centerline[:, -1]
    assert np.abs(np.diff(tips, 2, axis=0)).max() < 1e-7
