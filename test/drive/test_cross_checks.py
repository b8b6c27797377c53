"""Drive, picture and sensor must tell one story. The estimator is a stand-in."""

import math
import random

import pytest

from eki_guidewire.drive import Pose, feed_check, lookout, rig_state, sensor_check
from eki_guidewire.drive.evidence import Evidence
from eki_guidewire.drive.forecast import Forecast
from eki_guidewire.drive.guard import Guard
from eki_guidewire.drive.guard_settings import GuardSettings
from eki_guidewire.drive.rig_state import LATE_CAMERA, NO_TIP, NO_WALLS
from eki_guidewire.drive.speed_limiter import CREEPING, FORCE
from eki_guidewire.errors import InputError

from .rigs import LIMIT, RIG_CLOCK, Watched


def ramp(length):
    """From 50 mm on, and at the limit by 70 mm."""
    return max(length - 0.05, 0.0) * LIMIT / 0.02


def watched(*arguments, faults=None, **settings):
    rig = Watched(*arguments, **settings)
    vars(rig).update(faults or {})
    rig.push(0.6, 0.0)
    return rig


@pytest.mark.parametrize(("interval", "late"), [(0.125, 0.08), (0.5, 0.3)])
def test_a_sound_rig_soon_runs_at_20_mm_a_second(interval, late):
    rig = watched(interval=interval, late=late)
    rig.push(3.0, 0.02)
    assert rig.push(2.0, 0.02) == pytest.approx(0.04, rel=0.05)
    assert rig.guard.state.warnings() == []


@pytest.mark.parametrize("seed", range(12))
def test_slip_play_noise_rests_and_reversals_raise_no_doubt(seed):
    rng = random.Random(seed)
    faults = {
        "scale": rng.uniform(0.93, 1.02),
        "play": rng.uniform(0, 4e-4),
        "noise": rng.uniform(2e-5, 2e-4),
        "hidden_delay": rng.uniform(0, 0.2),
        "sensor_interval": rng.choice([None, 0.02, 0.125]),
    }
    rig = watched(ramp, rng.uniform(0.04, 0.5), rng.uniform(0.02, 0.3), seed, faults=faults)
    for _ in range(8):
        rig.push(rng.uniform(0.2, 2.0), rng.choice([0.05, 0.02, 0.02, 0.002, 0.0, -0.02]))
    assert not rig.fault and not rig.said("looking again") and rig.peak < LIMIT


@pytest.mark.parametrize("seconds", [0.0, 1.5, 2.0, 2.3])
def test_a_frozen_camera_is_latched_and_withdrawal_passes(seconds):
    rig = watched(ramp)
    rig.push(seconds, 0.02)
    rig.frozen = True
    rig.push(4.0, 0.02)
    assert rig.peak < LIMIT and feed_check.STILL in rig.fault
    rig.frozen = False
    assert rig.push(1.0, 0.02) == 0
    assert rig.push(1.0, -0.02) < -0.018
    rig.push(0.3, 0.0)
    assert rig.push(1.0, 0.02) == 0
    rig.guard.clear_fault()
    assert rig.push(1.5, 0.02) > 0.005 and not rig.fault


@pytest.mark.parametrize("speed", [0.002, 0.02, 0.05])
@pytest.mark.parametrize("stuck_at", [0.03, 0.0451, 0.0463])
def test_a_stuck_wire_is_fed_under_10_mm_in_vain(speed, stuck_at):
    rig = watched(faults={"stuck_at": stuck_at})
    rig.push(4.0 + 0.02 / speed, speed)
    assert rig.in_vain < 0.01 and "stuck" in rig.fault


def test_an_estimator_that_skips_frames_under_load_gets_no_longer_steps():
    rig = watched(interval=0.3, late=0.45, faults={"stuck_at": 0.07})
    rig.push(12.0, 0.02)
    assert 0 < rig.in_vain < 0.01 and "stuck" in rig.fault


@pytest.mark.parametrize("speed", [0.02, -0.02])
@pytest.mark.parametrize("seconds", [0.0, 4.0], ids=["from the start", "when held at the limit"])
def test_a_reversed_motor_cannot_push_by_withdrawing(speed, seconds):
    rig = watched(ramp, faults={"length": 0.06})
    rig.push(seconds, 0.02)
    rig.scale = -1.0
    rig.push(2.0, speed)
    rig.push(3.0, -0.02)
    assert rig.peak < LIMIT and feed_check.REVERSED in rig.fault
    assert rig.push(1.0, -0.02) == rig.push(1.0, 0.02) == 0


