"""Clutter, faint wires and the user's aids."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial import cKDTree

from eki_guidewire.estimation import FrameSegmenter
from eki_guidewire.sim.render import Hand
from eki_guidewire.vision.polylines import resample
from eki_guidewire.vision.segmenter import Segmenter
from test.vision.scenes import Bench


def errors(seen, line):
    """Pixels: RMS across the true line, and at the tip."""
    gaps = cKDTree(resample(line, 0.05)).query(seen.centerline[3:-3])[0]
    return np.sqrt(np.mean(gaps**2)), np.linalg.norm(seen.centerline[-1] - line[-1])


def darkening(line, width, size=(640, 480)):
    """From 0 to 1."""
    fine = np.zeros((4 * size[1], 4 * size[0]), np.uint8)
    cv2.polylines(
        fine, [np.int32(16 * (4 * line + 1.5))], False, 255, round(4 * width) - 1, shift=4
    )
    return cv2.GaussianBlur(cv2.resize(fine, size, interpolation=cv2.INTER_AREA) / 255, (0, 0), 0.7)


def xray(absorbed, seed):
    """Bones, a spine and quantum noise."""
    bones = cv2.GaussianBlur(np.random.default_rng(5).normal(0, 500, absorbed.shape), (0, 0), 9)
    bones[:, 250:330] -= 50
    noise = np.random.default_rng(seed).normal(0, 5, absorbed.shape)
    return ((160 + bones) * (1 - absorbed) + noise).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("seed", range(3))
def test_a_wire_that_leaves_a_catheter_is_followed_across_bone(seed):
    bench = Bench(4)
    absorbed = np.maximum(0.45 * darkening(bench.line[:280], 4), 0.25 * darkening(bench.line, 2))
    across, tip = errors(Segmenter(bench.hints()).segment(xray(absorbed, seed)), bench.line)
    assert across < 0.5
    assert tip < 3


def among_tubes(absorbed):
    """As in a phantom's X-ray: little noise, and shadows of many widths everywhere."""
    rng = np.random.default_rng(3)
    tubes = cv2.GaussianBlur(rng.normal(0, 110, absorbed.shape), (0, 0), 4)
    noise = rng.normal(0, 1, absorbed.shape)
    return ((160 + tubes) * (1 - absorbed) + noise).clip(0, 255).astype(np.uint8)


def test_a_tube_that_goes_on_from_the_tip_is_not_taken_for_wire():
    bench = Bench(1.5)
    wire = bench.line[:250]
    tube = cv2.GaussianBlur(darkening(bench.line[250:], 7), (0, 0), 1.5)
    image = among_tubes(np.maximum(0.25 * darkening(wire, 1.5), 0.2 * tube))
    seen = Segmenter(bench.hints()).segment(image)
    assert errors(seen, wire)[1] < 10 and seen.landmarks.tip_doubt


def test_a_thin_wire_is_followed_along_the_edge_of_a_shadow():
    bench = Bench(1.5)
    shadow = cv2.GaussianBlur(darkening(bench.line[150:260] + (0, 10), 20), (0, 0), 1.5)
    image = among_tubes(0.2 * darkening(bench.line, 1.5) + 0.5 * shadow)
    assert errors(Segmenter(bench.hints()).segment(image), bench.line)[1] < 10


def test_the_stated_error_of_a_noisy_line_is_about_its_true_one():
    bench = Bench(5)
    for image in (bench.draw(), xray(0.2 * darkening(bench.line, 5), 0)):
        seen = Segmenter(bench.hints()).segment(image)
        assert 0.4 < errors(seen, bench.line)[0] / seen.landmarks.line_error[0] < 1.6


def test_a_wire_that_fades_out_is_doubted():
    bench = Bench(4)
    absorbed = darkening(bench.line, 4) * np.clip((470 - np.arange(640)) / 700, 0, 1)
    seen = Segmenter(bench.hints()).segment(xray(absorbed, 0))
    assert errors(seen, bench.line)[1] > 10
    assert "`background`" in seen.landmarks.tip_doubt


