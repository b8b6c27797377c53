"""What the page is told, for given reports and estimates."""

import math

import cv2
import numpy as np
import pytest

from eki_guidewire.console import words
from eki_guidewire.console.pictures import CameraFrame, Pictures
from eki_guidewire.console.state import page_state
from eki_guidewire.console.tracked import ClampFrame, TrackedFrame
from eki_guidewire.console.view import LiveView
from eki_guidewire.console.words import Report
from eki_guidewire.drive.mechanics import Pose
from eki_guidewire.drive.motors import DISABLED
from eki_guidewire.estimation import status
from eki_guidewire.estimation.result import Interval, ParameterEstimate
from eki_guidewire.estimation.scene import CameraSection
from test.console.support import SCENE, tracked

READY = {
    "drive": ("good", "enabled", {"state": "idle", "fault": "none"}),
    "guard": ("good", "ready", {"force_limit": "0.2"}),
    "navigator": ("good", "no goal", {"state": "idle"}),
}
OFF = ("good", DISABLED, {"state": "disabled", "fault": "none"})
STEERING = ("good", "feeding", {"state": "moving", "remaining": "0.04", "goal": "[400, 100]"})


@pytest.fixture
def view(tmp_path):
    view = LiveView(tmp_path / "scene.yaml")
    view.scene = SCENE
    return view


def state(view, now=100.0, **nodes):
    for name, said in (READY | nodes).items():
        if said:
            view.on_report(name, Report(said[0], said[1], 100.0, said[2]))
    return page_state(view, view.tracked(now), 0, now)


@pytest.mark.parametrize(
    ("nodes", "title", "text", "offers"),
    [
        ({}, "Ready", "set a goal", []),
        ({"drive": None}, "Watching only", "No drive", []),
        ({"drive": OFF}, "Motors off", "Press Enable", ["enable"]),
        ({"drive": OFF, "navigator": STEERING}, "Motors off", "goal", ["enable", "cancel_goal"]),
        ({"navigator": STEERING}, "Steering to the goal", "40 mm", ["cancel_goal"]),
        ({"guard": ("warn", "ready; the camera lags", {})}, "Ready", "The camera lags", []),
        ({"guard": None}, "No guard", "Nothing", []),
        ({"guard": ("warn", "holding: force_limit", {})}, "Held by the guard", "the limit", []),
        (
            {"drive": ("bad", "emergency stop; call ~/clear_fault", {"state": "fault"})},
            *("Fault", "Emergency stop; press Clear fault", ["clear_fault"]),
        ),
        (
            {"guard": ("bad", "the wire does not follow", {"fault": "slip"}), "drive": OFF},
            *("Fault", "The wire does not follow", ["clear_fault", "enable"]),
        ),
        (
            {"drive": ("warn", "lost; call ~/zero", {"state": "idle", "position_lost": "true"})},
            *("Drive", "press Set zero", ["zero"]),
        ),
    ],
)
def test_the_headline_says_what_matters_and_offers_its_remedy(view, nodes, title, text, offers):
    shown = state(view, **nodes)
    assert (shown["headline"]["title"], shown["offers"]) == (title, offers)
    assert text in shown["headline"]["text"]


def test_an_arrival_is_no_longer_claimed_after_the_wire_has_been_moved_away(view):
    arrived = ("good", "arrived", {"state": "arrived", "stamp": "1", "goal": "[400, 100]"})
    for moved_at, title in ((100.2, "Arrived"), (100.3, "Arrived"), (102, "Ready")):
        view.on_drive(Pose(), True, moved_at)
        view.on_drive(Pose(), False, moved_at)
        shown = state(view, navigator=arrived)
        assert (shown["headline"]["title"], bool(shown["goal"])) == (title, title == "Arrived")
    assert state(view, navigator=STEERING)["goal"]["pixel"] == [400, 100]


def test_what_the_tracker_cannot_tell_is_said_in_plain_words(view):
    known = tracked()

    def shown(**changes):
        frame = known.frame.model_copy(update=changes)
        view.on_tracked(known.model_copy(update={"frame": frame}), 100.0)
        return state(view)

    assert shown()["model"]["caution"] == ""
    assert "cannot see a new contact" in shown(sees_ahead=False)["model"]["caution"]
    model = shown(contacts=[known.frame.contacts[0].model_copy(update={"obstacle": -1})])["model"]
    assert model["contacts"][0]["unknown"]
    assert "not in the scene" in model["caution"]
    for reason in (value for name, value in vars(status).items() if name.isupper()):
        force = shown(status=reason)["force"]
        assert force["value"] == "–"
        assert force["text"] != reason.replace("_", " ")