@pytest.mark.parametrize("interval", [0.02, 0.125])
@pytest.mark.parametrize("scale", [-1.0, 1.0], ids=["reversed", "sound"])
def test_the_sensor_tells_which_way_a_hidden_wire_goes(scale, interval):
    faults = {"length": 0.06, "scale": scale, "tip_shows": False, "sensor_interval": interval}
    rig = watched(ramp, faults=faults)
    gone = rig.push(2.0, -0.02)
    assert rig.peak < LIMIT and (rig.fault == sensor_check.PUSHES) == (scale < 0)
    assert gone > -0.003 if scale < 0 else gone < -0.02


@pytest.mark.parametrize("sees_ahead", [True, False])
@pytest.mark.parametrize("scale", [-1.0, 1.0], ids=["reversed", "sound"])
def test_a_first_withdrawal_on_a_steep_rise_is_wary(scale, sees_ahead):
    def steep(length):
        return max(length - 0.06, 0.0) * LIMIT / 0.002

    rig = watched(steep, faults={"length": 0.0612, "scale": scale, "sees_ahead": sees_ahead})
    gone = rig.push(3.0, -0.02)
    assert rig.peak < LIMIT and (gone < -0.02) == (scale > 0)


def test_a_push_that_a_blind_end_mostly_hides_is_stopped():
    def steep(length):
        return max(length - 0.06, 0.0) * LIMIT / 0.0005

    rig = watched(steep, faults={"length": 0.06, "scale": -0.25, "noise": 1e-5})
    assert rig.push(6.0, -0.02) > -0.001 and feed_check.REVERSED in rig.fault


def test_scatter_within_the_wheels_play_holds_no_first_withdrawal():
    for seed in range(10):
        rig = Watched(lambda length: max(length - 0.06, 0.0) * LIMIT / 0.002, seed=seed)
        rig.length, rig.play = 0.061, 8e-4
        rig.push(1.0, 0.0)
        assert rig.push(5.0, -0.02) < -0.003 and not rig.fault


def test_a_curled_tip_does_not_excuse_a_first_withdrawal_that_pushes():
    rig = watched(ramp, faults={"length": 0.06, "scale": -1.0, "curled": 0.002})
    assert rig.push(3.0, -0.02) > -0.0015 and feed_check.REVERSED in rig.fault


def test_a_reversed_sensor_holds_no_withdrawal_that_the_picture_has_confirmed():
    rig = watched(ramp, faults={"sensor_interval": 0.02, "sensor_scale": -1.0})
    rig.push(5.0, 0.02)
    assert sensor_check.WEAKER in rig.fault and rig.push(2.0, -0.02) < -0.02


def test_a_margin_is_kept_while_the_tip_is_on_something_that_the_model_has_not_felt_yet():
    rig = watched(lambda x: 1.25 * ramp(x), faults={"stray_at": 0.06, "believed": ramp})
    rig.push(15.0, 0.02)
    assert 0.75 * LIMIT < rig.peak < LIMIT


@pytest.mark.parametrize("length", [0.03, 0.064])
@pytest.mark.parametrize(("scale", "words"), [(2, "too far"), (8, "too far"), (0.5, "too little")])
def test_wrong_microstepping_is_named(scale, words, length):
    rig = watched(ramp, faults={"scale": scale, "length": length})
    rig.push(5.0, 0.02)
    rig.push(3.0, -0.02)
    assert rig.peak < LIMIT and words in rig.fault and "axial_microsteps" in rig.fault
    assert rig.length < length


@pytest.mark.parametrize("delay", [0.1, 0.2, 0.35])
@pytest.mark.parametrize("seconds", [0.0, 1.6], ids=["from the start", "in mid-feed"])
def test_a_hidden_delay_is_learnt_and_allowed_for(delay, seconds):
    rig = watched(lambda length: 0.0 if length < 0.09 else 9.0)
    rig.push(seconds, 0.02)
    rig.hidden_delay = delay
    rig.push(8.0, 0.02)
    assert rig.peak == 0 and rig.length > 0.086 and not rig.fault
    rig.push(1.5, -0.02)
    rig.push(1.0, 0.0)
    assert float(rig.guard.state.measured_delay) == pytest.approx(delay, abs=0.03)
    assert rig.guard.state.warnings() == [LATE_CAMERA]


