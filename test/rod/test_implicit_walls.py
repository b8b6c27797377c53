"""The implicit rod between polyline walls."""

import numpy as np
import pytest
from pytest import approx

from eki_guidewire.rod import ImplicitRod, Surroundings, Wire
from test.rod.cases import EI, RADIUS, case, prop, solved, tips


def among(*walls, elements=24):
    return ImplicitRod(Wire(), Surroundings(walls=tuple(map(np.array, walls))), elements)


def circle(centre, radius, angles):
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def bend(radius, turn=1.8 * np.pi):
    """The outer wall of a left bend that begins at the clamp, for a wire on that radius."""
    return circle((0, radius), radius + RADIUS + 1e-7, np.linspace(-0.1, turn, 1500) - np.pi / 2)


@pytest.mark.parametrize("order", [1, -1], ids=["anticlockwise", "clockwise"])
def test_a_fine_polygon_acts_as_its_disc(order):
    discs = prop(0.05, lift=0.003, radius=0.008)
    polygon = circle(discs[0][:2], 0.008, np.linspace(0, 2 * np.pi, 301))[::order]
    lengths = np.linspace(0.045, 0.07, 12)
    disc = solved(ImplicitRod(Wire()), discs=discs, friction=0.3, length=lengths)
    wall = solved(among(polygon), friction=0.3, length=lengths)
    assert wall.wall_force == approx(disc.wall_force, rel=1e-3)
    assert wall.axial_force == approx(disc.axial_force, rel=1e-3)


@pytest.mark.parametrize(
    "wall",
    [
        [(0.04, -0.003), (0.06, 5e-4 - RADIUS), (0.061, -0.01)],
        [(0.04, -0.003), (0.04, -0.003), (0.06, 5e-4 - RADIUS)],
    ],
    ids=["corner", "end"],
)
def test_a_sharp_feature_props_the_wire_between_its_nodes(wall):
    found = solved(among(wall), length=np.linspace(0.09, 0.1, 9))
    assert found.wall_force == approx(3 * EI * 5e-4 / 0.06**3, rel=0.03)
    assert np.ptp(found.wall_force) < 1e-3 * found.wall_force[0]


def test_in_a_bend_the_wire_lies_along_the_wall_under_the_thrust_of_a_ring():
    radius = 0.025
    found = solved(among(bend(radius)))
    along = np.linalg.norm(found.centerline[0, :, :2] - (0, radius), axis=1)
    assert along.max() < radius + 2e-6
    assert along[:40] == approx(radius, abs=1e-5)
    # Half stores the energy of bending, and half bends the wire as it leaves the clamp.
    assert found.axial_force[0] == approx(EI / radius**2, rel=0.01)
    assert (found.contact_obstacle[0] == 0).sum() == 2  # the long stretch, and the tip


def test_friction_in_a_bend_grows_as_on_a_capstan():
    radius, friction, lengths = 0.025, 0.2, np.array([0.08, 0.1, 0.12])
    pushes = solved(among(bend(radius)), friction=friction, length=lengths).axial_force
    growth = np.diff(pushes)
    assert growth[1] / growth[0] == approx(np.exp(friction * 0.02 / radius), rel=0.02)


@pytest.mark.parametrize("points", [100, 800])
@pytest.mark.parametrize("elements", [24, 60])
def test_a_soft_wall_has_its_stiffness_for_each_contact_however_fine_the_mesh(points, elements):
    x = np.linspace(0.02, 0.09, points)
    hump = np.column_stack([x, 0.002 - RADIUS - (x - 0.055) ** 2 / 0.2])
    found = solved(among(hump, elements=elements), wall_stiffness=60.0)
    line = found.centerline[0]
    depth = np.max(np.interp(line[:, 0], *hump.T) + RADIUS - line[:, 1])
    assert found.wall_force[0] == approx(60.0 * depth, rel=0.02)


def test_a_soft_wall_still_pushes_back_when_the_wire_is_deeper_than_its_radius():
    ramp = [(0.05, -0.002), (0.12, 0.012)]
    found = solved(among(ramp), wall_stiffness=1.0)
    x, y, _ = found.centerline[0, -1]
    depth = (np.interp(x, *np.transpose(ramp)) - y) * np.cos(np.arctan(0.2)) + RADIUS
    assert depth > 5 * RADIUS
    assert found.wall_force[0] == approx(1.0 * depth, rel=1e-3)
    assert y > 0.003