def test_nothing_stale_is_shown_as_the_present(view):
    view.on_tracked(tracked(), 100.0)
    fresh, late = state(view), state(view, now=110.0)
    assert (fresh["force"]["value"], late["force"]["value"]) == ("0.100 N", "–")
    assert fresh["model"] and fresh["estimates"]
    assert not (late["model"] or late["estimates"])
    drive = next(line for line in late["nodes"] if line["title"] == "Drive")
    assert (drive["tone"], drive["text"][:15]) == ("bad", "Silent for 10 s")


def test_no_number_is_shown_that_the_data_does_not_support(view):
    unknown = ParameterEstimate(estimate=0.3, low=0.01, high=0.6, identified=False)
    wide = Interval(estimate=0.05, low=0.01, high=0.4)
    view.on_tracked(tracked(wall_force=wide, parameters={"friction": unknown}), 100.0)
    shown = state(view)
    assert (shown["force"]["value"], shown["force"]["tone"]) == ("≤ 0.400 N", "warn")
    assert shown["estimates"][0][:2] == ["Friction coefficient: not determined", ""]
    view.on_tracked(tracked(status="no_fit"), 100.5)
    shown = state(view, now=100.5)
    assert (shown["force"]["value"], shown["model"]) == ("–", None)
    assert [len(sample) for sample in shown["chart"]["samples"]] == [4, 1]


def test_the_history_is_bounded_and_keeps_a_peak_of_one_frame(view):
    usual, peak = tracked(), tracked(wall_force=Interval(estimate=0.5, low=0.4, high=0.6))
    for index in range(9000):
        view.on_tracked(peak if index == 8004 else usual, index / 90)
    samples = state(view)["chart"]["samples"]
    assert len(samples) == 600
    assert [sample[2] for sample in samples].count(0.5) == 1


@pytest.mark.parametrize(("skips_every", "behind"), [(1, False), (5, True), (1000, False)])
def test_it_takes_few_frames_while_a_running_tracker_skips_some(view, skips_every, behind):
    estimate, taken = tracked(), 0
    for index in range(300):
        stamp, now = round(1e9 * (index / 30 + 0.004 * math.sin(index))), index / 30
        if view.pace.wants_frames(now):
            view.on_frame(CameraFrame(stamp, now, list))
            taken += 1
        if index % skips_every:
            view.on_tracked(estimate.model_copy(update={"stamp": stamp}), now)
    assert view.tracker_is_behind(10.0) == behind
    assert taken < 50 if behind else taken == 300


def test_odd_diagnostics_are_bounded_and_break_nothing(view):
    for index in range(500):
        view.on_report(f"node {index}", Report("good", "x" * 10_000, 99.0))
    odd = {"state": "blocked", "goal": "[NaN, 1]", "place": '{"a": 1}'}
    shown = state(view, guard=("good", "", {"force_limit": "nan"}), navigator=("warn", "", odd))
    assert shown["goal"] == {"state": "blocked", "pixel": None, "place": None, "route": []}
    assert shown["chart"]["limit"] is None
    assert len(str(shown)) < 40_000
    assert words.plain("scene.yaml is missing") == "scene.yaml is missing"


def test_pixels_and_metres_agree_with_the_estimator_under_a_tilted_camera():
    homography = ((2e-4, 1e-5, 0), (0, -2.2e-4, 0.1), (1e-4, 2e-4, 1))
    scene = SCENE.model_copy(update={"camera": CameraSection(homography=homography)})

    def to_clamp(pixels):
        return 1.02 * (scene.camera_model().to_plane(pixels) - (0.011, 0.06))

    sent = TrackedFrame.of(1, tracked().frame, scene, to_clamp).model_dump_json()
    clamp = ClampFrame(scene, TrackedFrame.model_validate_json(sent))
    pixels = np.array([[600.0, 20], [10, 350]])
    np.testing.assert_allclose(clamp.to_metres(pixels), to_clamp(pixels))
    np.testing.assert_allclose(clamp.to_pixels(to_clamp(pixels)), pixels)


def test_the_picture_is_that_of_the_estimate_and_a_large_one_keeps_a_thin_wire():
    image, pictures = np.full((2160, 3840), 200, np.uint8), Pictures()
    image[1001] = 0
    for stamp in range(5):
        pictures.add(CameraFrame(stamp, 0.0, lambda: image))
    assert (pictures.nearest(2).stamp, pictures.nearest(None).stamp) == (2, 4)
    picture = pictures.compressed(pictures.nearest(2))
    seen = cv2.imdecode(np.frombuffer(picture.jpeg, np.uint8), cv2.IMREAD_GRAYSCALE)
    assert (picture.size, seen.shape) == ((3840, 2160), (720, 1280))
    assert seen[333].mean() < 150