@pytest.mark.parametrize("aid", ["background", "earlier frame"])
def test_a_seam_that_goes_on_from_the_tip_is_no_wire(aid):
    bench = Bench(4)
    seam = 1 - 0.45 * darkening(bench.line[295:], 3)
    empty, short, image = (np.uint8(bench.draw(n, seed=n)[..., 0] * seam) for n in (0, 60, 300))
    assert errors(Segmenter(bench.hints()).segment(image), bench.line[:300])[1] > 100
    segmenter = Segmenter(replace(bench.hints(), background=empty if aid == "background" else None))
    segmenter.segment(short)
    assert errors(segmenter.segment(image), bench.line[:300])[1] < 3


def test_a_background_of_another_view_is_left_out_with_a_doubt():
    bench = Bench(touching="discs")
    moved = np.roll(bench.draw(0)[..., 0], 9, axis=1)
    seen = Segmenter(replace(bench.hints(), background=moved)).segment(bench.draw())
    bench.check(seen)
    assert "`background` was not used" in seen.doubts[0]


@pytest.mark.parametrize("bright", [False, True])
def test_appearance_picks_one_of_two_lines_at_the_clamp(bright):
    bench, other = Bench(4), Bench(4, angle=0.5)
    levels = 128 - 80 * darkening(bench.line, 4) + 80 * darkening(other.line, 4)
    hints = replace(bench.scene().hints(), clamp_angle=-0.35)
    assert "`appearance" in Segmenter(hints).segment(np.uint8(levels)).doubts[0]
    seen = Segmenter(replace(hints, bright=bright)).segment(np.uint8(levels))
    assert errors(seen, (other if bright else bench).line)[1] < 1


def test_sixteen_bits_keep_a_wire_that_eight_would_round_away():
    bench = Bench(4)
    levels = 5000 - 90 * darkening(bench.line, 4)
    levels[:, 560:] = 60000  # the raw beam beside the patient
    image = np.uint16(levels + np.random.default_rng(0).normal(0, 4, levels.shape))
    assert errors(Segmenter(bench.hints()).segment(image), bench.line)[1] < 1


def test_unlisted_discs_are_neither_wire_nor_cover_and_a_hand_is():
    bench = Bench(touching="discs")
    bench.discs.append((bench.line[-1] + 33 * np.array([0.985, 0.174]), 30.0))
    segmenter = Segmenter(replace(bench.hints(), discs=()))
    for length in (40, 140, 310, None):
        seen = segmenter.segment(bench.draw(length))
        assert np.isfinite(seen.distance_map).all()
        assert errors(seen, bench.line[:length])[1] < 1
    for length in (380, 390):
        seen = segmenter.segment(bench.draw(length, Hand(tuple(bench.line[390]), 40)))
        assert np.isnan(seen.distance_map[tuple(np.int32(bench.line[375])[::-1])])


def test_tracking_in_a_window_gives_the_same_line_as_a_fresh_search():
    bench = Bench(touching="discs")
    segmenter = Segmenter(bench.hints())
    for length in (100, 105, 130, 400, 395, 60):
        image = bench.draw(length, seed=length)
        fresh = Segmenter(bench.hints()).segment(image)
        assert max(errors(segmenter.segment(image), fresh.centerline)) < 0.2


def test_wire_beyond_a_wide_gap_is_found_while_the_near_part_is_tracked():
    bench = Bench()
    segmenter, hand = Segmenter(bench.hints()), Hand(tuple(bench.line[200]), 45)
    for length in (100, 120, 140):
        segmenter.segment(bench.draw(length, hand))
    for length in range(290, 380, 10):
        seen = segmenter.segment(bench.draw(length, hand))
    assert errors(seen, bench.line[:length])[1] < 1