def test_a_known_delay_may_be_longer_and_is_no_news():
    rig = watched(faults={"hidden_delay": 0.6}, camera_delay=0.6)
    assert rig.push(6.0, 0.02) > 0.03 and not rig.fault and not rig.guard.state.warnings()


def test_one_bad_frame_or_a_push_by_hand_is_no_fault():
    rig = watched()
    rig.push(2.0, 0.02)
    rig.length -= 0.02
    rig.push(0.14, 0.02)
    rig.length += 0.02
    rig.push(1.0, 0.02)
    assert rig.said("looking again")
    rig.push(2.0, 0.0)
    rig.length += 0.01
    rig.push(0.5, 0.0)
    assert rig.push(1.0, 0.02) > 0.015 and not rig.fault


def test_a_hidden_tip_ends_the_check_with_a_warning_and_the_wire_creeps():
    rig = watched()
    rig.push(2.0, 0.02)
    rig.tip_shows = False
    rig.push(0.5, 0.02)
    assert 0.008 < rig.push(2.0, 0.02) < 0.0101 and rig.guard.state.warnings() == [NO_TIP]


def test_a_force_that_rises_unforeseen_on_a_hidden_tip_holds_until_the_tip_shows():
    rig = watched()
    rig.push(1.0, 0.02)
    rig.tip_shows = False
    rig.push(0.5, 0.02)
    rig.believed = lambda length: 0.2 * LIMIT
    rig.push(0.5, 0.02)
    assert rig.push(1.0, 0.02) == 0 and rig_state.UNFORESEEN in rig.reasons[-1]
    rig.tip_shows = True
    assert rig.push(1.0, 0.02) > 0.005


@pytest.mark.parametrize("solid", [True, False], ids=["an obstacle", "a stain"])
def test_the_wire_feels_its_way_onto_what_the_picture_shows_ahead(solid):
    rig = watched(lambda x: solid * max(x - 0.06, 0) * LIMIT / 0.002, faults={"stray_at": 0.06})
    rig.believed = lambda length: 0.0
    for _ in range(60):
        rig.push(0.12, 0.02)
        if rig.peak > 0:
            rig.believed, rig.sees_ahead = rig.force, False
    assert rig.length > 0.0605 and rig.peak < LIMIT and rig.said(rig_state.IN_THE_WAY)
    assert (rig.push(1.0, 0.02) == 0) == solid


def test_frames_that_the_estimator_refuses_for_their_length_still_name_the_fault():
    rig = watched()
    rig.push(1.5, 0.02)
    rig.wrong_length = True
    rig.push(1.0, 0.02)
    assert rig_state.WRONG_LENGTH in rig.reasons[-1] and not rig.fault
    rig.frozen = True
    assert rig.push(2.0, -0.02) < -0.01 and feed_check.STILL in rig.fault


def test_a_camera_whose_clock_runs_ahead_is_no_fault():
    rig = watched(ramp, faults={"camera_clock": RIG_CLOCK + 5})
    rig.push(5.0, 0.02)
    assert rig.length > 0.06 and rig.peak < LIMIT and not rig.fault


@pytest.mark.parametrize("interval", [0.02, 0.125])
@pytest.mark.parametrize("stuck_at", [0.0551, 0.0558, 0.0566])
def test_a_jam_with_a_sensor_is_fed_under_3_mm(interval, stuck_at):
    rig = watched(ramp, faults={"sensor_interval": interval, "stuck_at": stuck_at, "jam": 3.0})
    rig.push(5.0, 0.05)
    assert 0 < rig.in_vain < 0.003 and sensor_check.JAM in rig.fault


@pytest.mark.parametrize("times", [1.4, 3.0])
def test_a_stiffer_wire_is_felt(times):
    rig = watched(ramp, faults={"sensor_interval": 0.125, "force": lambda x: times * ramp(x)})
    rig.push(5.0, 0.02)
    assert rig.peak < LIMIT and sensor_check.STIFFER in rig.fault


@pytest.mark.parametrize("scale", [0.0, -1.0])
def test_a_dead_or_reversed_sensor_is_named(scale):
    rig = watched(ramp, faults={"sensor_interval": 0.02, "sensor_scale": scale})
    rig.push(5.0, 0.02)
    assert sensor_check.WEAKER in rig.fault


