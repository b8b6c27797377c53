"""What holds for every rod model: published figures and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import ellipe, ellipk

from eki_guidewire.errors import InputError
from eki_guidewire.rod import Cases, Wire
from test.rod.cases import (
    CURVED,
    DENSITY,
    DIAMETER,
    DOWN,
    EI,
    FORCE,
    LENGTH,
    MATTIASSON_LOADS,
    MATTIASSON_TIPS,
    MODULUS,
    MOMENT,
    RADIUS,
    SLALOM,
    case,
    prop,
    solved,
    tips,
)


def test_an_end_load_gives_mattiassons_table(model):
    found = solved(model(), tip_force=np.outer(MATTIASSON_LOADS * FORCE, (0, 1, 0)))
    assert tips(found)[:, :2] == approx(MATTIASSON_TIPS, abs=model.shape)


def test_a_level_wire_sags_under_its_own_weight(model):
    found = solved(model(gravity=DOWN), density=5 * DENSITY)
    assert tips(found)[0] == approx((0.8466, -0.4960, 0), abs=max(model.shape, 1e-4))


def test_the_drive_bears_the_weight_of_a_hanging_wire(model):
    found = solved(model(gravity=DOWN), density=3 * DENSITY, clamp_angle=-np.pi / 2)
    assert found.axial_force[0] == approx(-3 * FORCE, rel=model.force)
    assert found.wall_force[0] == found.peak_force[0] == 0


@pytest.mark.parametrize("moment", [(0, 0, 2.0), (1.0, 0.5, 1.5)], ids=["circle", "helix"])
def test_an_end_moment_winds_a_helix_about_itself(model, moment):
    rate = np.linalg.norm(moment)
    axis = np.array(moment) / rate
    along = axis[0] * axis
    across = (1, 0, 0) - along
    tip = along + (np.sin(rate) * across + (1 - np.cos(rate)) * np.cross(axis, across)) / rate
    found = solved(model(), tip_moment=np.multiply(moment, MOMENT))
    assert tips(found)[0] == approx(tip, abs=model.shape)


def test_a_column_stays_straight_below_eulers_load_and_is_an_elastica_above(model):
    m = np.sin(np.radians(40)) ** 2
    loads = np.array([0.9 * np.pi**2 / 4, ellipk(m) ** 2])
    below, above = tips(solved(model(), tip_force=np.outer(-loads * FORCE, (1, 0, 0))))
    assert below == approx((1, 0, 0), abs=model.shape)
    assert above[0] == approx(2 * ellipe(m) / ellipk(m) - 1, abs=2 * model.shape)
    assert np.hypot(*above[1:]) == approx(2 * np.sqrt(m) / ellipk(m), abs=2 * model.shape)


def test_a_nearly_upright_wire_falls_the_way_it_leans_past_greenhills_weight(model):
    found = solved(
        model(gravity=DOWN),
        density=7.837 * DENSITY * np.array([0.9, 1.2, 1.2]),
        clamp_angle=np.pi / 2 + np.array([-1e-3, -1e-3, 1e-3]),
    )
    standing, right, left = tips(found)[:, 0]
    assert 0 < standing < 0.02
    assert right > 0.6
    assert left == approx(-right, abs=model.shape)


def test_a_soft_tip_bends_as_its_profile_says(model):
    profile = np.array([(0.0, 0.2), (0.03, 0.4), (0.07, 1.0)])
    s = np.linspace(0, LENGTH, 20001)
    middles = (s[1:] + s[:-1]) / 2
    turns = 0.5 * MOMENT / (EI * np.interp(LENGTH - middles, *profile.T)) * s[1]
    tip = np.mean(np.exp(1j * (np.cumsum(turns) - turns / 2)))
    rod = model(Wire(stiffness_profile=tuple(map(tuple, profile))))
    found = solved(rod, tip_moment=(0, 0, 0.5 * MOMENT))
    assert tips(found)[0] == approx((tip.real, tip.imag, 0), abs=model.shape)


def test_a_curved_tip_turns_right_handed_with_the_clamp(model):
    rod, arc = model(CURVED), CURVED.tip_length / CURVED.tip_angle / LENGTH
    ahead, aside = 0.9 + arc * np.sin(np.pi / 4), arc * (1 - np.cos(np.pi / 4))
    at_rest = solved(rod)
    assert tips(at_rest)[0] == approx((ahead, aside, 0), abs=model.shape)
    turned = solved(rod, at_rest.state, rotation=np.pi / 2)
    assert tips(turned)[0] == approx((ahead, 0, aside), abs=model.shape)


@pytest.mark.parametrize("poisson_ratio", [0.0, 0.5])
def test_a_quarter_circle_twists_under_a_load_across_its_plane(model, poisson_ratio):
    rod = model(Wire(tip_length=LENGTH, tip_angle=np.pi / 2, poisson_ratio=poisson_ratio))
    load, arc = 0.02 * FORCE, 2 * LENGTH / np.pi
    castigliano = load * arc**3 / EI * (np.pi / 4 + (1 + poisson_ratio) * (3 * np.pi / 4 - 2))
    found = solved(rod, tip_force=(0, 0, load))
    assert found.centerline[0, -1, 2] == approx(castigliano, rel=model.force)


def test_a_disc_props_the_wire_as_beam_theory_says(model):
    found = solved(model(), discs=prop(0.06, lift=5e-4))
    lever = 0.06 - (0.005 + RADIUS) * 1.5 * 5e-4 / 0.06  # the wire rises, so it touches early
    force = 3 * EI * 5e-4 / lever**3
    assert found.wall_force[0] == approx(force, rel=model.force)
    assert found.contact_obstacle[0, 0] == 0
    assert (found.contact_obstacle[0, 1:] == -1).all()
    assert found.contact_force[0, 0] == approx((0, -force, 0), abs=0.03 * force)
    assert found.contact_point[0, 0] == approx((0.06, 0, 0), abs=6e-4)


def test_a_soft_disc_is_a_spring_in_series_with_the_wire(model):
    wire = 3 * EI / 0.06**3
    found = solved(model(), discs=prop(0.06, lift=5e-4), wall_stiffness=2 * wire)
    assert found.wall_force[0] == approx(5e-4 * wire * 2 / 3, rel=model.force)


def test_friction_opposes_the_sliding(model):
    sliding = np.array([1.0, 0.5, -1.0])
    found = solved(model(), discs=prop(0.06, lift=5e-4), friction=0.3, sliding=sliding)
    slope = 1.5 * 5e-4 / 0.06
    assert found.axial_force / found.wall_force == approx(slope + 0.3 * sliding, rel=model.force)


def test_a_tip_that_slides_up_a_wall_has_its_friction_along_the_wall(model):
    ramp = np.radians(20)
    wall = (0.095, 0) + np.outer((-0.02, 0.05), (np.cos(ramp), np.sin(ramp)))
    found = solved(model(walls=(wall,)), friction=0.4)
    normal = found.contact_force[0, 0] / found.wall_force[0]
    assert normal == approx((np.sin(ramp), -np.cos(ramp), 0), abs=model.force)
    axial = np.sin(ramp) + 0.4 * np.cos(ramp)
    assert found.axial_force[0] / found.wall_force[0] == approx(axial, rel=model.force)
    gap = np.dot(wall[0] - found.centerline[0, -1, :2], normal[:2])
    assert gap == approx(RADIUS, abs=model.shape * LENGTH)


def test_the_lid_holds_the_wire_down_and_is_no_wall(model):
    found = solved(model(lid_gap=0.006), discs=prop(0.05, -0.01), tip_force=(0, 0, FORCE))
    assert found.centerline[0, -1, 2] == approx(0.003 - RADIUS, abs=model.shape * LENGTH)
    assert found.wall_force[0] == 0


def test_the_wire_keeps_its_side_of_a_disc(model):
    rod = model()
    above = solved(rod, discs=prop(0.05, lift=0.002, radius=0.003))
    raised = prop(0.05, lift=0.005, radius=0.003)
    assert tips(solved(rod, above.state, discs=raised))[0, 1] > 0
    assert tips(solved(rod, discs=raised))[0, 1] < 0


def test_a_seen_shape_chooses_the_side(model):
    rod, discs = model(), prop(0.05, lift=0.005, radius=0.003)
    x = np.linspace(0, 0.098, 60)
    seen = np.column_stack([x, np.interp(x, (0, 0.02, 0.05, 0.1), (0, 0.001, 0.0052, 0.013))])
    seen += np.random.default_rng(0).normal(0, 3e-5, seen.shape)
    found = solved(rod, rod.state_from_shape(seen, case(discs=discs)), discs=discs)
    assert found.centerline[0, -1, 1] == approx(0.0125, rel=0.03)


def test_the_peak_force_remembers_the_way(model):
    rod, discs = model(), prop(0.03, lift=0.003)
    passed = solved(rod, discs=discs, friction=0.3, length=0.04)
    assert passed.peak_force[0] > 1.1 * passed.wall_force[0]
    back = solved(rod, passed.state, discs=discs, friction=0.3, length=0.015, sliding=-1)
    assert back.wall_force[0] == 0
    assert back.peak_force[0] > 0.9 * passed.wall_force[0]


def test_a_tip_that_jams_is_a_prediction_of_high_force(model):
    found = solved(model(), discs=[(0.035, -0.004, 0.008)], friction=[0.1, 0.9], length=0.032)
    sliding, jammed = found.peak_force
    assert jammed > 5 * sliding


def test_among_rigid_discs_the_modulus_scales_the_force_and_not_the_shape(model):
    found = solved(model(), discs=SLALOM, friction=0.2, youngs_modulus=[MODULUS, 100 * MODULUS])
    assert list(found.contact_obstacle[0, :3]) == [0, 1, 2]
    assert found.wall_force[1] == approx(100 * found.wall_force[0], rel=model.force)
    assert tips(found)[0] == approx(tips(found)[1], abs=model.shape)


@pytest.mark.parametrize(
    "bad",
    [{"youngs_modulus": [np.nan, MODULUS]}, {"length": [-1, LENGTH]}, {"diameter": [0, DIAMETER]}],
)
def test_a_member_that_makes_no_sense_fails_alone(model, bad):
    found = model().solve(case(tip_force=(0, FORCE, 0), **bad))
    assert list(found.converged) == [False, True]
    assert tips(found)[1, :2] == approx(MATTIASSON_TIPS[0], abs=model.shape)


def test_a_state_of_another_size_is_refused(model):
    with pytest.raises(InputError, match="state"):
        model().solve(case(), np.ones(5))


def test_changed_cases_keep_their_shapes_and_leave_the_old_ones():
    cases = Cases.of(youngs_modulus=[1e9, 2e9, 3e9], diameter=1e-3, length=0.1)
    changed = cases.changed(max_work=5, tip_force=(0, 1, 0)).take([True, False, True])
    assert changed.youngs_modulus.tolist() == [1e9, 3e9]
    assert changed.max_work.tolist() == [5, 5]
    assert changed.tip_force.tolist() == [[0, 1, 0]] * 2
    assert not cases.tip_force.any()
    with pytest.raises(InputError, match="length has the shape"):
        cases.changed(length=[0.1, 0.2])