@pytest.mark.parametrize("degrees", [90, 180])
@pytest.mark.parametrize(("width", "radius"), [(3, 6), (6, 11), (10, 17)])
def test_a_j_tip_is_followed_to_its_end(width, radius, degrees):
    bench = Bench(width=width, length=250)
    heading = np.arctan2(*(bench.line[-1] - bench.line[-2])[::-1])
    bend = np.radians(degrees)
    turns = heading + np.minimum(np.arange(0.5, radius * bend + width) / radius, bend)
    curl = bench.line[-1] + np.cumsum(np.column_stack([np.cos(turns), np.sin(turns)]), axis=0)
    bench.line = np.vstack([bench.line, curl])
    across, tip = errors(Segmenter(bench.hints()).segment(bench.draw()), bench.line)
    assert across < 0.1 and tip < 3


def test_a_tip_that_runs_straight_into_a_blind_end_is_not_covered():
    bench = Bench(width=3, length=250)
    ahead, middle = bench.line[-1] - bench.line[-2], bench.line[-7:10:-6]
    turns = np.arctan2(*ahead[::-1]) + np.linspace(-np.pi / 2, np.pi / 2, 13)
    around = 8 * np.column_stack([np.cos(turns), np.sin(turns)])
    end = bench.line[-1] - 6.5 * ahead + around
    bench.walls = [np.vstack([middle[:0:-1] + around[0], end, middle[1:] + around[-1]])]
    seen = Segmenter(bench.scene().hints()).segment(bench.draw())
    assert np.isfinite(seen.distance_map).all() and errors(seen, bench.line)[1] < 1


def test_walls_that_turn_about_the_clamp_are_followed():
    bench = Bench(touching="walls")
    segmenter, clamp, walls = Segmenter(bench.scene().hints()), bench.line[0], bench.walls
    rest = segmenter.segment(bench.draw(60)).landmarks
    for turn in (0.01, -0.02):
        cos, sin = np.cos(turn), np.sin(turn)
        bench.walls = [clamp + (wall - clamp) @ [[cos, -sin], [sin, cos]] for wall in walls]
        now = segmenter.segment(bench.draw(60)).landmarks
        assert now.wall_turn_now == pytest.approx(turn, abs=5e-4)
        assert np.hypot(*now.wall_shift_now) < 0.3 * bench.scale
        assert now.wall_shift == rest.wall_shift


def test_a_nudged_view_is_measured_at_the_holder():
    bench = Bench()
    segmenter = Segmenter(bench.hints())
    segmenter.segment(bench.draw())
    nudged = Bench(start=bench.line[0] + (1.4, -0.8)).draw(seed=1)
    assert segmenter.segment(nudged).landmarks.view_shift == pytest.approx((1.4, -0.8), abs=0.15)


def test_tall_discs_are_given_by_their_feet():
    bench = Bench(length=100)
    bench.discs = [(np.array([520.0, 380.0]), 45.0), (np.array([130.0, 380.0]), 50.0)]
    found = Segmenter(bench.scene().hints()).segment(bench.draw(disc_rise=0.05)).landmarks.discs
    for disc, (centre, radius) in zip(found, bench.discs, strict=True):
        measured = np.divide([disc.x, -disc.y, disc.radius], bench.scale)
        assert measured == pytest.approx([*centre, radius], abs=0.5)


def test_another_segmenters_mask_may_be_thick_broken_and_small():
    bench = Bench(3)
    mask = darkening(bench.line, 9) > 0.5
    mask[:, 300:306], mask[40:44, 500:504] = False, True
    segment = FrameSegmenter(bench.scene())
    half = cv2.resize(np.uint8(255 * mask), (320, 240), interpolation=cv2.INTER_AREA)
    for given in (mask, half):
        frame = segment(bench.draw(0), mask=given)
        assert np.isfinite(frame.distance_map).all()
        assert bench.farthest(frame.distance_map == 0) < 3.5
        assert frame.distance_map[tuple(np.int32(bench.line[2:-3].round()).T[::-1])].max() < 0.5
        assert frame.landmarks.holder == pytest.approx(bench.line[0], abs=0.5)
    inverted = segment(bench.draw(0), mask=~mask)
    assert inverted.distance_map is None
    assert "white on the wire" in inverted.doubts[0]
