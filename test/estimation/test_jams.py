import pytest

from benchmarks.faults import faulty_run
from eki_guidewire.estimation.prediction.forecast import point
from eki_guidewire.estimation.prediction.jams import Jams
from eki_guidewire.estimation.result import Interval

FORCE = Interval(estimate=0.02, low=0.01, high=0.03)
JAM, SLIDE = [0.03, 0.03, 0.04, 0.3, 0.3], [0.03, 0.03, 0.04, 0.04, 0.05]


def bounds(jams, ahead, length=0.05, radial=0.0):
    moves = [(0.0025 * k, 0.0) for k in range(len(ahead))] + [(-0.0025, 0.0), (0.0, 0.4)]
    each = zip(moves, [*ahead, 0.03, 0.03], strict=True)
    found = jams.kept_in([point((0.0, radial), m, FORCE, bound) for m, bound in each], length)
    assert [one.upper_bound for one in found[-2:]] == [0.03, 0.03]
    return [one.upper_bound for one in found[:-2]]


def test_a_jam_stays_at_its_place_until_three_more_frames_have_missed_it():
    jams = Jams()
    assert bounds(jams, JAM) == JAM
    for _ in range(3):
        assert bounds(jams, SLIDE, length=0.053) == [0.03, 0.3, 0.3, 0.3, 0.3]
    assert bounds(jams, SLIDE, length=0.053) == SLIDE


@pytest.mark.parametrize(
    ("ahead", "pose"),
    [(SLIDE, {"length": 0.058}), (SLIDE, {"radial": 1.0}), (JAM, {"length": 0.051})],
    ids=["passed", "turned", "placed more exactly"],
)
def test_it_is_left_out_once_it_is(ahead, pose):
    jams = Jams()
    bounds(jams, JAM)
    assert bounds(jams, ahead, **pose) == ahead


def test_the_guard_is_not_led_into_a_jam_by_one_frame_that_misses_it():
    assert faulty_run(56).force < 1
