"""Tracker, navigator and a simulated wire in one loop. The truth is not the tracker's rod."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from benchmarks.navigation import milled_task
from benchmarks.steering import NEAR, Task, navigate, photographing, random_task, tracing
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import Reading, Settings, Tracker
from eki_guidewire.estimation.scene import Obstacle
from eki_guidewire.navigation import Navigator
from eki_guidewire.navigation.readings import Dial
from eki_guidewire.sim.scenes import phantom_scene, vessel_scene

SCENE, TRUTH, (TOP, MIDDLE, BOTTOM) = vessel_scene()
NEAR_FORK = 620.0, 402.0
"""A little way into the bottom branch."""
DISCS, AMONG_DISCS = phantom_scene()
PAST_TWO_DISCS = 730.0, 368.0


def doings(outcome):
    return [reason for reason, _ in groupby(m.reason for m in outcome.moves if m.feed or m.turn)]


def assert_ends(outcome, status, limit):
    assert outcome.moves[-1].status == status, outcome.moves[-1].reason
    assert (outcome.miss < NEAR) == (status == "arrived")
    moves = [move for move in outcome.moves if move.feed or move.turn]
    assert outcome.force <= max(move.upper_bound for move in moves) <= limit
    assert not any(move.feed and move.turn for move in moves)


@pytest.mark.parametrize("twists", [False, True])
def test_it_withdraws_from_a_wrong_branch_and_turns_into_the_right_one(twists):
    outcome = navigate(Task(SCENE, TRUTH, NEAR_FORK, 0.07, 0.0, twists=twists), limit=0.12)
    assert_ends(outcome, "arrived", 0.12)
    assert doings(outcome) == ["withdrawing", "turning the tip", "feeding"]


def test_it_turns_before_the_fork_through_pictures_and_with_any_zero():
    task = Task(SCENE, TRUTH, NEAR_FORK, 0.045, 0.0, given=SCENE, radial_zero=2.5)
    outcome = navigate(task, 0.12, photographing(SCENE, SCENE))
    assert_ends(outcome, "arrived", 0.12)
    assert doings(outcome)[-2:] == ["turning the tip", "feeding"]
    assert "withdrawing" not in doings(outcome)


def test_a_turn_that_the_wire_did_not_make_is_noticed_and_made_good():
    slipped = []

    def grip(move):
        lost = move.turn and not slipped
        slipped.extend([move] * bool(lost))
        return move.feed, 0.0 if lost else move.turn

    outcome = navigate(Task(SCENE, TRUTH, NEAR_FORK, 0.045, 0.0), 0.12, grip=grip)
    assert slipped
    assert_ends(outcome, "arrived", 0.12)


def test_a_straight_wire_gives_up_on_a_side_branch():
    straight = SCENE.model_copy(update={"wire": SCENE.wire.model_copy(update={"tip": None})})
    outcome = navigate(Task(straight, TRUTH, NEAR_FORK, 0.055, 0.0), 0.3)
    assert_ends(outcome, "blocked", 0.3)
    assert len(outcome.moves) < 60 and math.dist(outcome.moves[-1].place, (520, 335)) < 80


@pytest.mark.parametrize(
    ("seed", "limit"),
    [
        *[(176, 0.0335), (3046, 0.0304), (1085, 0.0169), (2096, 0.264), (4108, 0.158)],
        *[(6045, 0.15), (6022, 0.091), (7129, 0.15)],
    ],
    ids=[
        "a tip that flattens in a turn",
        "another",
        "a jam that it creeps up to",
        "a lucky third look",
        "a jam in which the true wire does not give way",
        "one that only a wire in its plane shows",
        "a tip that wedges under a ridge in some frames only",
        "one that a long step of the rod would pass",
    ],
)
def test_a_wall_just_ahead_of_the_tip_is_not_run_into(seed, limit):
    outcome = navigate(random_task(seed), limit)
    assert len(outcome.moves) > 10 and outcome.force < limit


def test_the_last_feed_says_so_if_it_leaves_no_room_to_withdraw():
    task, limit = replace(random_task(5015), length=0.105, rotation=math.pi), 0.188
    outcome = navigate(task, limit)
    assert_ends(outcome, "arrived", limit)
    assert "withdrawing from here may take 0.2" in outcome.moves[-1].reason
    careful = navigate(task, limit, keep_room=True)
    assert_ends(careful, "blocked", limit)
    assert "withdrawing from here" not in careful.moves[-1].reason


@pytest.mark.parametrize(
    ("seed", "limit"),
    [(4216, 0.025), (5185, 0.0287)],
    ids=["one frame's doubt hides no gentle way", "it does not withdraw to a stub to turn"],
)
def test_a_tight_limit_is_no_reason_to_give_up(seed, limit):
    assert_ends(navigate(random_task(seed), limit), "arrived", limit)


def test_the_wire_is_not_lost_where_it_slides_past_a_ridge_that_the_members_jam_on():
    outcome = navigate(random_task(6141), 0.132)
    assert_ends(outcome, "arrived", 0.132)
    assert not any(move.reason.startswith("waiting") for move in outcome.moves)


def test_wheels_that_only_spin_end_the_run():
    task = Task(SCENE, TRUTH, TOP, 0.03, 0.0)
    outcome = navigate(task, 0.12, grip=lambda move: (0.0, 0.0))
    assert outcome.moves[-1].status == "blocked"
    assert sum(move.feed for move in outcome.moves) < 0.02


def test_among_discs_it_arrives_or_says_what_that_would_take():
    task = Task(DISCS, AMONG_DISCS, PAST_TWO_DISCS, 0.045, 0.0)
    free = navigate(task, 1.0)
    assert_ends(free, "arrived", 1.0)
    held = navigate(task, 0.7 * free.force)
    assert_ends(held, "blocked", 0.7 * free.force)
    last = held.moves[-1]
    assert free.force < last.force < 1.6 * free.force
    assert f"{last.force:.3g} N" in last.reason
    assert DISCS.obstacles[0].pixel[0] < last.place[0] < PAST_TWO_DISCS[0]


def test_a_goal_behind_the_tip_is_reached_by_withdrawing():
    outcome = navigate(Task(SCENE, TRUTH, (330.0, 345.0), 0.05, 0.0), 0.12)
    assert_ends(outcome, "arrived", 0.12)
    assert doings(outcome) == ["withdrawing"]


def test_a_disc_that_the_scene_leaves_out_stops_it_there():
    hidden = Obstacle(pixel=(420.0, 292.0), radius=0.0105)
    scene = DISCS.model_copy(update={"obstacles": (hidden, DISCS.obstacles[2])})
    given = DISCS.model_copy(update={"obstacles": DISCS.obstacles[2:]})
    outcome = navigate(Task(scene, AMONG_DISCS, (700.0, 360.0), 0.02, 0.0, given=given), 0.5)
    last = outcome.moves[-1]
    assert last.status == "blocked" and outcome.force < 0.5
    assert math.dist(last.place, (420, 370)) < 80


def test_it_waits_while_the_wire_is_hidden_and_gives_up_at_last():
    task = Task(SCENE, TRUTH, (400.0, 335.0), 0.03, 0.0)

    def hidden_during(frames):
        look, count = tracing(SCENE, SCENE, np.random.default_rng(0)), iter(range(1000))
        nothing = np.full((720, 1280), np.nan, "f4"), None
        return lambda line: nothing if next(count) in frames else look(line)

    outcome = navigate(replace(task, given=SCENE), 0.12, hidden_during(range(2, 8)))
    assert_ends(outcome, "arrived", 0.12)
    assert all("not tracked" in m.reason and not (m.feed or m.turn) for m in outcome.moves[2:8])
    last = navigate(replace(task, given=SCENE), 0.12, hidden_during(range(2, 999))).moves[-1]
    assert last.status == "blocked" and "covered" in last.reason


@pytest.mark.parametrize(
    "given, limit, words",
    [
        (SCENE.model_copy(update={"walls": (), "unknown_walls": True}), 0.12, "walls are unknown"),
        (SCENE, 0.002, "already press"),
    ],
)
def test_it_does_not_move_where_no_move_is_known_to_be_safe(given, limit, words):
    outcome = navigate(Task(SCENE, TRUTH, BOTTOM, 0.05, math.pi, given=given), limit)
    assert outcome.moves[-1].status == "blocked" and words in outcome.moves[-1].reason
    assert not doings(outcome)


def test_the_milled_vessel(shared):
    task, limit = milled_task("lower"), 0.32
    assert_ends(navigate(task, limit, photographing(task.scene, task.given)), "arrived", limit)


def test_a_step_before_any_frame_or_without_a_new_one_changes_nothing():
    tracker = Tracker(SCENE, Settings(forecast=False))
    navigator = Navigator(tracker, TOP, 0.12)
    assert (navigator.step().status, navigator.step().feed) == ("moving", 0)
    tracker.skip("unreadable", Reading())
    assert {navigator.step().status for _ in range(50)} == {"moving"}


def test_the_dial_averages_the_picture_and_follows_a_slip():
    dial, noise = Dial(), np.random.default_rng(0).normal(0, 0.25, 20)
    read = [dial.read(1.0 + 0.1 * k + error, 0.1 * k) - 0.1 * k for k, error in enumerate(noise)]
    assert np.abs(np.subtract(read[5:], 1.0)).max() < 0.2
    assert dial.read(3.0, 0.0) == pytest.approx(3.0)


@pytest.mark.parametrize(
    "goal, limit, words",
    [
        ((600, 100), 0.1, "outside the vessel"),
        ((math.nan, 3), 0.1, "two finite numbers"),
        ((1, 2, 3), 0.1, "two finite numbers"),
        (None, 0.1, "two finite numbers"),
        (TOP, 0, "force_limit"),
        (TOP, math.nan, "force_limit"),
        (TOP, "0.1", "force_limit"),
    ],
)
def test_bad_input_is_refused(goal, limit, words):
    with pytest.raises(InputError, match=words):
        Navigator(Tracker(SCENE), goal, limit)