def test_walls_are_numbered_after_discs_and_move_with_their_shift():
    ramp, shift = np.array([(0.05, 0.012), (0.12, -0.002)]), (0.001, -0.0015)
    given = {"discs": prop(0.04, lift=0.001), "friction": 0.2}
    shifted = solved(among([(0, 1), (1, 1)], ramp), wall_shift=shift, **given)
    moved = solved(among([(0, 1), (1, 1)], ramp + shift), **given)
    assert list(shifted.contact_obstacle[0, :3]) == [0, 2, -1]
    assert tips(shifted) == approx(tips(moved), abs=1e-8)


def test_a_shift_of_more_than_the_wires_radius_does_not_take_a_wall_through_it():
    rod = among([(0.05, -0.002), (0.12, 0.012)])
    before = solved(rod)
    after = solved(rod, before.state, wall_shift=(0, 0.0007))
    assert after.centerline[0, -1, 1] - before.centerline[0, -1, 1] == approx(0.0007, rel=0.05)


@pytest.mark.parametrize("friction", [0.0, 0.5])
def test_a_wall_across_the_way_is_never_passed(friction):
    found = solved(among([(0.05, -0.2), (0.05, 0.2)]), friction=friction, length=0.07)
    assert found.centerline[0, :, 0].max() == approx(0.05 - RADIUS, abs=1e-5)
    assert found.peak_force[0] > 2.4 * EI / 0.05**2


def test_a_tip_in_a_corner_is_held_by_both_sides():
    found = solved(among([(0.05, 0.01), (0.06, 0.0), (0.05, -0.012)]), length=0.0597)
    assert found.centerline[0, -1] == approx((0.0595, 0, 0), abs=1e-4)
    assert found.axial_force[0] == approx(20.19 * EI / 0.0595**2, rel=0.02)


def test_a_wire_with_no_room_fails_and_is_not_passed_through():
    box = [(-0.001, -0.001), (0.01, -0.001), (0.01, 0.001), (-0.001, 0.001), (-0.001, -0.001)]
    assert not among(box).solve(case(length=0.2)).converged[0]


@pytest.mark.parametrize("length", np.linspace(0.0712, 0.0724, 4))
def test_one_long_feed_does_not_carry_a_rough_tip_past_a_forks_ridge(length):
    """It lands 17° from head-on, inside the friction cone, on a point that is 0.4 mm round."""
    centre = np.array([0.0708, 2.5e-4])
    point = circle(centre, 4e-4, np.radians(np.linspace(120, 240, 13)))
    ridge = np.vstack([point[0] + (0.02, 0.0115), point, point[-1] + (0.02, -0.0115)])
    rough, smooth = (solved(among(ridge), friction=f, length=length) for f in (0.5, 0.1))
    assert rough.peak_force[0] > 10 * EI / 0.07**2 > 10 * smooth.peak_force[0]


CURVED = Wire(tip_length=0.008, tip_angle=0.3)


def test_a_flat_rod_in_a_blind_end_cannot_relieve_itself_by_bowing_up():
    """A free one does, at about the load of a clamped and pinned column."""
    pocket = np.array([(-0.001, -0.001), (0.06, -0.001), (0.06, 0.002), (-0.001, 0.002)])
    free, flat = (
        solved(
            ImplicitRod(CURVED, Surroundings(walls=(pocket,)), flat=f), friction=0.5, length=0.06
        )
        for f in (False, True)
    )
    assert free.axial_force[0] < 1.1 * 20.19 * EI / 0.06**2 < flat.axial_force[0]
    assert np.abs(free.centerline[..., 2]).max() > 1e-3 and not flat.centerline[..., 2].any()


@pytest.mark.parametrize(("rotation", "nearest"), [(0.4, 0.0), (-2.8, -np.pi), (6.5, 2 * np.pi)])
def test_a_flat_rod_takes_a_tilted_state_to_the_nearest_half_turn(rotation, nearest):
    side = np.cos(nearest)
    around = Surroundings(walls=(np.array([(0.0, 0.004 * side), (0.1, -0.004 * side)]),))
    usual, flat = ImplicitRod(CURVED, around), ImplicitRod(CURVED, around, flat=True)
    tilted = solved(usual, friction=0.3, length=0.05, rotation=rotation)
    pressed = flat.solve(case(friction=0.3, length=0.055, rotation=rotation), tilted.state)
    level = solved(usual, friction=0.3, length=0.055, rotation=nearest)
    assert level.wall_force[0] > 0 and pressed.converged[0]
    assert pressed.wall_force == approx(level.wall_force, rel=1e-3)
    assert pressed.centerline == approx(level.centerline, abs=1e-6)