def test_a_silent_sensor_holds_the_feed_until_it_is_given_up():
    rig = watched(faults={"sensor_interval": 0.02})
    rig.push(2.0, 0.02)
    rig.sensor_scale = math.nan
    assert rig.push(2.0, 0.02) < 0.003 and rig.said(sensor_check.SILENT)
    rig.guard.clear_fault()
    assert rig.push(2.0, 0.02) > 0.01


def test_the_axial_force_limit_needs_no_estimator_and_does_need_a_sensor():
    rig = watched(ramp, axial_force_limit=0.1)
    assert rig.push(1.0, 0.02) == 0 and rig.said(sensor_check.NO_SENSOR)
    rig.sensor_interval = 0.02
    rig.push(4.0, 0.02)
    assert 0.2 <= rig.peak < 0.27 and rig.said(sensor_check.AXIAL_FORCE) and not rig.fault
    rig.estimator_runs = False
    rig.push(2.0, 0.02)
    assert sensor_check.AXIAL_FORCE in rig.reasons[-1]
    assert rig.push(0.5, -0.02) < -0.008


@pytest.mark.parametrize("span", [0.004, 0.02], ids=["steep", "gentle"])
def test_it_creeps_up_to_a_force_that_it_cannot_foresee(span):
    rig = watched(lambda x: max(x - 0.04, 0) * LIMIT / span, faults={"sees_ahead": False})
    assert 0.003 < rig.push(1.5, 0.02) < 0.0076 and rig.said(CREEPING)
    rig.push(8.0, 0.02)
    assert 0.7 * LIMIT < rig.peak < LIMIT and FORCE in rig.reasons[-1]
    assert rig_state.BLIND_AHEAD in rig.guard.state.warnings()


def test_a_slow_estimator_extends_the_timeout_and_a_backlog_does_not():
    slow, backlog = watched(interval=1.0, late=1.5), watched(interval=0.1, late=1.5)
    assert slow.push(14.0, 0.02) > 0.04 and not slow.fault
    assert backlog.push(5.0, 0.02) == 0


def test_commissioning_lets_a_reversed_motor_creep_for_a_while():
    rig = watched(faults={"scale": -1.0})
    rig.guard.commission(rig.now)
    assert rig.push(2.0, -0.02) == pytest.approx(-0.01, abs=5e-4) and not rig.fault
    rig.push(6.0, -0.02)
    assert feed_check.REVERSED in rig.fault


def test_an_older_forecast_does_not_replace_a_newer_one_unless_the_clock_was_set_back():
    guard = Guard(GuardSettings())
    blocked, free = (Forecast.from_points([(0, 0, bound), (0.02, 0, bound)]) for bound in (9, 0))
    guard.forecast(blocked, 100.0, 0.0)
    guard.forecast(free, 99.9, 0.1)
    assert guard.state.forecast is blocked
    guard.forecast(free, 2.0, 2.0)
    assert guard.state.forecast is free


def test_a_tracked_wire_without_a_forecast_is_not_called_lost():
    guard = Guard(GuardSettings())
    guard.observe(Pose(), 1.0, 1.0)
    guard.examine(Evidence.of({"status": "ok"}), 1.0, 1.0)
    guard.forecast(None, 1.0, 1.0)
    assert guard.state.hold(1.0) == rig_state.NO_FORECAST


def test_a_scene_without_walls_gets_a_warning():
    guard = Guard(GuardSettings())
    guard.observe(Pose(), 1.0, 1.0)
    guard.examine(Evidence.of({"status": "ok", "obstacle_forces": []}), 1.0, 1.0)
    assert guard.state.warnings() == [NO_WALLS]


def test_the_released_lookout_still_limits_speeds():
    watch = lookout.Lookout(lookout.GuardSettings())
    watch.observe(Pose(), 0.0, 0.0)
    assert watch.allowance(Pose(0.02), 0, 0.0) == lookout.Allowance(0, 0, lookout.NO_ESTIMATE)
    assert isinstance(Guard(GuardSettings()).lookout, lookout.Lookout)


@pytest.mark.parametrize("bad", [{"max_slip": 5}, {"axial_force_limit": -1}, {"creep_speed": 0}])
def test_settings_out_of_range_are_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        lookout.GuardSettings(**bad)
